//! How the one executable chooses a program.

use std::os::unix::fs::symlink;

use test_server::Scene;

const DISTROKIT: &str = env!("CARGO_BIN_EXE_distrokit");

#[test]
fn a_link_runs_the_program_of_its_name() {
    let scene = Scene::of(DISTROKIT);
    symlink(DISTROKIT, scene.path("mos")).unwrap();

    let run = Scene::of(scene.path("mos")).run("--version").passes();

    assert!(run.stdout.starts_with("mos "), "{}", run.stdout);
}

#[test]
fn the_first_word_chooses_the_program_and_the_rest_is_its_own() {
    let run = Scene::of(DISTROKIT).run("productmd-verify --help").passes();

    assert!(
        run.stdout.contains("Usage: productmd-verify"),
        "{}",
        run.stdout
    );
}

#[test]
fn an_unknown_program_is_refused_with_the_choices() {
    let output = Scene::of(DISTROKIT).command("localize").output().unwrap();

    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2));
    assert!(message.contains("productmd-localize"), "{message}");
}
