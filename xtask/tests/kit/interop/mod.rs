//! Runs shell scripts that use the programs, each in a temporary folder.

mod ci;
mod dist;
mod limits;
mod manual;
mod saved_files;
mod schemas;

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use test_server::{Run, Scene};

const XTASK: &str = env!("CARGO_BIN_EXE_xtask");

/// Testing the whole workspace builds every program beside this one.
fn programs() -> &'static Path {
    Path::new(XTASK).parent().unwrap()
}

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn read(path: &str) -> String {
    fs::read_to_string(repository(path)).unwrap()
}

/// Prepares bash in a scene, with the programs on its path and none of the user's settings.
fn bash(scene: &Scene, script: &str) -> Command {
    let inherited_path = std::env::var("PATH").unwrap();

    let mut command = Command::new("bash");
    command
        .args(["-ec", script])
        .current_dir(scene.root())
        .env_clear()
        .env("HOME", scene.root())
        .env("PATH", format!("{}:{inherited_path}", programs().display()))
        .env("FIXTURES", repository("fixtures"));
    command
}

fn shell(scene: &Scene, script: &str) -> Run {
    Run::of(&mut bash(scene, script))
}

/// Returns the fenced code blocks of a page that are in this language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = read(page);
    let first_line = format!("{language}\n");

    // Split at the fences, every second piece is inside a block.
    let fenced = text.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| block.strip_prefix(&first_line))
        .map(str::to_owned)
        .collect()
}

#[test]
fn a_short_soak_finds_nothing() {
    let mut soak = Command::new(XTASK);
    soak.args(["soak", "--faults", "1", "--programs"])
        .arg(programs());

    let run = Run::of(&mut soak).passes();

    assert!(run.stdout.contains("every rerun converged"), "{run:#?}");
}
