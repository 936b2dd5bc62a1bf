//! Our selections from the real indexes of CentOS Stream 9, beside those of dnf.
//!
//! The corpus has no packages, so no mirror can be made of it. A lock has the same entries as the
//! indexes of a subset, and dnf gets those.

use std::{collections::BTreeMap, path::Path};

use repo_spec::{Input, Lock, LockedRepository};
use rpm_md::{Algorithm, Checksum, IndexKind, RepomdEntry, repomd_xml};
use serde_json::json;

use crate::scene::Scene;

const SCRIPT: &str = include_str!("solve_with_dnf.py");

fn centos_scene() -> Scene {
    let corpus =
        std::env::var_os("DISTROKIT_CORPUS").expect("run this through cargo xtask interop");
    let scene = Scene::new();
    std::os::unix::fs::symlink(
        Path::new(&corpus).join("centos-stream-9"),
        scene.path("centos"),
    )
    .unwrap();
    scene.write("solve.py", SCRIPT);

    let repositories = ["BaseOS", "AppStream"]
        .map(|name| json!({"name": name, "type": "rpm", "uri": format!("centos/{name}")}));
    scene.set_repositories(&repositories);
    scene
}

/// The download size of each root that dnf can install from the repositories below `folder`.
fn solved_by_dnf(scene: &Scene, folder: &str, roots: &str) -> BTreeMap<String, u64> {
    // Only the system's Python has dnf.
    let run = scene.shell(&format!("/usr/bin/python3 solve.py {folder} {roots}"));
    serde_json::from_str(&run.passes().stdout).unwrap()
}

/// Writes the indexes of the subset for `R.yaml` below `subset`.
fn write_subset(scene: &Scene) {
    scene
        .run("lock -r r.yaml -R R.yaml --output a.lock")
        .passes();
    let lock = Lock::read(&Input::open(scene.path("a.lock")).unwrap()).unwrap();

    for locked in &lock.repositories {
        let folder = format!("subset/{}", locked.repository.name);
        let mut entries = Vec::new();
        for (kind, text) in indexes_of(locked) {
            let href = format!("repodata/{kind}");
            scene.write(&format!("{folder}/{href}"), &text);
            entries.push(RepomdEntry {
                kind: kind.to_owned(),
                href,
                size: text.len() as u64,
                checksum: Checksum::of(Algorithm::Sha256, text.as_bytes()),
            });
        }
        scene.write(
            &format!("{folder}/repodata/repomd.xml"),
            repomd_xml(&entries, 1),
        );
    }
}

fn indexes_of(locked: &LockedRepository) -> BTreeMap<&str, String> {
    let mut indexes = BTreeMap::new();
    for kind in [IndexKind::Primary, IndexKind::Filelists] {
        let (mut text, closing) = kind.frame(locked.packages.len());
        for package in &locked.packages {
            text += &match kind {
                IndexKind::Primary => package.entry.join("\n"),
                _ => package.filelists.clone().unwrap_or_default(),
            };
        }
        indexes.insert(kind.name(), text + &closing);
    }

    if let Some(lines) = locked.metadata.get("modules") {
        indexes.insert("modules", lines.join("\n"));
    }
    indexes
}

#[test]
fn dnf_solves_hundreds_of_roots_from_our_selection_at_nearly_their_size() {
    let scene = centos_scene();
    let upstream = solved_by_dnf(&scene, "centos", "6");
    assert!(upstream.len() > 700, "{} roots", upstream.len());

    scene.set_requirements(json!(Vec::from_iter(upstream.keys())));
    write_subset(&scene);
    let ours = solved_by_dnf(&scene, "subset", "R.yaml");

    for (root, upstream_size) in upstream {
        let size = ours
            .get(&root)
            .unwrap_or_else(|| panic!("dnf cannot install {root}"));
        assert!(
            size * 100 <= upstream_size * 105,
            "{root}: {size} and {upstream_size} bytes"
        );
    }
}

#[test]
fn dnf_installs_the_packages_that_also_have_streams() {
    let scene = centos_scene();
    let roots = ["mariadb-server", "maven", "nodejs", "php", "redis", "ruby"];
    scene.set_requirements(json!(roots));

    write_subset(&scene);

    let solved = solved_by_dnf(&scene, "subset", "R.yaml");
    assert_eq!(Vec::from_iter(solved.keys()), roots);
    assert!(
        !scene
            .text("a.lock")
            .contains(r#""name": "glibc-all-langpacks""#)
    );
}
