use std::fs;

use test_server::Server;

use crate::*;

fn filled() -> Scene {
    let scene = scene_with(&["debian@a"]);
    scene.write(
        "data.yaml",
        "release_fields: {Origin: Example, Version: 1.10}",
    );
    scene.write_deb("in", "x 1 amd64", "");
    scene.write_deb("in", "libdoc 1 all", "");
    scene.write_dsc("in", "x 1", "", &[("x_1.tar", b"x")]);
    for line in [
        "create sid@s --data data.yaml",
        "add sid@s in",
        "add debian@a sid@s",
    ] {
        run(&scene, line).passes();
    }
    scene
}

fn publish(scene: &Scene, flags: &str) -> Value {
    let line = format!("publish debian@a --sign-key keys/test-secret.asc --format json {flags}");
    run(scene, &line)
        .passes()
        .report("deb-collections-publish-report")
}

#[test]
fn publishing_is_reproducible_incremental_and_mends_the_pool() {
    let scene = filled();
    let then =
        run(&scene, "history debian@a --format json").report("deb-collections-history")[1]["at"]
            .clone();
    publish(&scene, "-o one");
    let first = scene.files_below("one");
    assert!(
        scene
            .text("one/dists/sid/Release")
            .contains("Origin: Example\nVersion: 1.10\n")
    );
    assert!(
        scene
            .text("one/dists/sid/main/binary-amd64/Packages")
            .contains("Filename: pool/main/libd/libdoc/libdoc_1_all.deb")
    );
    assert_eq!(publish(&scene, "-o one")["written"], 0);
    scene.write("one/pool/main/x/x/x_1.tar", "y");
    assert_eq!(publish(&scene, "-o one")["written"], 1);
    assert_eq!(scene.files_below("one"), first);
    run(&scene, "remove sid@s/binary:x_amd64").passes();
    publish(
        &scene,
        &format!("-o two --link --at {}", then.as_str().unwrap()),
    );
    assert_eq!(scene.files_below("two"), first);
}

#[test]
fn files_stay_for_readers_of_old_indexes_and_strangers_stay_for_good() {
    let scene = filled();
    publish(&scene, "-o out");
    let before = scene.files_below("out");
    scene.write("out/pool/mine", "mine");
    run(&scene, "remove sid@s/source:x").passes();
    publish(&scene, "-o out");
    assert!(
        before
            .keys()
            .all(|path| scene.path("out").join(path).exists())
    );
    publish(&scene, "-o out --grace 0 --dry-run");
    assert!(scene.path("out/pool/main/x/x/x_1.tar").exists());
    publish(&scene, "-o out --grace 0");
    assert!(
        !scene.path("out/pool/main/x/x/x_1.tar").exists() && scene.path("out/pool/mine").exists()
    );
    run(&scene, "publish debian@a -o out").ends(0, "was signed");
    assert!(!scene.path("out/dists/sid/InRelease").exists());
}

#[test]
fn what_is_published_can_be_imported() {
    let scene = filled();
    run(
        &scene,
        "move sid@s/binary:x_amd64 sid@s --component contrib --priority extra",
    )
    .passes();
    publish(&scene, "-o out");
    let server = Server::folder(scene.path("out"));
    let import = format!(
        "import copy@s {} --suite sid --keyring keys/test-public.asc",
        server.url("")
    );
    assert_eq!(
        change(&scene, &format!("{import} --dry-run"))["added"]
            .as_array()
            .unwrap()
            .len(),
        3
    );
    assert_eq!(server.count(".deb"), 0);
    for _ in 0..2 {
        run(&scene, &import).passes();
    }
    assert_eq!(server.count(".deb"), 2);
    assert_eq!(
        run(&scene, "list copy@s").stdout,
        run(&scene, "list sid@s").stdout
    );
    fs::write(scene.path("out/pool/main/x/x/x_1.tar"), "y").unwrap();
    run(&scene, &import.replace("copy@", "bad@")).ends(1, "x_1.tar");
    run(&scene, "list bad@s").ends(1, "there is no collection");
}
