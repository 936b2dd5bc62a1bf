//! The signing key in the `debian` folder: when it is used, kept and removed.

use std::fs;

use serde_json::{Value, json};

use crate::scene::{FETCH_REPORT, Scene};

const FETCH: &str = "demo --debian-dir debian";
const TARBALL: &str = "www/tarballs/openstack/demo/demo-1.0.tar.gz";
const DEMANDING_WATCH: &str = "version=4\nopts=pgpsigurlmangle=s/$/.asc/ https://example.com/ .*\n";

/// An unsigned release of `demo`, and a package that has upstream's key.
fn scene_with_key(entry: Value) -> Scene {
    let scene = Scene::new();
    scene.release("demo", "1.0");
    scene.set_entry(entry);
    scene.write(
        "debian/upstream/signing-key.asc",
        scene.text("keys/test-public.asc"),
    );
    scene.write("debian/upstream/metadata", "");
    scene
}

fn with_fallback_to_git() -> Value {
    json!({"tarball": {"prefer": ["official", "git_archive"]}})
}

#[track_caller]
fn assert_key_is_kept(scene: &Scene) {
    assert_eq!(
        scene.names("debian/upstream"),
        ["metadata", "signing-key.asc"]
    );
}

#[test]
fn the_packages_key_verifies_unless_a_keyring_is_given() {
    let scene = scene_with_key(json!({}));
    scene.sign(TARBALL);

    assert_eq!(scene.fetched(FETCH)["verification"]["result"], "verified");
    scene
        .fetch(&format!("{FETCH} --keyring registry.yaml"))
        .ends(1, "it is not an OpenPGP public key");

    assert_key_is_kept(&scene);
}

#[test]
fn a_signature_that_is_missing_for_one_release_removes_nothing() {
    let scene = scene_with_key(json!({}));
    scene.write("out/demo_1.0.orig.tar.gz.asc", "of an earlier run");

    let plan = scene
        .fetch(&format!("{FETCH} --dry-run"))
        .passes()
        .report("upstreams-fetch-plan");
    let run = scene
        .fetch(FETCH)
        .ends(0, "there is a keyring, but no signature is published");

    assert_eq!(plan["signature_material"], json!([]));
    let verification = &run.report(FETCH_REPORT)["verification"];
    assert_eq!(verification["result"], "missing");
    assert_eq!(verification["removed"], json!([]));
    assert_key_is_kept(&scene);
    assert_eq!(
        scene.names("out"),
        ["demo_1.0.orig.tar.gz", "demo_1.0.provenance.json"]
    );
}

#[test]
fn an_archive_or_a_snapshot_in_place_of_one_release_removes_nothing() {
    let scene = scene_with_key(with_fallback_to_git());
    fs::remove_file(scene.path(TARBALL)).unwrap();
    assert_eq!(scene.fetched(FETCH)["tarball"]["method"], "git_archive");
    assert_key_is_kept(&scene);

    for mode in ["auto", "git_tag"] {
        let scene = scene_with_key(
            json!({"release_source": {"strict": false}, "signatures": {"mode": mode}}),
        );
        scene.write(
            "releases/deliverables/epoxy/demo.yaml",
            "repository-settings: {openstack/demo: {}}",
        );
        assert_eq!(scene.fetched(FETCH)["snapshot"], true);
        assert_key_is_kept(&scene);
    }
}

#[test]
fn a_missing_signature_is_an_error_if_the_watch_file_demands_one() {
    let scene = scene_with_key(with_fallback_to_git());
    scene.write("debian/watch", DEMANDING_WATCH);

    scene.fetch(FETCH).ends(
        1,
        "debian/watch demands a signature, and no signature is published",
    );

    fs::remove_file(scene.path(TARBALL)).unwrap();
    scene.fetch(FETCH).ends(
        1,
        "debian/watch demands a signature, and an archive from git has no",
    );

    assert_key_is_kept(&scene);
    assert!(scene.names("out").is_empty());
}

#[test]
fn where_the_rules_leave_nothing_to_verify_only_the_key_is_removed() {
    for entry in [
        json!({"signatures": {"mode": "none"}}),
        json!({"tarball": {"prefer": "git_archive"}}),
    ] {
        let scene = scene_with_key(entry);

        let plan = scene
            .fetch(&format!("{FETCH} --dry-run"))
            .passes()
            .report("upstreams-fetch-plan");
        assert_eq!(
            plan["signature_material"],
            json!(["upstream/signing-key.asc"])
        );
        assert!(scene.server.requests().is_empty());
        assert!(!scene.path("out").exists());
        assert_key_is_kept(&scene);

        let verification = &scene.fetched(FETCH)["verification"];
        assert_eq!(verification["result"], "not_applicable");
        assert_eq!(verification["removed"], plan["signature_material"]);
        assert_eq!(scene.names("debian/upstream"), ["metadata"]);
    }
}

#[test]
fn a_key_that_the_watch_file_uses_outlives_an_archive_from_git() {
    let scene = scene_with_key(json!({"tarball": {"prefer": "git_archive"}}));
    scene.write("debian/watch", DEMANDING_WATCH);

    scene
        .fetch(FETCH)
        .ends(0, "debian/watch demands a signature");

    assert_key_is_kept(&scene);
}

#[test]
fn a_key_behind_a_linked_folder_is_not_the_packages_to_remove() {
    let scene = scene_with_key(json!({"signatures": {"mode": "none"}}));
    fs::rename(scene.path("debian/upstream"), scene.path("shared")).unwrap();
    std::os::unix::fs::symlink("../shared", scene.path("debian/upstream")).unwrap();

    scene.fetched(FETCH);

    assert_key_is_kept(&scene);
}
