//! pip's requirements files.

use artifact_types::RelativePath;

use super::{Collector, Purpose};

/// A comment starts at a `#` that no other character is right before.
pub(super) fn without_comment(line: &str) -> &str {
    let start = line
        .match_indices('#')
        .find(|(at, _)| *at == 0 || line[..*at].ends_with(char::is_whitespace));
    line[..start.map_or(line.len(), |(at, _)| at)].trim()
}

/// The value of an option that is written `-r X`, `-rX`, `--requirement X` or `--requirement=X`.
fn option<'a>(line: &'a str, short: &str, long: &str) -> Option<&'a str> {
    let value = line
        .strip_prefix(long)
        .and_then(|rest| rest.strip_prefix([' ', '\t', '=']))
        .or(line.strip_prefix(short));
    Some(value?.trim().trim_matches(['"', '\'']))
}

impl Collector<'_> {
    pub(super) fn pip(&mut self, path: &RelativePath, text: &str, purpose: Purpose<'_>) {
        let mut lines = text.lines().zip(1..);
        while let Some((first, number)) = lines.next() {
            let mut whole = first.to_owned();
            while whole.ends_with('\\') && !first.trim_start().starts_with('#') {
                whole.pop();
                whole.extend(lines.next().map(|(line, _)| line));
            }
            let line = without_comment(&whole);
            if let Some(included) = option(line, "-r", "--requirement") {
                self.include(path, included, purpose);
            } else if let Some(editable) = option(line, "-e", "--editable") {
                self.warn(
                    format_args!("{path}:{number}"),
                    format_args!("the editable {editable:?} is not listed"),
                );
            } else if !line.is_empty() && !line.starts_with('-') {
                // Options such as --hash follow the requirement.
                let end = line
                    .match_indices("--")
                    .find(|(at, _)| line[..*at].ends_with(char::is_whitespace));
                self.add(
                    path,
                    Some(number),
                    line[..end.map_or(line.len(), |(at, _)| at)].trim_end(),
                    purpose,
                );
            }
        }
    }
}
