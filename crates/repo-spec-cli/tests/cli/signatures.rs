//! Checking upstream's signatures, and signing subsets.

use serde_json::{Value, json};

use crate::scene::{SIGN, Scene, with};

#[test]
fn a_signed_deb_subset_is_a_repository_that_only_its_key_opens() {
    let scene = Scene::new();
    let upstream = scene.apt("a", &["x 1", "y 1"]);

    check_signed_subset(&scene, upstream, "out/a/dists/s/InRelease", "Suite: s");
}

#[test]
fn a_signed_rpm_subset_is_a_repository_that_only_its_key_opens() {
    let scene = Scene::new();
    let upstream = scene.yum("a", &["x 1", "y 1"]);

    check_signed_subset(&scene, upstream, "out/a/repodata/repomd.xml", "<revision>");
}

/// Signs a subset, forges it by a change after `signed_text` in `signed_file`, unsigns it and signs
/// it again.
fn check_signed_subset(scene: &Scene, upstream: Value, signed_file: &str, signed_text: &str) {
    const CLONE: &str = "clone -r r.yaml -R R.yaml -d out";
    const READ_SUBSET: &str = "packages -r subset.yaml";
    const CONFIGURE: &str = "client-config -r r.yaml -d out --keyring keys/test-public.asc";

    let subset = with(upstream.clone(), "uri", "out/a");
    let subset = with(subset, "signed_by", "keys/test-public.asc");
    scene.write("subset.yaml", json!([subset]).to_string());
    scene.set_repositories(&[upstream]);
    scene.set_requirements(json!(["x"]));

    scene.run(&format!("{CLONE} {SIGN}")).passes();
    let listed = scene.run(READ_SUBSET).passes();
    assert_eq!(listed.stdout.lines().count(), 1);
    assert_eq!(listed.stderr, "");

    let forged = scene
        .text(signed_file)
        .replacen(signed_text, &format!("{signed_text}1"), 1);
    scene.write(signed_file, forged);
    scene.run(READ_SUBSET).ends(1, "did not sign this content");
    scene.run(CONFIGURE).ends(0, "will refuse a");

    scene.run(CLONE).ends(0, "was signed");
    scene
        .run(READ_SUBSET)
        .ends(1, "signed_by asks for a signature");
    scene.run(CONFIGURE).ends(0, "it is not signed");

    scene.run(&format!("{CLONE} {SIGN}")).passes();
    assert_eq!(scene.run(CONFIGURE).passes().stderr, "");
}

#[test]
fn a_key_that_a_whole_mirror_cannot_use_is_warned_of() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1"]), scene.yum("y", &["x 1"])]);

    let run = scene.run(&format!("clone -r r.yaml -d out {SIGN}"));

    run.ends(0, "a is not signed with the given key")
        .ends(0, "y is not signed with the given key");
    assert!(!scene.has("out/a/dists/s/InRelease"));
}

#[test]
fn a_release_is_refused_after_its_valid_until() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1"])]);
    let release = scene.text("a/dists/s/Release");
    let list_if_valid_until = |date: &str| {
        scene.write(
            "a/dists/s/Release",
            format!("Valid-Until: {date}\n{release}"),
        );
        scene.run("packages -r r.yaml")
    };

    list_if_valid_until("Thu, 01 Jan 2026 00:00:00 UTC").ends(1, "has expired");
    list_if_valid_until("Fri, 01 Jan 2100 00:00:00 UTC").passes();
}

#[test]
fn sha1_needs_its_flag() {
    // GnuPG made this with the test key and `--digest-algo SHA1`. It lists an empty `Packages`.
    const IN_RELEASE: &str = include_str!("sha1.InRelease");
    let scene = Scene::new();
    scene.write("old/InRelease", IN_RELEASE);
    scene.write("old/Packages", "");
    scene.set_repositories(&[
        json!({"name": "old", "type": "deb", "uri": "old", "signed_by": "keys/test-public.asc"}),
    ]);

    scene
        .run("clone -r r.yaml -d out")
        .ends(1, "a hash that is too weak; --allow-sha1 accepts it");

    scene.run("clone -r r.yaml -d out --allow-sha1").passes();
    assert_eq!(scene.text("out/old/InRelease"), IN_RELEASE);
}
