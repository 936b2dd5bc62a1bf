//! Runs the `console` blocks of the docs, and compares what they print with what the page shows.
//!
//! A line that starts with `$ ` is a command, and the lines below it are its output. In those, `…`
//! stands for any text.

use std::os::unix::fs::symlink;

use super::*;

/// The pages whose examples need nothing but a checkout. Each runs in a folder of its own.
const PAGES: [&str; 5] = [
    "README.md",
    "docs/air-gap.md",
    "docs/ci.md",
    "docs/nightly.md",
    "docs/start.md",
];

struct Example {
    command: String,
    shown: String,
}

fn examples_of(page: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    for line in blocks(page, "console").concat().lines() {
        match line.strip_prefix("$ ") {
            Some(command) => examples.push(Example {
                command: command.to_owned(),
                shown: String::new(),
            }),
            None => examples.last_mut().unwrap().shown += &format!("{line}\n"),
        }
    }
    examples
}

fn fits(printed: &str, shown: &str) -> bool {
    let Some((start, rest)) = shown.split_once('…') else {
        return printed == shown;
    };
    let Some(printed) = printed.strip_prefix(start) else {
        return false;
    };
    printed
        .char_indices()
        .any(|(offset, _)| fits(&printed[offset..], rest))
}

#[test]
fn the_examples_print_what_their_pages_show() {
    for page in PAGES {
        let scene = Scene::of(XTASK);
        symlink(repository("fixtures"), scene.path("fixtures")).unwrap();
        let examples = examples_of(page);
        assert!(!examples.is_empty(), "{page}");

        for Example { command, shown } in examples {
            // Through one pipe, the two streams keep their order.
            let printed = shell(&scene, &format!("exec 2>&1; {command}")).stdout;

            assert!(
                fits(&printed, &shown),
                "{page}: {command}\n{printed}\nThe page shows:\n{shown}"
            );
        }
    }
}

#[test]
fn an_ellipsis_excuses_only_its_own_place() {
    assert!(fits("a 12 KiB\n", "a … KiB\n"));
    assert!(!fits("a 12 MiB\n", "a … KiB\n"));
    assert!(!fits("a 12 KiB\nmore\n", "a … KiB\n"));
}
