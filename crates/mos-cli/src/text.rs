//! Builds line-based output from text that packages, servers and users supply.

use cli_support::one_line;

/// Joins lines, and escapes the control characters in each, so that no text can forge a line.
pub fn join_lines(lines: impl IntoIterator<Item = String>) -> String {
    let mut text = String::new();
    for line in lines {
        text.push_str(&one_line(&line));
        text.push('\n');
    }
    text
}
