//! Builds line-based output from text that packages, servers and users supply.

/// Joins lines, and escapes the control characters in each, so that no text can forge a line.
pub fn join_lines(lines: impl IntoIterator<Item = String>) -> String {
    let mut text = String::new();
    for line in lines {
        for character in line.chars() {
            match character {
                '\u{2028}' | '\u{2029}' => text.extend(character.escape_unicode()),
                control if control.is_control() => text.extend(control.escape_default()),
                printable => text.push(printable),
            }
        }
        text.push('\n');
    }
    text
}
