//! The versions of snapshots, and the version inside an archive from git.

use serde_json::json;

use crate::scene::{ANY_COMMIT, Scene};

#[test]
fn a_snapshot_in_a_new_series_follows_the_last_release_of_the_one_before() {
    let scene = Scene::new();
    let commit = scene.repository("demo").commit(&[("a", "")]);
    scene.repository("demo").tag("2015.1.0", &commit);
    scene.write_deliverable("zed/demo", &["33.0.0"], ANY_COMMIT);
    scene.write(
        "releases/deliverables/epoxy/demo.yaml",
        "repository-settings: {openstack/demo: {}}",
    );
    let expected = format!("33.0.0+git20260101.{}", &commit[..7]);

    for name in ["master", &commit, &commit[..7]] {
        let resolution = scene.resolved(&format!("demo --snapshot {name}"));
        assert_eq!(resolution["debian_version"], expected);
    }
    scene
        .resolve("demo --snapshot gone")
        .ends(1, "no branch, tag or commit gone");

    scene.set_entry(json!({"release_source": {"strict": false}}));
    assert_eq!(scene.resolved("demo")["debian_version"], expected);
    scene.resolve("demo --version 7").ends(1, "has no release");
}

#[test]
fn a_snapshot_stays_below_a_release_that_adds_a_letter() {
    let scene = Scene::new();
    let commit = scene.tag_demo(&[("a", "")]);
    scene.repository("demo").tag("v0.9a", &commit);
    scene.set_tagged_entry(&["git_archive"], "none");

    let resolution = scene.resolved("demo --snapshot master");

    assert_eq!(
        resolution["debian_version"],
        format!("1.0a~git20260101.{}", &commit[..7])
    );
}

#[test]
fn an_archive_of_a_pbr_project_has_its_version_and_replays() {
    let scene = Scene::new();
    let commit = scene.tag_demo(&[
        ("setup.cfg", "[metadata]\nname = Demo\n"),
        ("setup.py", "setup(pbr=True)"),
    ]);
    scene.set_tagged_entry(&["git_archive"], "none");
    let version = format!("1.0+git20260101.{}", &commit[..7]);
    scene.write_changelog("tree", &format!("demo ({version}-1) noble"));

    let release = scene.fetched("demo");
    let snapshot = scene.fetched("--debian-dir tree/debian --current");

    let header = "Metadata-Version: 2.1\nName: Demo\nVersion:";
    assert_eq!(release["pkg_info"], format!("{header} 1.0\n"));
    assert_eq!(
        snapshot["pkg_info"],
        format!("{header} 1.0.1.dev20260101\n")
    );
    scene
        .run(&format!(
            "replay out/demo_{version}.provenance.json -o again"
        ))
        .passes();
}
