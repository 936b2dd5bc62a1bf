//! Lost records, URLs in the wrong place, passwords and hostile text, as the program reports them.

use std::fs;

use test_server::Server;

use crate::*;

const VERSION: &str = "1-1~u14.04+mos1";

#[track_caller]
fn assert_has_no_password(text: &str) {
    assert!(
        !text.contains("FIRST") && !text.contains("SECOND"),
        "{text}"
    );
}

#[test]
fn every_command_refuses_a_root_without_its_state() {
    let scene = scene();
    release(&scene, "create 6.1 -t deb").passes();
    fs::remove_file(scene.path("r/state.json")).unwrap();
    let published = scene.files_below("r/public");

    release(&scene, "create 6.1").ends(1, "restore it from a backup");
    release(&scene, "list").ends(1, "r/state.json is missing");
    scene
        .run("status --root r record 6.1 x 1 --result failed")
        .ends(1, "r/state.json is missing");

    assert_eq!(scene.files_below("r/public"), published);
}

#[test]
fn an_older_store_or_a_damaged_ledger_names_the_command_that_gives_it_up() {
    let scene = scene();
    let cure = "with mos release publish --forget-lost";
    release(&scene, "create 6.1 -t deb").passes();
    let backup = fs::read(scene.path("r/store/store.sqlite")).unwrap();
    let folder = write_upload(&scene, "x", VERSION, "6.1");
    release(&scene, &format!("upload 6.1 {folder}")).passes();

    scene.write("r/store/store.sqlite", backup);
    release(&scene, "publish")
        .ends(1, "the store is older")
        .ends(1, cure);

    scene.write("r/public/ubuntu/.deb-collections.json", "");
    release(&scene, "publish")
        .ends(1, "it is damaged")
        .ends(1, cure);

    release(&scene, "publish --forget-lost").passes();
    release(&scene, "publish").passes();
}

#[test]
fn a_url_is_not_taken_for_a_local_folder() {
    let scene = scene();

    for line in [
        "release create 7.0 --root",
        "status record 7.0 x 1 --result failed --root",
        "status --root r show 7.0 --output",
        "status hooks /status.json --output",
        "status hooks /status.json --cache",
        "status check /status.json --cache",
        "repos 7.0 --mos m --base b --output",
        "mirror --mos m --base b --destination",
        "changelog --release 7.0 --build-commit 0",
    ] {
        let refused = scene
            .run(&format!("{line} s3://ci:FIRST@bucket/x"))
            .ends(2, "invalid value");
        assert_has_no_password(&refused.stderr);
    }

    assert!(!scene.path("s3:").exists());
}

#[test]
fn no_part_of_a_password_is_printed_or_stored() {
    let scene = scene();
    release(&scene, "create 7.0 -t deb").passes();
    let address = Server::folder(scene.path("empty")).address();

    for login in [
        "http://ci:FIRST",
        "http://ci:FIRST@SECOND",
        "http://ci:FIRST/SECOND",
    ] {
        let url = format!("{login}@{address}/x");
        let folder = write_upload(&scene, "x", VERSION, "7.0");
        let backport = format!("--version {VERSION} --backport-of 1-1 --backport-url {url}");

        for line in [
            format!("audit --mos {url} --base b -t deb"),
            format!("mirror --mos r/public --base {url} -t deb"),
            format!("release {SIGN} upload 7.0 {folder} --base {url}"),
            format!("repos 7.0 --mos {url} --base {url} --developer {url}"),
            format!("status hooks {url}"),
            format!("status check {url}"),
            format!("status --root r record 7.0 x 1 --result failed --url {url} --format json"),
            format!("changelog --print --package x --release 7.0 --build-commit {HASH} {backport}"),
        ] {
            let run = scene.run(&line);
            assert!(matches!(run.code, Some(0 | 1)), "{line}: {run:?}");
            assert_has_no_password(&(run.stdout + &run.stderr));
        }
    }

    assert_has_no_password(&scene.text("r/state.json"));
    assert!(
        scene
            .text("r/public/status/mos7.0.html")
            .contains(&format!("http://{address}/x"))
    );
}

#[test]
fn a_line_break_in_a_note_cannot_forge_a_line() {
    let scene = scene();
    scene.write("dpkg", "Package: x\nVersion: 1\n");
    scene
        .run("status --root r record 7.0 x 1 --result failed --note one\ntwo\rthree")
        .passes();

    let shown = scene.run("status --root r show 7.0").passes();
    let checked =
        scene.run("status check r/public/status/mos7.0.json --dpkg-status dpkg --timeout 20s");

    assert_eq!(shown.stdout, "x 1: failed system: one\\ntwo\\rthree\n");
    assert_eq!(
        checked.stdout,
        "mos7.0: x 1 is installed, and fails the system test: one two three\n"
    );
}
