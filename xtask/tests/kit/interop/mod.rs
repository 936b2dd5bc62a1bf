mod dist;
mod limits;
mod saved_files;
mod schemas;
mod tutorial;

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

/// bash in a scene, with the programs on its path and nothing else of this machine's settings.
fn bash(scene: &Scene, script: &str) -> Command {
    let (mut command, path) = (Command::new("bash"), std::env::var("PATH").unwrap());
    command
        .args(["-ec", script])
        .current_dir(scene.root())
        .env_clear()
        .env("HOME", scene.root());
    command
        .env("PATH", format!("{}:{path}", programs().display()))
        .env("FIXTURES", repository("fixtures"));
    command
}

fn shell(scene: &Scene, script: &str) -> Run {
    Run::of(&mut bash(scene, script))
}

/// The fenced blocks of a page that are in this language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = read(page);
    let fenced = text.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned()))
        .collect()
}

#[test]
fn a_short_soak_finds_nothing() {
    let run = Run::of(
        Command::new(XTASK)
            .args(["soak", "--faults", "1", "--programs"])
            .arg(programs()),
    )
    .passes();
    assert!(run.stdout.contains("every rerun converged"), "{run:#?}");
}
