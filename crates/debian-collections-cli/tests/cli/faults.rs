use std::{fs, process::Stdio, thread, time::Duration};

use crate::*;

#[test]
fn of_racing_processes_only_one_wins() {
    let scene = scene_with(&["a@s", "b@s", "debian@a"]);
    run(&scene, "add debian@a a@s b@s").passes();
    let start = |index: usize| {
        let package = scene.write_deb(&index.to_string(), "x 1 all", &format!("Tag: {index}\n"));
        let line = spelled_out(&format!("add {}@s {package} -q", ["a", "b"][index % 2]));
        scene.command(&line).stderr(Stdio::piped()).spawn().unwrap()
    };
    let racers: Vec<_> = (0..8).map(start).collect();
    let outputs = racers
        .into_iter()
        .map(|racer| racer.wait_with_output().unwrap());
    let refusals: Vec<_> = outputs.filter(|output| !output.status.success()).collect();
    assert_eq!(refusals.len(), 7);
    assert!(
        refusals
            .iter()
            .all(|output| String::from_utf8_lossy(&output.stderr).contains("unique-package"))
    );
    run(&scene, "check").passes();
}

#[test]
fn a_killed_batch_is_whole_or_absent_and_an_acknowledged_one_stays() {
    const BATCH: usize = 20;
    let (scene, mut acknowledged, mut kills) = (scene_with(&["sid@s"]), Vec::new(), 0);
    // The pause grows until some batches get through.
    for round in (0..).take_while(|round| *round < 200) {
        (0..BATCH).for_each(|index| {
            drop(scene.write_deb(
                &format!("in{round}"),
                &format!("r{round}-{index} 1 all"),
                "",
            ))
        });
        let mut child = scene
            .command(&spelled_out(&format!("add sid@s in{round} -q")))
            .spawn()
            .unwrap();
        thread::sleep(Duration::from_micros(round * round * 300));
        child.kill().unwrap();
        if child.wait().unwrap().success() {
            acknowledged.push(round)
        } else {
            kills += 1
        }
        let present = names(&scene, "list sid@s");
        let count = |round: u64| {
            present
                .iter()
                .filter(|name| name.contains(&format!(":r{round}-")))
                .count()
        };
        assert!(
            [0, BATCH].contains(&count(round))
                && acknowledged.iter().all(|round| count(*round) == BATCH)
        );
        if acknowledged.len() == 3 {
            break;
        }
    }
    assert!(kills > 0 && acknowledged.len() == 3);
    run(&scene, "gc").passes();
    run(&scene, "check").passes();
    assert_eq!(fs::read_dir(scene.path("db/.staging")).unwrap().count(), 0);
}

#[test]
fn a_store_of_a_newer_release_is_refused_untouched() {
    let scene = scene_with(&["sid@s"]);
    rusqlite::Connection::open(scene.path("db/store.sqlite"))
        .unwrap()
        .pragma_update(None, "user_version", 2)
        .unwrap();
    let before = scene.files_below("db");
    for line in ["list", "create new@s", "gc --older-than 0"] {
        run(&scene, line).ends(
            1,
            "found format 2, expected at most 1; a newer release wrote it",
        );
    }
    assert_eq!(scene.files_below("db"), before);
}

#[test]
fn a_damaged_file_is_found_never_handed_out_and_mended_by_its_original() {
    let scene = scene_with(&["sid@s"]);
    let package = scene.write_deb("in", "x 1 all", "");
    run(&scene, &format!("add sid@s {package}")).passes();
    let stored = format!(
        "db/files/{}",
        scene.files_below("db/files").keys().next().unwrap()
    );
    fs::remove_file(scene.path(&stored)).unwrap();
    scene.write(&stored, "rot");
    assert!(
        run(&scene, "check")
            .ends(1, "")
            .stdout
            .contains("x_1_all: db/files/")
    );
    run(&scene, "get sid@s/binary:x_all -o out").ends(1, "damaged");
    run(&scene, "publish sid@s -o out").ends(1, "");
    assert!(!scene.path("out/x_1_all.deb").exists() && !scene.path("out/dists").exists());
    run(&scene, &format!("add sid@s {package}")).passes();
    run(&scene, "check").passes();
}
