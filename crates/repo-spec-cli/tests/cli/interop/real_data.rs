//! Debian's real indexes, and the real files of fuel-mirror.

use std::{collections::BTreeSet, fs, path::Path, time::UNIX_EPOCH};

use apt_format::stanzas;
use openpgp_signing::Keyring;
use repo_spec::{Input, Repositories, Requirements, Variables};
use serde_json::{Value, json};
use test_server::Server;

use super::largest_apt_index;
use crate::scene::Scene;

/// All that apt would install for `names`, one at a time, from the flat repository in `folder`.
fn installed_by_apt(scene: &Scene, folder: &str, names: &[&str]) -> BTreeSet<String> {
    let source = format!(
        "deb [trusted=yes] file:{} ./\n",
        scene.path(folder).display()
    );
    scene.write("etc/flat.list", source);
    scene.update_apt();

    let script = format!(
        "for name in {}; do apt-get -s install $name; done",
        names.join(" ")
    );
    let mut installed = BTreeSet::new();
    for line in scene.shell(&script).passes().stdout.lines() {
        if let Some(rest) = line.strip_prefix("Inst ") {
            installed.insert(rest.split(' ').next().unwrap().to_owned());
        }
    }
    installed
}

/// The stanzas of `index` whose `name version` is in `selection`.
fn subset_of(index: &str, selection: Vec<String>) -> String {
    let selection = BTreeSet::from_iter(selection);
    let mut subset = String::new();
    for stanza in stanzas(index) {
        let package = format!(
            "{} {}",
            stanza.get("Package").unwrap(),
            stanza.get("Version").unwrap()
        );
        if selection.contains(&package) {
            subset += &format!("{}\n\n", stanza.text());
        }
    }
    subset
}

#[test]
fn apt_resolves_200_real_packages_from_our_selection_alone() {
    let index = largest_apt_index();
    let native: Vec<&str> = stanzas(&index)
        .filter(|stanza| stanza.get("Architecture") == Some("amd64"))
        .filter_map(|stanza| stanza.get("Package"))
        .collect();
    let sample: Vec<&str> = native
        .iter()
        .copied()
        .step_by(native.len() / 200)
        .take(200)
        .collect();

    let scene = Scene::new();
    scene.write("real/Packages", &index);
    let server = Server::folder(scene.path("real"));
    scene.set_repositories(&[json!({"name": "real", "type": "deb", "uri": server.url("")})]);

    scene.set_requirements(json!(sample));
    scene.write("part/Packages", subset_of(&index, scene.selection()));
    assert!(installed_by_apt(&scene, "part", &sample).len() > sample.len());

    // Our selection is also about as small as apt's. apt takes a second for each request on the
    // whole index.
    let few: Vec<&str> = sample.iter().copied().step_by(8).collect();
    scene.set_requirements(json!(few));
    let our_count = scene.selection().len();
    let apt_count = installed_by_apt(&scene, "real", &few).len();
    assert!(
        our_count.abs_diff(apt_count) * 10 <= apt_count,
        "we select {our_count}, and apt {apt_count}"
    );
}

#[test]
fn the_real_inrelease_verifies() {
    let keyring =
        Keyring::open(Path::new("/usr/share/keyrings/debian-archive-keyring.gpg")).unwrap();
    let now = UNIX_EPOCH.elapsed().unwrap().as_secs().try_into().unwrap();

    let mut files = Vec::new();
    for entry in fs::read_dir("/var/lib/apt/lists").unwrap() {
        let path = entry.unwrap().path();
        if path.to_string_lossy().ends_with("InRelease") {
            files.push(fs::read_to_string(path).unwrap());
        }
    }
    files.retain(|text| text.contains("\nOrigin: Debian\n"));

    assert!(!files.is_empty(), "run apt-get update first");
    for signed in files {
        assert!(
            keyring
                .verify_cleartext(&signed, now)
                .unwrap()
                .contains("SHA256:")
        );
    }
}

#[test]
fn the_corpus_of_fuel_mirror_loads() {
    let scene = Scene::new();
    let corpus =
        std::env::var_os("DISTROKIT_CORPUS").expect("run this through cargo xtask interop");
    std::os::unix::fs::symlink(Path::new(&corpus).join("fuel-mirror"), scene.path("fuel")).unwrap();
    let validate = |files: &str| {
        let run = scene.run(&format!(
            "validate {files} --var mos_version=9.0 --format json"
        ));
        run.passes().report("repo-spec-validate-report")
    };

    let centos = validate("-r fuel/centos.yaml");
    let ubuntu = validate("-r fuel/ubuntu.yaml -R fuel/ubuntu.yaml");

    assert_eq!(centos["repositories"], 6);
    assert!(ubuntu["packages"].as_u64().unwrap() > 50);
}

#[test]
fn the_corpus_of_fuel_mirror_deserializes_to_what_the_reader_gives() {
    let corpus =
        std::env::var_os("DISTROKIT_CORPUS").expect("run this through cargo xtask interop");
    let text_of = |name: &str| {
        let text = fs::read_to_string(Path::new(&corpus).join("fuel-mirror").join(name)).unwrap();
        // serde fills in no variables.
        text.replace("$mos_version", "9.0")
    };
    let as_json = |yaml: &str| serde_saphyr::from_str::<Value>(yaml).unwrap().to_string();

    for name in ["centos.yaml", "ubuntu.yaml"] {
        let yaml = text_of(name);
        let input = Input::from_bytes(name, yaml.clone());
        let read = Repositories::read(&input, &Variables::new()).unwrap().value;

        assert_eq!(serde_saphyr::from_str::<Repositories>(&yaml).unwrap(), read);
        assert_eq!(
            serde_json::from_str::<Repositories>(&as_json(&yaml)).unwrap(),
            read
        );
    }

    let yaml = text_of("ubuntu.yaml");
    let input = Input::from_bytes("ubuntu.yaml", yaml.clone());
    let read = Requirements::read(&input, &Variables::new()).unwrap().value;

    assert_eq!(serde_saphyr::from_str::<Requirements>(&yaml).unwrap(), read);
    assert_eq!(
        serde_json::from_str::<Requirements>(&as_json(&yaml)).unwrap(),
        read
    );
}
