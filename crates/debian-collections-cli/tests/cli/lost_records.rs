//! A store or a published folder whose record is missing, damaged or out of date.

use std::{fs, time::SystemTime};

use crate::*;

const DATABASE: &str = "db/store.sqlite";
const LEDGER: &str = "out/.distrokit/suite-sid.json";

fn scene_with_one_package() -> Scene {
    let scene = scene_with(&["sid@s"]);
    scene.write_deb("in", "x 1 all", "");
    run(&scene, "add sid@s in").passes();
    scene
}

#[track_caller]
fn assert_every_command_is_refused(scene: &Scene, cause: &str) {
    let before = scene.files_below("db");
    for line in ["check", "list", "gc --older-than 0", "create new@s"] {
        run(scene, line).ends(1, cause).ends(1, "from a backup");
    }
    assert_eq!(scene.files_below("db"), before);
}

#[test]
fn a_missing_or_empty_database_beside_files_is_refused() {
    let scene = scene_with_one_package();

    scene.write(DATABASE, "");
    assert_every_command_is_refused(&scene, "store.sqlite is missing or empty");

    fs::remove_file(scene.path(DATABASE)).unwrap();
    assert_every_command_is_refused(&scene, "store.sqlite is missing or empty");
}

#[test]
fn a_truncated_database_is_refused() {
    let scene = scene_with_one_package();
    let whole = fs::read(scene.path(DATABASE)).unwrap();

    for length in [1, 50, 4096, whole.len() / 2, whole.len() - 1] {
        scene.write(DATABASE, &whole[..length]);
        assert_every_command_is_refused(&scene, "store.sqlite");
    }
}

#[test]
fn a_database_without_collections_fails_check_and_stops_gc() {
    let scene = scene_with_one_package();
    debian_collections::Store::open(scene.path("new")).unwrap();
    fs::copy(scene.path("new/store.sqlite"), scene.path(DATABASE)).unwrap();

    let check = run(&scene, "check").ends(1, "belong to no item");
    run(&scene, "gc --older-than 0").ends(1, "missing or empty");

    assert!(check.stdout.contains("missing or empty"));
    assert_eq!(scene.files_below("db/files").len(), 1);
}

#[test]
fn files_that_an_older_database_does_not_know_get_the_grace_period() {
    let scene = scene_with_one_package();
    let backup = fs::read(scene.path(DATABASE)).unwrap();
    scene.write_deb("later", "y 1 all", "");
    run(&scene, "add sid@s later").passes();
    scene.write(DATABASE, backup);
    // The age of the file must not count: the backup may be older than the grace period.
    for name in scene.files_below("db/files").keys() {
        let file = fs::File::open(scene.path("db/files").join(name)).unwrap();
        file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    }

    run(&scene, "check").ends(0, "1 file(s) in the store belong to no item");
    run(&scene, "gc").ends(0, "1 file(s) in the store belong to no item");
    assert_eq!(dropped_by_gc(&scene, "--older-than 1h"), 0);
    assert_eq!(scene.files_below("db/files").len(), 2);

    assert_eq!(dropped_by_gc(&scene, "--older-than 0"), 1);
    assert_eq!(run(&scene, "check").passes().stderr, "");
}

#[test]
fn a_folder_without_a_usable_ledger_is_refused_until_it_is_adopted() {
    let scene = scene_with_one_package();
    run(&scene, "publish sid@s -o out").passes();
    let published = scene.served_files("out");
    let assert_refused_then_adopted = |cause: &str| {
        run(&scene, "publish sid@s -o out")
            .ends(1, cause)
            .ends(1, "from a backup, or start a new record with --adopt");
        run(&scene, "publish sid@s -o out --adopt").passes();
        assert_eq!(scene.served_files("out"), published);
    };

    fs::remove_file(scene.path(LEDGER)).unwrap();
    assert_refused_then_adopted("is missing");

    for damaged in ["", "{\"version\": 1", "{\"version\": 1}"] {
        scene.write(LEDGER, damaged);
        assert_refused_then_adopted("it is damaged");
    }

    let sparse = fs::File::create(scene.path(LEDGER)).unwrap();
    sparse.set_len(3 << 30).unwrap();
    assert_refused_then_adopted("over the limit of 2 GiB");
}

#[test]
fn the_ledger_of_a_newer_release_is_never_adopted() {
    let scene = scene_with_one_package();
    scene.write(LEDGER, "{\"version\": 2}");

    run(&scene, "publish sid@s -o out --adopt").ends(1, "a newer release wrote it");
}

#[test]
fn a_first_publication_that_failed_half_way_can_be_repeated() {
    let scene = scene_with_one_package();
    scene.write("out/dists/sid/Release.gpg/obstacle", "");
    let publish = "publish sid@s -o out --sign-key keys/test-secret.asc";
    run(&scene, publish).ends(1, "Release.gpg");
    assert!(scene.path("out/dists/sid/Release").exists());

    fs::remove_dir_all(scene.path("out/dists/sid/Release.gpg")).unwrap();

    run(&scene, publish).passes();
}
