//! The patterns that leave packages out of a whole repository.

use config_input::{Field, Mapping, NodeValue, Reader};
use regex_lite::Regex;

const KEYS: [&str; 2] = ["name", "group"];

/// Leaves out the packages that match all of its patterns.
///
/// A pattern is exact text, or a `/regular expression/` that must match from the start.
#[derive(Clone, Debug)]
pub struct Exclusion {
    name: Option<Regex>,
    group: Option<Regex>,
}

impl Exclusion {
    /// Tells whether a package is left out. The group of a deb is its `Section`.
    pub fn matches(&self, name: &str, group: &str) -> bool {
        let name_matches = self
            .name
            .as_ref()
            .is_none_or(|pattern| pattern.is_match(name));
        let group_matches = self
            .group
            .as_ref()
            .is_none_or(|pattern| pattern.is_match(group));
        name_matches && group_matches
    }

    pub(crate) fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        let entry = reader.mapping(field, &KEYS)?;

        // Elsewhere an unknown key is only a warning. Here, ignoring it would leave out more than
        // was meant.
        let has_pattern = KEYS.iter().any(|key| entry.get(key).is_some());
        if has_unknown_key(field) || !has_pattern {
            return reader.report(field, "expected the keys name, group or both, and no other");
        }

        Some(Self {
            name: read_pattern(reader, &entry, "name"),
            group: read_pattern(reader, &entry, "group"),
        })
    }
}

fn has_unknown_key(field: &Field) -> bool {
    let NodeValue::Map(entries) = &field.node.value else {
        return false;
    };
    entries.iter().any(|(key, ..)| !KEYS.contains(&&**key))
}

fn read_pattern(reader: &mut Reader<'_>, entry: &Mapping, key: &str) -> Option<Regex> {
    let field = entry.get(key)?;
    // No variables are filled in, since `$` ends many an expression.
    let text = reader.literal(&field)?;

    let between_slashes = text
        .strip_prefix('/')
        .and_then(|rest| rest.strip_suffix('/'));
    let anchored = match between_slashes {
        Some(expression) => format!("^(?:{expression})"),
        None => format!("^{}$", regex_lite::escape(&text)),
    };
    match Regex::new(&anchored) {
        Ok(pattern) => Some(pattern),
        Err(error) => reader.refuse(&field, format_args!("a regular expression: {error}")),
    }
}
