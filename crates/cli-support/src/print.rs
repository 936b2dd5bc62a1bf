//! Prints results and messages.

use std::{
    fmt::Display,
    io::{self, BufWriter, Write},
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

    ignore_closed_pipe(print_above(|| writeln!(io::stdout().lock(), "{text}")))
}

/// Prints `report` to standard output as JSON.
///
/// # Errors
///
/// Fails as [`print()`] does.
pub fn print_json(report: &impl Serialize) -> anyhow::Result<()> {
    // A dry run's report can have hundreds of megabytes, so it is never held as text.
    let written = print_above(|| {
        let mut stdout = Harmless(BufWriter::new(io::stdout().lock()));
        serde_json::to_writer_pretty(&mut stdout, report)?;
        writeln!(stdout)?;
        stdout.flush()
    });
    ignore_closed_pipe(written)
}

fn ignore_closed_pipe(written: io::Result<()>) -> anyhow::Result<()> {
    match written {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Replaces the control characters that JSON leaves unescaped. Each write must be whole characters.
struct Harmless<W>(W);

impl<W: Write> Write for Harmless<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.iter().all(|&byte| byte < 0x7f) {
            self.0.write_all(bytes)?;
        } else {
            let text = without_control_characters(&String::from_utf8_lossy(bytes));
            self.0.write_all(text.as_bytes())?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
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
