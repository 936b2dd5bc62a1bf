//! Runs the `console` blocks of every page, and compares what they print with what the page shows.
//!
//! docs/development.md tells how to write such a block.

use super::{
    pages,
    session::{self, Outcome},
    steps::{Step, steps_of},
};
use crate::interop::read;

/// Ends a command that is shown to fail. Any other must succeed.
const FAILURE_NOTE: &str = "# exits with 1";

/// `…` in what is shown stands for any text within its line. Alone in a line, it stands for any
/// number of lines.
fn fits(printed: &[&str], shown: &[&str]) -> bool {
    match (printed, shown) {
        (_, []) => printed.is_empty(),
        (_, ["…", rest @ ..]) => {
            (0..=printed.len()).any(|skipped| fits(&printed[skipped..], rest))
        }
        ([], _) => false,
        ([line, later @ ..], [pattern, rest @ ..]) => line_fits(line, pattern) && fits(later, rest),
    }
}

fn line_fits(line: &str, pattern: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('…') else {
        return line == pattern;
    };
    let Some(line) = line.strip_prefix(start) else {
        return false;
    };

    let mut offsets = (0..=line.len()).filter(|&offset| line.is_char_boundary(offset));
    offsets.any(|offset| line_fits(&line[offset..], rest))
}

fn text_fits(printed: &str, shown: &str) -> bool {
    fits(
        &Vec::from_iter(printed.lines()),
        &Vec::from_iter(shown.lines()),
    )
}

fn command_of(step: &Step) -> &str {
    let (Step::Shown { command, .. } | Step::Hidden { command }) = step;
    command
}

fn is_as_described(step: &Step, outcome: &Outcome) -> bool {
    match step {
        Step::Hidden { .. } => outcome.has_passed,
        Step::Shown { command, output } => {
            let should_pass = !command.ends_with(FAILURE_NOTE);
            outcome.has_passed == should_pass && text_fits(&outcome.printed, output)
        }
    }
}

#[test]
fn the_examples_print_what_their_pages_show() {
    let mut differences = String::new();
    let mut count = 0;

    for page in pages() {
        let steps = steps_of(&read(&page));
        let commands: Vec<&str> = steps.iter().map(command_of).collect();

        for (step, outcome) in steps.iter().zip(session::run(&commands)) {
            count += 1;
            if !is_as_described(step, &outcome) {
                let verdict = if outcome.has_passed {
                    "passes"
                } else {
                    "fails"
                };
                let command = command_of(step);
                differences += &format!("\n{page}: {verdict}:\n$ {command}\n{}", outcome.printed);
            }
        }
    }

    assert!(differences.is_empty(), "{differences}");
    assert!(count > 100, "only {count} commands were found");
}

#[test]
fn an_ellipsis_excuses_only_its_own_place() {
    assert!(text_fits("a 12 KiB\n", "a … KiB\n"));
    assert!(text_fits("a\nb\nc\nd\n", "a\n…\nd\n"));

    assert!(!text_fits("a 12 MiB\n", "a … KiB\n"));
    assert!(!text_fits("a 12 KiB\nmore\n", "a … KiB\n"));
    assert!(!text_fits("sha256:12\nwarning: odd\n", "sha256:…\n"));
}
