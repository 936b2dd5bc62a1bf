//! The INI dialect of Python's `configparser`, with the line of every value.

use std::collections::BTreeMap;

use config_input::Problem;

pub(super) type Sections = BTreeMap<String, BTreeMap<String, String>>;

#[derive(Default)]
pub(super) struct Ini {
    pub(super) sections: Sections,
    lines: BTreeMap<(String, String), usize>,
}

impl Ini {
    pub(super) fn parse(text: &str) -> Result<Self, Vec<Problem>> {
        let (mut ini, mut problems) = (Self::default(), Vec::new());
        let mut section: Option<&str> = None;
        let mut open_value: Option<(&str, usize)> = None;
        for (raw, number) in text.lines().zip(1..) {
            let (line, indent) = (raw.trim(), raw.len() - raw.trim_start().len());
            let header = line
                .strip_prefix('[')
                .and_then(|rest| rest.rsplit_once(']'))
                .map(|(name, _)| name.trim());
            // A key that starts like a section would become one, once it is written before a value with `]`.
            let pair = line
                .split_once('=')
                .or_else(|| line.split_once(':'))
                .filter(|_| !line.starts_with('['));
            match (section, header, pair) {
                _ if line.is_empty() || line.starts_with(['#', ';']) => {}
                _ if line.contains('\0') => {
                    return Err(vec![
                        Problem::new("found a NUL, expected text").on_line(number),
                    ]);
                }
                (_, Some(name), _) => {
                    ini.sections.entry(name.to_owned()).or_default();
                    (section, open_value) = (Some(name), None);
                }
                (Some(section), _, Some((key, value)))
                    if line.contains('=') || open_value.is_none_or(|open| indent <= open.1) =>
                {
                    let key = key.trim_end();
                    ini.sections
                        .entry(section.to_owned())
                        .or_default()
                        .insert(key.to_owned(), value.trim().to_owned());
                    ini.lines
                        .insert((section.to_owned(), key.to_owned()), number);
                    open_value = Some((key, indent));
                }
                _ => match section.zip(open_value.filter(|open| indent > open.1)) {
                    Some((section, (key, _))) => {
                        let value = ini
                            .sections
                            .entry(section.to_owned())
                            .or_default()
                            .entry(key.to_owned())
                            .or_default();
                        value.extend([if value.is_empty() { "" } else { " " }, line]);
                    }
                    None => {
                        let found: String = line.chars().take(80).collect();
                        let expected = if section.is_some() {
                            "key = value"
                        } else {
                            "a [section] first"
                        };
                        problems.push(
                            Problem::new(format!("found {found:?}, expected {expected}"))
                                .on_line(number),
                        );
                        if section.is_none() {
                            break;
                        }
                    }
                },
            }
        }
        if problems.is_empty() {
            Ok(ini)
        } else {
            Err(problems)
        }
    }

    /// Removes a key, and returns its value unless that is empty.
    pub(super) fn take(&mut self, section: &str, key: &str) -> Option<String> {
        self.sections
            .get_mut(section)?
            .remove(key)
            .filter(|value| !value.is_empty())
    }

    pub(super) fn problem(
        &self,
        section: &str,
        key: &str,
        message: impl std::fmt::Display,
    ) -> Problem {
        let problem = Problem::new(format!("[{section}] {key}: {message}"));
        match self.lines.get(&(section.to_owned(), key.to_owned())) {
            Some(line) => problem.on_line(*line),
            None => problem,
        }
    }
}
