//! Prints results, and plain lines of standard error.

use std::{
    fmt::Display,
    io::{self, BufWriter, Write},
    sync::atomic::{AtomicBool, Ordering},
};

use anyhow::Context;
use serde::Serialize;

use crate::status_area::print_above;

/// Nobody reads more lines of failures, and they would bury the result in a CI log.
pub(crate) const MAX_LINES: usize = 100;

static HAS_PRINTED: AtomicBool = AtomicBool::new(false);

/// Whether a result has gone to standard output.
pub(crate) fn has_printed_result() -> bool {
    HAS_PRINTED.load(Ordering::Relaxed)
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

    finish_result(print_above(|| writeln!(io::stdout().lock(), "{text}")))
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
    finish_result(written)
}

fn finish_result(written: io::Result<()>) -> anyhow::Result<()> {
    HAS_PRINTED.store(true, Ordering::Relaxed);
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

/// Joins lines that each tell of a failure. Past a hundred, the rest are only counted.
pub fn failure_lines(lines: impl IntoIterator<Item = String>) -> String {
    let mut lines = lines.into_iter();
    let mut shown: Vec<String> = lines.by_ref().take(MAX_LINES).collect();

    let more = lines.count();
    if more > 0 {
        shown.push(format!("and {more} more; --format json lists them all"));
    }
    shown.join("\n")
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

/// Names come from metadata and servers, and must not be able to steer the terminal.
pub(crate) fn without_control_characters(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() && character != '\n',
        "\u{fffd}",
    )
}
