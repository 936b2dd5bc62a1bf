//! Parses the INI dialect of Python's `configparser`, and keeps the line of every key.
//!
//! A key is followed by `=` or `:`. A line that is indented further than its key continues that
//! key's value. Of two equal keys the later one counts, and equal sections are merged.

use std::{collections::BTreeMap, fmt::Display};

use config_input::Problem;

const MAX_QUOTE_LENGTH: usize = 80;

/// Values by section, and then by key.
pub(super) type Sections = BTreeMap<String, BTreeMap<String, String>>;

#[derive(Default)]
pub(super) struct Ini {
    pub(super) sections: Sections,
    /// The line of each key, by section and then by key.
    lines: BTreeMap<String, BTreeMap<String, usize>>,
}

/// The key whose value the next line may continue.
#[derive(Clone, Copy)]
struct LastKey<'a> {
    name: &'a str,
    indent: usize,
}

impl Ini {
    pub(super) fn parse(text: &str) -> Result<Self, Vec<Problem>> {
        let mut ini = Self::default();
        let mut problems = Vec::new();
        let mut section = None;
        let mut last_key: Option<LastKey<'_>> = None;

        for (untrimmed, number) in text.lines().zip(1..) {
            let line = untrimmed.trim();
            if line.is_empty() || line.starts_with(['#', ';']) {
                continue;
            }
            if line.contains('\0') {
                let problem = Problem::new("found a NUL, expected text");
                return Err(vec![problem.on_line(number)]);
            }

            if let Some(name) = section_name(line) {
                ini.sections.entry(name.to_owned()).or_default();
                section = Some(name);
                last_key = None;
                continue;
            }
            // This is likely some other file, such as a web page, so one problem is enough.
            let Some(section) = section else {
                return Err(vec![unexpected(line, number, "a [section] first")]);
            };

            let indent = untrimmed.len() - untrimmed.trim_start().len();
            let continued_key = last_key.filter(|key| indent > key.indent);

            // People indent keys, so a line with `=` is a key wherever it starts.
            if let Some((name, value)) = split_key(line)
                && (continued_key.is_none() || line.contains('='))
            {
                ini.insert(section, name, value, number);
                last_key = Some(LastKey { name, indent });
            } else if let Some(key) = continued_key {
                ini.append(section, key.name, line);
            } else {
                problems.push(unexpected(line, number, "key = value"));
            }
        }

        if !problems.is_empty() {
            return Err(problems);
        }
        Ok(ini)
    }

    fn insert(&mut self, section: &str, key: &str, value: &str, line: usize) {
        let values = self.sections.entry(section.to_owned()).or_default();
        values.insert(key.to_owned(), value.to_owned());

        let lines = self.lines.entry(section.to_owned()).or_default();
        lines.insert(key.to_owned(), line);
    }

    fn append(&mut self, section: &str, key: &str, text: &str) {
        let values = self.sections.entry(section.to_owned()).or_default();
        let value = values.entry(key.to_owned()).or_default();

        if !value.is_empty() {
            value.push(' ');
        }
        value.push_str(text);
    }

    /// Removes a key, and returns its value unless that is empty.
    pub(super) fn take(&mut self, section: &str, key: &str) -> Option<String> {
        let value = self.sections.get_mut(section)?.remove(key)?;
        if value.is_empty() { None } else { Some(value) }
    }

    /// Removes a section, and returns its keys.
    pub(super) fn take_section(&mut self, section: &str) -> BTreeMap<String, String> {
        self.sections.remove(section).unwrap_or_default()
    }

    /// Returns the rest of the name of each section that starts with `prefix`.
    pub(super) fn suffixes_after(&self, prefix: &str) -> Vec<String> {
        self.sections
            .keys()
            .filter_map(|name| name.strip_prefix(prefix))
            .map(str::to_owned)
            .collect()
    }

    /// Returns a problem with a key, at its line if the file has that key.
    pub(super) fn problem(&self, section: &str, key: &str, message: impl Display) -> Problem {
        let problem = Problem::new(format!("[{section}] {key}: {message}"));

        match self.lines.get(section).and_then(|lines| lines.get(key)) {
            Some(&line) => problem.on_line(line),
            None => problem,
        }
    }
}

fn section_name(line: &str) -> Option<&str> {
    let (name, _) = line.strip_prefix('[')?.rsplit_once(']')?;
    Some(name.trim())
}

fn split_key(line: &str) -> Option<(&str, &str)> {
    // A key that starts like a section would become one, once it is written with a `]` after it.
    if line.starts_with('[') {
        return None;
    }

    let (key, value) = line.split_once('=').or_else(|| line.split_once(':'))?;
    Some((key.trim_end(), value.trim()))
}

fn unexpected(line: &str, number: usize, expected: &str) -> Problem {
    let quote: String = line.chars().take(MAX_QUOTE_LENGTH).collect();
    Problem::new(format!("found {quote:?}, expected {expected}")).on_line(number)
}
