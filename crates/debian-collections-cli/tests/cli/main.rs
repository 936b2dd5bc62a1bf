//! Runs the real program on packages that the tests write.

mod faults;
#[cfg(feature = "interop")]
mod interop;
mod items;
mod lost_records;
mod publish;
mod read_back;
mod released;
mod upkeep;
mod uploads;

use serde_json::Value;
use test_server::{Run, Scene};

/// Creates a scene whose store has these empty collections.
fn scene_with(collections: &[&str]) -> Scene {
    let scene = Scene::of(env!("CARGO_BIN_EXE_deb-collections"));
    for name in collections {
        run(&scene, &format!("create {name}")).passes();
    }
    scene
}

/// Expands `@s`, `@a` and `@e` to the three categories, and names the store.
fn spelled_out(line: &str) -> String {
    let line = line
        .replace("@s", "@debian:suite")
        .replace("@a", "@debian:archive")
        .replace("@e", "@debian:environments");
    format!("--store db {line}")
}

fn run(scene: &Scene, line: &str) -> Run {
    scene.run(&spelled_out(line))
}

/// Runs `list` or `lookup`, and returns the names of the items.
fn names(scene: &Scene, line: &str) -> Vec<String> {
    let report = run(scene, &format!("{line} --format json")).report("deb-collections-items");
    let items = report.as_array().unwrap();
    items
        .iter()
        .map(|item| item["name"].as_str().unwrap().to_owned())
        .collect()
}

/// Runs a command that changes the store, and returns its report.
fn change(scene: &Scene, line: &str) -> Value {
    run(scene, &format!("{line} --format json"))
        .passes()
        .report("deb-collections-change-report")
}

/// Runs a command that changes the store, and returns how many items it added.
fn added_by(scene: &Scene, line: &str) -> usize {
    change(scene, line)["added"].as_array().unwrap().len()
}

/// Runs a command that changes the store, and returns its time in the history.
fn time_of(scene: &Scene, line: &str) -> String {
    change(scene, line)["at"].as_str().unwrap().to_owned()
}

/// Runs `gc` with these flags, and returns how many files it dropped.
fn dropped_by_gc(scene: &Scene, flags: &str) -> u64 {
    let gc = run(scene, &format!("gc {flags} --format json")).passes();
    gc.report("deb-collections-gc-report")["files"]
        .as_u64()
        .unwrap()
}

#[test]
fn every_command_has_an_example() {
    scene_with(&[]).assert_help_has_examples();
}
