//! Parses apt's one-line format: `deb [option=value …] URI SUITE COMPONENT…`; see sources.list(5).

use super::{
    apt_entry::{AptEntry, AptOptions},
    findings::{Findings, Place},
    folder::SourceFile,
};

pub(super) fn parse<'a>(file: &'a SourceFile, findings: &mut Findings) -> Vec<AptEntry<'a>> {
    let mut entries = Vec::new();
    for (index, line) in file.text.lines().enumerate() {
        let place = Place {
            file,
            line: index + 1,
        };
        let line = line.split('#').next().unwrap_or_default().trim();
        if line.is_empty() {
            continue;
        }

        // The line is never quoted, since its URI may hold a password.
        match parse_line(line, place) {
            Ok(entry) => entries.push(entry),
            Err(message) => findings.error(place, message),
        }
    }
    entries
}

fn parse_line<'a>(line: &str, place: Place<'a>) -> Result<AptEntry<'a>, &'static str> {
    const INCOMPLETE: &str = "expected deb or deb-src, a URI, a suite and its components";

    let (kind, rest) = line.split_once(char::is_whitespace).ok_or(INCOMPLETE)?;
    let (options, location) = match rest.trim_start().strip_prefix('[') {
        Some(inside) => inside
            .split_once(']')
            .ok_or("the [ before the options is not closed")?,
        None => ("", rest),
    };

    let mut words = split_words(location).into_iter();
    Ok(AptEntry {
        place,
        kind: kind.to_owned(),
        uri: words.next().ok_or(INCOMPLETE)?,
        suite: words.next().ok_or(INCOMPLETE)?,
        components: words.collect(),
        options: parse_options(options)?,
    })
}

fn parse_options(text: &str) -> Result<AptOptions, &'static str> {
    let mut options = AptOptions::default();
    for option in split_words(text) {
        let (name, value) = option
            .split_once('=')
            .ok_or("found an option without =, expected one such as arch=amd64")?;

        let field = match name {
            "arch" => "architectures",
            "arch+" => "architectures-add",
            "arch-" => "architectures-remove",
            other => other,
        };
        options.set(field, value);
    }
    Ok(options)
}

/// Quotes and brackets keep a word together, as in `cdrom:[Debian 12]/`.
fn split_words(text: &str) -> Vec<String> {
    let mut is_quoted = false;
    let mut is_in_brackets = false;
    let words = text.split(|letter: char| {
        match letter {
            '"' => is_quoted = !is_quoted,
            '[' | ']' => is_in_brackets = letter == '[',
            _ => {}
        }
        letter.is_whitespace() && !is_quoted && !is_in_brackets
    });

    words
        .filter(|word| !word.is_empty())
        .map(|word| word.replace('"', ""))
        .collect()
}
