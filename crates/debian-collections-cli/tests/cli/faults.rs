//! Races, kills, damaged files and hostile text.

use std::{fs, process::Stdio, thread, time::Duration};

use test_server::Server;

use crate::*;

#[test]
fn of_racing_processes_only_one_wins() {
    let scene = scene_with(&["a@s", "b@s", "debian@a"]);
    run(&scene, "add debian@a a@s b@s").passes();

    // Each process adds another file of the same version to one of the archive's suites.
    let mut racers = Vec::new();
    for index in 0..8 {
        let package = scene.write_deb(&index.to_string(), "x 1 all", &format!("Tag: {index}\n"));
        let suite = ["a", "b"][index % 2];
        let mut command = scene.command(&spelled_out(&format!("add {suite}@s {package} -q")));
        racers.push(command.stderr(Stdio::piped()).spawn().unwrap());
    }

    let mut refusals = 0;
    for racer in racers {
        let output = racer.wait_with_output().unwrap();
        if !output.status.success() {
            assert!(String::from_utf8_lossy(&output.stderr).contains("unique-package"));
            refusals += 1;
        }
    }
    assert_eq!(refusals, 7);
    run(&scene, "check").passes();
}

#[test]
fn a_killed_batch_is_whole_or_absent_and_an_acknowledged_one_stays() {
    const BATCH_SIZE: usize = 20;
    let scene = scene_with(&["sid@s"]);
    let mut acknowledged = Vec::new();
    let mut kills = 0;

    // The pause before the kill grows until some batches get through.
    for round in 0..200 {
        let folder = format!("in{round}");
        for index in 0..BATCH_SIZE {
            scene.write_deb(&folder, &format!("r{round}-{index} 1 all"), "");
        }

        let line = spelled_out(&format!("add sid@s {folder} -q"));
        let mut child = scene.command(&line).spawn().unwrap();
        thread::sleep(Duration::from_micros(round * round * 300));
        child.kill().unwrap();
        if child.wait().unwrap().success() {
            acknowledged.push(round);
        } else {
            kills += 1;
        }

        let present = names(&scene, "list sid@s").join(" ");
        let present_of = |round: u64| present.matches(&format!(":r{round}-")).count();
        assert!([0, BATCH_SIZE].contains(&present_of(round)));
        for &earlier in &acknowledged {
            assert_eq!(present_of(earlier), BATCH_SIZE);
        }
        if acknowledged.len() == 3 {
            break;
        }
    }

    assert!(kills > 0);
    assert_eq!(acknowledged.len(), 3);
    run(&scene, "gc").passes();
    run(&scene, "check").passes();
    assert_eq!(fs::read_dir(scene.path("db/.staging")).unwrap().count(), 0);
}

#[test]
fn a_store_of_a_newer_release_is_refused_untouched() {
    let scene = scene_with(&["sid@s"]);
    let database = rusqlite::Connection::open(scene.path("db/store.sqlite")).unwrap();
    database.pragma_update(None, "user_version", 3).unwrap();
    let before = scene.files_below("db");

    for line in ["list", "create new@s", "gc --older-than 0"] {
        run(&scene, line).ends(
            1,
            "found format 3, expected at most 2; a newer release wrote it",
        );
    }

    assert_eq!(scene.files_below("db"), before);
}

#[test]
fn a_damaged_file_is_found_never_handed_out_and_mended_by_its_original() {
    let scene = scene_with(&["sid@s"]);
    scene.write_deb("in", "x 1 all", "");
    run(&scene, "add sid@s in").passes();
    let name = scene.files_below("db/files").into_keys().next().unwrap();
    let stored = format!("db/files/{name}");
    fs::remove_file(scene.path(&stored)).unwrap();
    scene.write(&stored, "rot");

    let check = run(&scene, "check").ends(1, "");
    assert!(check.stdout.contains("x_1_all: db/files/"));
    run(&scene, "get sid@s/binary:x_all -o out").ends(1, "damaged");
    run(&scene, "publish sid@s -o out").ends(1, &name);
    assert!(!scene.path("out/x_1_all.deb").exists());
    assert!(!scene.path("out/dists/sid/Release").exists());

    run(&scene, "add sid@s in").passes();
    run(&scene, "check").passes();
}

#[test]
fn a_line_break_in_a_reason_or_a_name_cannot_forge_a_line() {
    let scene = scene_with(&[]);
    run(&scene, "create debian@e --user a\rb --reason one\ntwo").passes();
    scene.write("a\nb.img", "image");
    run(&scene, "add debian@e a\nb.img --codename sid --arch amd64").passes();

    let history = run(&scene, "history debian@e").passes().stdout;
    let events = run(&scene, "history debian@e --format json").report("deb-collections-history");

    assert_eq!(history.lines().count(), 2);
    assert!(history.contains("by a\\rb: one\\ntwo\n"), "{history}");
    assert_eq!(events[0]["reason"], "one\ntwo");
    assert_eq!(run(&scene, "show debian@e").stdout.lines().count(), 4);
    assert_eq!(
        run(&scene, "list debian@e").stdout,
        "image:sid:amd64  a\\nb.img\n"
    );
}

#[test]
fn a_url_is_not_taken_for_a_local_folder() {
    let scene = scene_with(&["sid@s"]);

    run(&scene, "publish sid@s -o s3://bucket/apt").ends(2, "--output");
    run(&scene, "get sid@s -o s3://bucket/apt").ends(2, "--output");
    scene
        .run("--store s3://bucket/db create sid@debian:suite")
        .ends(2, "--store");

    assert!(!scene.path("s3:").exists());
}

#[test]
fn a_failed_import_prints_no_part_of_a_password() {
    let scene = scene_with(&[]);
    let address = Server::folder(scene.path("empty")).address();

    for login in [
        "http://ci:FIRST",
        "http://ci:FIRST@SECOND",
        "http://ci:FIRST/SECOND",
        "ci:FIRST",
    ] {
        let failed =
            run(&scene, &format!("import sid@s {login}@{address}/apt")).ends(1, "cannot import");
        assert!(!failed.stderr.contains("FIRST"), "{}", failed.stderr);
        assert!(!failed.stderr.contains("SECOND"), "{}", failed.stderr);
    }
}
