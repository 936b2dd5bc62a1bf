//! Prints results and messages.

use std::{
    fmt::Display,
    io::{self, Write},
};

use anyhow::Context;
use clap::builder::styling::AnsiColor;
use serde::Serialize;

use crate::status_area::print_above;

#[derive(Clone, Copy)]
pub(crate) enum Severity {
    Error,
    Warning,
    Hint,
}

/// Prints lines to standard output.
///
/// # Errors
///
/// Fails if they cannot be written. A closed pipe is no error, since `head` closes it on purpose.
pub fn print(text: impl Display) -> anyhow::Result<()> {
    let text = without_control_characters(text.to_string().trim_end());
    if text.is_empty() {
        return Ok(());
    }

    match print_above(|| writeln!(io::stdout().lock(), "{text}")) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Prints `report` to standard output as JSON.
///
/// # Errors
///
/// Fails as [`print()`] does.
pub fn print_json(report: &impl Serialize) -> anyhow::Result<()> {
    print(serde_json::to_string_pretty(report)?)
}

/// Joins one line for each item.
pub fn lines<T>(items: &[T], line: impl Fn(&T) -> String) -> String {
    let lines: Vec<String> = items.iter().map(line).collect();
    lines.join("\n")
}

/// Escapes line breaks and other control characters, so that stored text cannot forge a line.
pub fn one_line(text: &str) -> String {
    let mut line = String::new();
    for character in text.chars() {
        // Some viewers also break lines at Unicode's two separators.
        if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}') {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

/// Prints lines to standard error.
pub fn print_error_line(text: impl Display) {
    let text = without_control_characters(&text.to_string());
    // If standard error cannot be written, there is nowhere left to say so.
    let _ = print_above(|| writeln!(io::stderr().lock(), "{text}"));
}

/// Prints lines to standard error, each with a label, so that `grep` finds all of them.
pub(crate) fn print_labelled(severity: Severity, text: &str) {
    let (label, colour) = match severity {
        Severity::Error => ("error", AnsiColor::Red),
        Severity::Warning => ("warning", AnsiColor::Yellow),
        Severity::Hint => ("hint", AnsiColor::Cyan),
    };
    let style = colour.on_default().bold();

    print_above(|| {
        let mut stderr = anstream::stderr().lock();
        for line in without_control_characters(text).lines() {
            let _ = writeln!(stderr, "{style}{label}:{style:#} {line}");
        }
    });
}

/// Names come from metadata and servers, and must not be able to steer the terminal.
pub(crate) fn without_control_characters(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() && character != '\n',
        "\u{fffd}",
    )
}
