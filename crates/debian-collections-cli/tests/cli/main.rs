//! Runs the real program on packages that the tests write.

mod faults;
#[cfg(feature = "interop")]
mod interop;
mod items;
mod publish;

use serde_json::Value;
use test_server::{Run, Scene};

/// A scene whose store has these collections.
fn scene_with(collections: &[&str]) -> Scene {
    let scene = Scene::of(env!("CARGO_BIN_EXE_deb-collections"));
    for name in collections {
        run(&scene, &format!("create {name}")).passes();
    }
    scene
}

/// `@s`, `@a` and `@e` stand for the three categories.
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

fn names(scene: &Scene, line: &str) -> Vec<String> {
    let items = run(scene, &format!("{line} --format json")).report("deb-collections-items");
    items
        .as_array()
        .unwrap()
        .iter()
        .map(|item| item["name"].as_str().unwrap().to_owned())
        .collect()
}

fn change(scene: &Scene, line: &str) -> Value {
    run(scene, &format!("{line} --format json"))
        .passes()
        .report("deb-collections-change-report")
}

#[test]
fn every_command_has_an_example() {
    scene_with(&[]).assert_help_has_examples();
}
