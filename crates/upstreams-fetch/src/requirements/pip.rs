//! Parses pip's requirements files.

use super::statement::{Purpose, Statement};
use crate::logins::line_without_secret;

pub(super) fn parse(text: &str, purpose: &Purpose) -> Vec<Statement> {
    let mut statements = Vec::new();

    let mut lines = text.lines().zip(1..);
    while let Some((first, number)) = lines.next() {
        // A backslash continues a line, but not a comment.
        let is_comment = first.trim_start().starts_with('#');
        let mut joined = first.to_owned();
        while joined.ends_with('\\') && !is_comment {
            joined.pop();
            if let Some((next, _)) = lines.next() {
                joined.push_str(next);
            }
        }

        statements.extend(parse_line(without_comment(&joined), number, purpose));
    }
    statements
}

fn parse_line(line: &str, number: usize, purpose: &Purpose) -> Option<Statement> {
    if let Some(reference) = option_value(line, "-r", "--requirement") {
        return Some(Statement::include(reference, purpose));
    }
    if let Some(editable) = option_value(line, "-e", "--editable") {
        let message = format!(
            "the editable {:?} is not listed",
            line_without_secret(editable)
        );
        return Some(Statement::Warning {
            message,
            line: Some(number),
        });
    }

    // Other options, such as --index-url, say where to look and not what is needed.
    if line.is_empty() || line.starts_with('-') {
        return None;
    }

    // Options such as --hash may follow the requirement.
    Some(Statement::require(
        before_word_starting(line, "--"),
        Some(number),
        purpose,
    ))
}

/// A `#` inside a word, as in the fragment of a URL, starts no comment.
pub(super) fn without_comment(line: &str) -> &str {
    before_word_starting(line, "#")
}

/// The part of `line` before the first word that starts with `marker`, without white space around
/// it.
fn before_word_starting<'a>(line: &'a str, marker: &str) -> &'a str {
    for (position, _) in line.match_indices(marker) {
        let before = &line[..position];
        if before.is_empty() || before.ends_with(char::is_whitespace) {
            return before.trim();
        }
    }
    line.trim()
}

/// The value of an option that is written `-r X`, `-rX`, `--requirement X` or `--requirement=X`.
fn option_value<'a>(line: &'a str, short: &str, long: &str) -> Option<&'a str> {
    let value = match line.strip_prefix(long) {
        Some(rest) => rest.strip_prefix([' ', '\t', '='])?,
        None => line.strip_prefix(short)?,
    };
    Some(value.trim().trim_matches(['"', '\'']))
}
