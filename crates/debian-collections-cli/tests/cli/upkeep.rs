//! Changing, trimming, comparing and rolling back collections.

use crate::*;

fn scene_with_versions() -> Scene {
    let scene = scene_with(&["sid@s", "debian@a"]);
    for version in ["1", "2", "10"] {
        scene.write_deb("in", &format!("tool {version} amd64"), "Source: kit\n");
    }
    scene.write_deb("in", "libkit 1 arm64", "Source: kit\n");
    run(&scene, "add sid in").passes();
    run(&scene, "add debian sid").passes();
    scene
}

#[test]
fn trim_keeps_the_highest_versions_and_restore_undoes_it() {
    let scene = scene_with_versions();
    let before = time_of(&scene, "create mark@s");
    let all = names(&scene, "list sid");

    run(&scene, "trim sid --keep 1").passes();
    let diff = run(&scene, &format!("diff sid --from {before}")).passes();
    run(&scene, "delete sid").passes();
    run(&scene, "list sid").ends(1, "there is no collection");
    run(&scene, &format!("restore debian --at {before}")).passes();

    assert_eq!(diff.stdout, "- tool amd64 1, 2\n");
    assert_eq!(names(&scene, "list sid"), all);
    assert_eq!(names(&scene, "list debian"), ["name:sid"]);
    run(&scene, "check").passes();
}

#[test]
fn patterns_select_by_name_version_arch_and_source() {
    let scene = scene_with_versions();

    for (flags, count) in [
        ("--name lib*", 1),
        ("--version <10", 3),
        ("--version >=2", 2),
        ("--arch arm64", 1),
        ("--source kit", 4),
    ] {
        assert_eq!(
            names(&scene, &format!("list sid {flags}")).len(),
            count,
            "{flags}"
        );
    }
    assert_eq!(
        run(&scene, "find libkit").stdout,
        "sid  binary-version:libkit_1_arm64  main  misc\n"
    );
    run(&scene, "find nothing").ends(1, "no suite has");

    run(&scene, "remove sid/source-version:kit_1 --with-binaries").passes();
    run(&scene, "remove sid/binary-version:t*_1*_amd64").passes();
    assert_eq!(names(&scene, "list sid"), ["binary-version:tool_2_amd64"]);
}

#[test]
fn replace_removes_the_other_versions() {
    let scene = scene_with_versions();
    let new = scene.write_deb("new", "tool 3 amd64", "");

    run(&scene, &format!("add sid {new} --replace")).passes();

    assert_eq!(
        names(&scene, "list sid --name tool"),
        ["binary-version:tool_3_amd64"]
    );
}

#[test]
fn a_renamed_suite_keeps_its_history_data_and_archive() {
    let scene = scene_with_versions();
    scene.write(
        "data.yaml",
        "{valid_for: 7d, release_fields: {Suite: stable}}",
    );

    run(&scene, "set sid --data data.yaml").passes();
    run(&scene, "rename sid trixie/updates").passes();
    run(&scene, "publish debian -o out").passes();
    run(&scene, "publish debian -o out").passes();

    let history = run(&scene, "history trixie/updates").stdout;
    let release = scene.text("out/dists/trixie/updates/Release");
    assert!(history.contains("changed  sid@debian:suite"), "{history}");
    assert!(release.contains("Valid-Until: "));
    assert_eq!(scene.text("out/dists/stable/Release"), release);
}

#[test]
fn a_second_name_moves_to_another_suite() {
    let scene = scene_with_versions();
    scene.write("stable.yaml", "release_fields: {Suite: stable}");
    scene.write("old.yaml", "release_fields: {Suite: oldstable}");
    for line in [
        "set sid --data stable.yaml",
        "publish debian -o out",
        "set sid --data old.yaml",
        "create next@s --data stable.yaml",
        "add debian next",
    ] {
        run(&scene, line).passes();
    }

    run(&scene, "publish debian -o out --grace 0").passes();

    assert!(
        scene
            .text("out/dists/stable/Release")
            .contains("Codename: next")
    );
    assert!(
        scene
            .text("out/dists/oldstable/Release")
            .contains("Codename: sid")
    );
}

#[test]
fn an_arch_stays_until_the_data_states_the_arches_anew() {
    let scene = scene_with_versions();
    scene.write("data.yaml", "release_fields: {Architectures: amd64}");
    let published = || {
        run(&scene, "publish sid -o out").passes();
        scene.text("out/dists/sid/Release")
    };

    run(&scene, "remove sid --arch arm64").passes();
    assert!(published().contains("Architectures: amd64 arm64\n"));

    run(&scene, "set sid --data data.yaml").passes();
    assert!(published().contains("Architectures: amd64\n"));
}

fn run_at(scene: &Scene, epoch: &str, line: &str) -> Run {
    Run::of(
        scene
            .command(&spelled_out(line))
            .env("SOURCE_DATE_EPOCH", epoch),
    )
}

#[test]
fn a_clock_that_was_ahead_is_corrected_by_the_next_change() {
    let scene = scene_with_versions();
    run_at(&scene, "4102444800", "remove sid --arch arm64").passes();

    let next = time_of(&scene, "trim sid --keep 1");

    assert!(next.as_str() < "2100", "{next}");
    assert!(
        run(&scene, "history sid")
            .stdout
            .contains("ahead dated this 2100-")
    );
    assert_eq!(names(&scene, &format!("list sid --at {next}")).len(), 1);
    run(&scene, "check").passes();
}

#[test]
fn publish_says_when_apt_will_not_take_the_release() {
    let scene = scene_with_versions();
    scene.write(
        "data.yaml",
        "release_fields: {Valid-Until: 'Mon, 01 Jan 2024 00:00:00 UTC'}",
    );
    run(&scene, "publish sid -o out").passes();

    run_at(&scene, "1000000000", "publish sid -o out").ends(0, "apt ignores it");
    run_at(&scene, "4102444800", "publish sid -o out").ends(0, "in the future");
    run(&scene, "set sid --data data.yaml").passes();
    run(&scene, "publish sid -o out").ends(0, "has passed");
}
