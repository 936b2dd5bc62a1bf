//! Runs that follow each other, and runs over many repositories.

use std::{fs, process::Command};

use serde_json::{Value, json};
use test_server::{Run, Server};

use crate::scene::{Scene, with};

/// Clones into `out`. Returns the report, and whether any index was read.
#[track_caller]
fn night(scene: &Scene, flags: &str) -> (Value, bool) {
    let line = format!("clone -r r.yaml -d out --format json {flags}");
    let run = scene.run(line.trim_end()).passes();

    // The pattern of the tests matches nothing, which shows only once the packages are known.
    let has_read_indexes = run.stderr.contains("matches nothing");
    (
        run.report("repo-spec-clone-report")[0].clone(),
        has_read_indexes,
    )
}

fn mirrored_scene(repository: impl Fn(&Scene) -> Value) -> Scene {
    let scene = Scene::new();
    scene.set_repositories(&[with(repository(&scene), "excludes", "nothing")]);
    scene.run("clone -r r.yaml -d out").passes();
    scene
}

#[test]
fn an_unchanged_night_reads_no_index_and_reports_as_a_full_run_does() {
    let deb = mirrored_scene(|scene| scene.apt("a", &["x 1", "y 1"]));
    let rpm = mirrored_scene(|scene| scene.yum("a", &["x 1", "y 1"]));

    for scene in [deb, rpm] {
        let (short, has_read_indexes) = night(&scene, "");
        assert!(!has_read_indexes);

        // Another setting takes the long way, although it changes nothing here.
        assert_eq!(night(&scene, "--newest 9"), (short, true));
    }
}

#[test]
fn a_lost_file_a_new_release_and_pruning_each_take_the_long_way() {
    let scene = mirrored_scene(|scene| scene.apt("a", &["x 1", "y 1"]));

    fs::remove_file(scene.path("out/a/pool/x_1.deb")).unwrap();
    assert_eq!(night(&scene, "").0["fetched"], 1);

    scene.apt("a", &["x 1", "y 2"]);
    assert!(night(&scene, "").1);
    assert!(!night(&scene, "").1);

    assert_eq!(night(&scene, "--prune").0["pruned"], 1);
    assert!(!night(&scene, "--prune").1);
}

#[test]
fn a_skipped_package_is_asked_for_again_the_next_night() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1", "y 1"])]);
    fs::rename(scene.path("a/pool/y_1.deb"), scene.path("late")).unwrap();
    night(&scene, "--skip-missing");

    fs::rename(scene.path("late"), scene.path("a/pool/y_1.deb")).unwrap();
    let (report, _) = night(&scene, "--skip-missing");

    assert_eq!(report["fetched"], 1);
}

#[test]
fn seventy_suites_fit_into_1024_descriptors() {
    let scene = Scene::new();
    let server = Server::folder(scene.root());
    let arches = ["amd64", "arm64", "i386", "s390x"];
    let sections = ["main", "contrib", "non-free", "non-free-firmware"];

    let mut repositories = Vec::new();
    for number in 0..70 {
        let name = format!("suite{number}");
        let index = scene.deb_index(&name, &[&format!("p{number} 1; Architecture: all")]);
        let paths =
            sections.map(|section| arches.map(|arch| format!("{section}/binary-{arch}/Packages")));
        let indexes = paths
            .iter()
            .flatten()
            .map(|path| (path.as_str(), index.as_bytes()));

        let suite = scene.apt_suite(&name, "", &Vec::from_iter(indexes));
        let suite = with(suite, "section", sections.join(" "));
        repositories.push(with(suite, "uri", server.url(&name)));
    }
    scene.set_repositories(&repositories);
    scene.set_requirements(json!(["p*"]));

    for (folder, flags) in [("whole", ""), ("part", "-R R.yaml")] {
        let program = env!("CARGO_BIN_EXE_repo-spec");
        let arches = arches.join(",");
        let line =
            format!("ulimit -n 1024; '{program}' clone -r r.yaml -a {arches} -d {folder} {flags}");
        Run::of(
            Command::new("sh")
                .args(["-ec", &line])
                .current_dir(scene.root()),
        )
        .passes();

        assert_eq!(scene.packages_below(folder).len(), 70);
    }
}
