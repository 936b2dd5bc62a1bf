//! Publishing suites, and importing what was published.

use std::fs;

use test_server::Server;

use crate::*;

const TARBALL: &str = "out/pool/main/x/x/x_1.tar";

/// An archive whose suite has a source package and two binary ones.
fn scene_with_archive() -> Scene {
    let scene = scene_with(&["debian@a"]);
    scene.write(
        "data.yaml",
        "release_fields: {Origin: Example, Version: 1.10}",
    );
    scene.write_deb("in", "x 1 amd64", "");
    scene.write_deb("in", "libdoc 1 all", "");
    scene.write_dsc("in", "x 1", "", &[("x_1.tar", b"x")]);

    run(&scene, "create sid@s --data data.yaml").passes();
    run(&scene, "add sid@s in").passes();
    run(&scene, "add debian@a sid@s").passes();
    scene
}

fn publish(scene: &Scene, flags: &str) -> Value {
    let line = format!("publish debian@a --sign-key keys/test-secret.asc --format json {flags}");
    run(scene, &line)
        .passes()
        .report("deb-collections-publish-report")
}

#[test]
fn the_indexes_have_the_suites_fields_and_debians_pool_paths() {
    let scene = scene_with_archive();

    publish(&scene, "-o out");

    let release = scene.text("out/dists/sid/Release");
    let packages = scene.text("out/dists/sid/main/binary-amd64/Packages");
    assert!(release.contains("Origin: Example\nVersion: 1.10\n"));
    assert!(packages.contains("Filename: pool/main/libd/libdoc/libdoc_1_all.deb"));
}

#[test]
fn publishing_again_writes_only_what_was_damaged() {
    let scene = scene_with_archive();
    publish(&scene, "-o out");
    let published = scene.served_files("out");

    assert_eq!(publish(&scene, "-o out")["written"], 0);
    scene.write(TARBALL, "y");
    assert_eq!(publish(&scene, "-o out")["written"], 1);

    assert_eq!(scene.served_files("out"), published);
}

#[test]
fn verify_mends_damage_that_left_the_size_and_time_alone() {
    let scene = scene_with_archive();
    publish(&scene, "-o out");
    let time = scene.path(TARBALL).metadata().unwrap().modified().unwrap();
    scene.write(TARBALL, "y");
    fs::File::open(scene.path(TARBALL))
        .unwrap()
        .set_modified(time)
        .unwrap();

    assert_eq!(publish(&scene, "-o out --verify")["written"], 1);

    assert_eq!(scene.text(TARBALL), "x");
}

#[test]
fn a_past_state_is_published_with_the_same_bytes() {
    let scene = scene_with_archive();
    let events = run(&scene, "history debian@a --format json").report("deb-collections-history");
    let before_removal = events[1]["at"].as_str().unwrap();
    publish(&scene, "-o one");
    run(&scene, "remove sid@s/binary:x_amd64").passes();

    publish(&scene, &format!("-o two --link --at {before_removal}"));

    assert_eq!(scene.served_files("two"), scene.served_files("one"));
}

#[test]
fn stale_files_stay_for_the_grace_period_and_foreign_files_for_good() {
    let scene = scene_with_archive();
    publish(&scene, "-o out");
    let published = scene.served_files("out");
    assert!(scene.path(TARBALL).exists());
    scene.write("out/pool/mine", "mine");
    run(&scene, "remove sid@s/source:x").passes();

    publish(&scene, "-o out");
    publish(&scene, "-o out --grace 0 --dry-run");
    for path in published.keys() {
        assert!(scene.path("out").join(path).exists(), "{path}");
    }

    publish(&scene, "-o out --grace 0");
    assert!(!scene.path(TARBALL).exists());
    assert!(scene.path("out/pool/mine").exists());
}

#[test]
fn publishing_without_the_key_warns_and_removes_the_old_signature() {
    let scene = scene_with_archive();
    publish(&scene, "-o out");

    run(&scene, "publish debian@a -o out").ends(0, "was signed");

    assert!(!scene.path("out/dists/sid/InRelease").exists());
}

#[test]
fn what_is_published_can_be_imported() {
    let scene = scene_with_archive();
    run(
        &scene,
        "move sid@s/binary:x_amd64 sid@s --component contrib --priority extra",
    )
    .passes();
    publish(&scene, "-o out");
    let server = Server::folder(scene.path("out"));
    let from = format!(
        "{} --suite sid --keyring keys/test-public.asc",
        server.url("")
    );

    assert_eq!(
        added_by(&scene, &format!("import copy@s {from} --dry-run")),
        3
    );
    assert_eq!(server.count(".deb"), 0);

    // The second import downloads nothing.
    assert_eq!(added_by(&scene, &format!("import copy@s {from}")), 3);
    assert_eq!(added_by(&scene, &format!("import copy@s {from}")), 0);
    assert_eq!(server.count(".deb"), 2);
    assert_eq!(
        run(&scene, "list copy@s").stdout,
        run(&scene, "list sid@s").stdout
    );

    scene.write(TARBALL, "y");
    run(&scene, &format!("import bad@s {from}")).ends(1, "x_1.tar");
    run(&scene, "list bad@s").ends(1, "there is no collection");
}

#[test]
fn importing_a_repository_that_is_signed_with_sha1_needs_the_flag() {
    let scene = scene_with(&[]);
    // GnuPG made this with the test key and `--digest-algo SHA1`. It lists an empty `Packages`.
    scene.write("old/InRelease", include_str!("sha1.InRelease"));
    scene.write("old/Packages", "");
    let import = "import old@s old --flat --keyring keys/test-public.asc";

    run(&scene, import).ends(1, "a hash that is too weak; --allow-sha1 accepts it");
    run(&scene, &format!("{import} --allow-sha1")).passes();
}
