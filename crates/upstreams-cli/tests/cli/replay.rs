//! Making a tarball again from its record.

use std::fs;

use serde_json::json;

use crate::scene::{KEYRING, Scene, tarball};

const REPLAY: &str = "replay out/demo_1.0.provenance.json -o again";

#[test]
fn a_download_is_replayed_from_the_record_alone() {
    let scene = Scene::new();
    scene.sign(&scene.release("demo", "1.0"));
    scene.fetched(&format!("demo {KEYRING}"));
    for folder in ["releases", "git", "keys"] {
        fs::remove_dir_all(scene.path(folder)).unwrap();
    }

    scene.run(&format!("{REPLAY} --dry-run")).passes();
    assert!(!scene.path("again").exists());

    scene
        .run(&format!("{REPLAY} --format json"))
        .passes()
        .report("upstreams-replay-report");
    for name in ["demo_1.0.orig.tar.gz", "demo_1.0.orig.tar.gz.asc"] {
        assert_eq!(
            scene.bytes(&format!("again/{name}")),
            scene.bytes(&format!("out/{name}"))
        );
    }
}

#[test]
fn a_download_that_has_changed_is_refused() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.fetched("demo");
    scene.write(&path, tarball("changed"));

    scene.run(REPLAY).ends(1, "has the checksum");

    assert!(scene.names("again").is_empty());
}

#[test]
fn an_archive_is_replayed_after_its_tag_has_moved() {
    let scene = Scene::new();
    scene.tag_demo(&[("a", "1")]);
    scene.set_tagged_entry(&["git_archive"], "none");
    scene.fetched("demo");
    scene.tag_demo(&[("a", "2")]);

    scene.run(REPLAY).passes();

    assert_eq!(
        scene.bytes("again/demo_1.0.orig.tar.xz"),
        scene.bytes("out/demo_1.0.orig.tar.xz")
    );
}

#[test]
fn a_changed_record_is_refused() {
    let scene = Scene::new();
    scene.tag_demo(&[("a", "1")]);
    scene.set_tagged_entry(&["git_archive"], "none");
    let record = scene.fetched("demo");
    let other_commit = scene.tag_demo(&[("a", "2")]);

    for (pointer, value, saying) in [
        ("/commit", json!(other_commit), "has the checksum"),
        (
            "/commit",
            json!("+refs/*:refs/*"),
            "expected a whole commit id",
        ),
        (
            "/url",
            json!("helper::address"),
            "cannot read the repository helper::address",
        ),
        ("/format", json!(2), "format: found 2, expected 1"),
        (
            "/tarball/file",
            json!("../a_1.orig.tar.xz"),
            r#"tarball.file: found "../a_1"#,
        ),
        ("/tarball/sha256", json!("00"), "expected 64 hex digits"),
        ("/tarball/size", json!(1), "has a size of"),
        (
            "/tarball/prefix",
            json!(null),
            "found no source in the record",
        ),
    ] {
        let mut changed = record.clone();
        *changed.pointer_mut(pointer).unwrap() = value;
        scene.write("changed.json", changed.to_string());

        scene.run("replay changed.json -o again").ends(1, saying);
    }

    assert!(scene.names("again").is_empty());
}

#[test]
fn a_password_that_was_put_into_a_record_is_not_printed() {
    let scene = Scene::new();
    scene.tag_demo(&[("a", "1")]);
    scene.set_tagged_entry(&["git_archive"], "none");
    let record = scene.fetched("demo");

    for pointer in ["/url", "/tarball/url"] {
        for password in ["xyzzy", "xy/zzy", "xy#zzy"] {
            let mut changed = record.clone();
            let url = format!("http://me:{password}@{}/gone", scene.server.address());
            *changed.pointer_mut(pointer).unwrap() = json!(url);
            scene.write("changed.json", changed.to_string());

            for flags in ["--dry-run", "--dry-run --format json", "--retries 0"] {
                let run = scene.run(&format!("replay changed.json -o again {flags}"));
                assert!(!format!("{run:?}").contains("zzy"), "{run:?}");
            }
        }
    }
}
