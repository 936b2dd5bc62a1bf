//! Checks the commands that no test can run, such as those of a CI job, against `--help`.

use test_server::Scene;

use super::pages;
use crate::interop::{XTASK, read, shell};

const PROGRAMS: [&str; 7] = [
    "artifact-tree",
    "deb-collections",
    "mos",
    "oci-attach",
    "productmd",
    "repo-spec",
    "upstreams",
];

const PRODUCTMD_JOBS: [&str; 4] = ["localize", "verify", "upgrade", "downgrade"];

/// Returns the lines of a page's blocks, and the code in its sentences. `console` blocks are run.
fn code_in(page: &str) -> Vec<String> {
    let mut code = Vec::new();
    for (index, piece) in page.split("```").enumerate() {
        if index % 2 == 0 {
            let spans = piece.split('`').skip(1).step_by(2);
            code.extend(spans.map(str::to_owned));
        } else if !piece.starts_with("console") {
            code.extend(piece.replace("\\\n", " ").lines().map(str::to_owned));
        }
    }
    code
}

fn is_program(word: &str) -> bool {
    match word.strip_prefix("productmd-") {
        Some(job) => PRODUCTMD_JOBS.contains(&job),
        None => PROGRAMS.contains(&word),
    }
}

/// Returns the flags in `code` that the program before them does not have.
fn unknown_flags<'a>(code: &'a str, scene: &Scene) -> Vec<&'a str> {
    let mut words = code.split_whitespace();
    let mut names = words.by_ref().filter_map(|word| word.rsplit('/').next());
    let Some(program) = names.find(|name| is_program(name)) else {
        return Vec::new();
    };
    let help_of = |command: &str| shell(scene, &format!("{command} --help")).passes().stdout;

    let mut command = program.to_owned();
    let mut help = help_of(&command);
    let mut flags = Vec::new();
    for word in words {
        // Behind `cargo run`, a bare `--` comes before the program's own words.
        if word.starts_with('-') && word != "--" {
            flags.push(word);
        } else if help.contains("\nCommands:") && help.contains(&format!("\n  {word} ")) {
            command += &format!(" {word}");
            help = help_of(&command);
        }
    }

    // The help describes each flag in a line that starts with its names.
    let lines = help
        .lines()
        .filter(|line| line.trim_start().starts_with('-'));
    let known: Vec<&str> = lines
        .flat_map(|line| line.split([' ', ',', '.', ']']))
        .collect();
    flags.retain(|flag| !known.contains(flag));
    flags
}

#[test]
fn every_flag_that_a_page_gives_to_a_program_exists() {
    let scene = Scene::of(XTASK);

    let mut unknown = Vec::new();
    for page in pages() {
        for code in code_in(&read(&page)) {
            for flag in unknown_flags(&code, &scene) {
                unknown.push(format!("{page}: {flag} in {code}"));
            }
        }
    }

    assert!(unknown.is_empty(), "{unknown:#?}");
}

#[test]
fn a_flag_of_another_command_counts_as_unknown() {
    let code = "ExecStart=/usr/bin/repo-spec clone -r a --prune --why b";

    assert_eq!(unknown_flags(code, &Scene::of(XTASK)), ["--why"]);
}
