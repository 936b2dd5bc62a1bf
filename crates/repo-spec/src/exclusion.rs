//! The patterns that leave packages out of a whole repository.

use config_input::{Field, Mapping, NodeValue, Problems, Reader};
use regex_lite::Regex;
use serde::{Serialize, Serializer};

use crate::{
    deserialize_through,
    wire::{self, ExclusionEntry},
};

const KEYS: [&str; 2] = ["name", "group"];

/// Leaves out the packages that match all of its patterns.
///
/// A pattern is exact text, or a `/regular expression/` that must match from the start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exclusion {
    name: Option<Pattern>,
    group: Option<Pattern>,
}

#[derive(Clone, Debug)]
struct Pattern {
    /// The pattern as it was written.
    text: String,
    expression: Regex,
}

deserialize_through!(Exclusion, ExclusionEntry, Exclusion::from_entry);

impl Exclusion {
    /// Leaves out the packages whose name matches `pattern`.
    ///
    /// # Errors
    ///
    /// Fails if `pattern` is between slashes, and is no regular expression.
    pub fn by_name(pattern: impl Into<String>) -> Result<Self, Problems> {
        Self::from_entry(&ExclusionEntry {
            name: Some(pattern.into()),
            group: None,
        })
    }

    /// Leaves out the packages whose group matches `pattern`.
    ///
    /// # Errors
    ///
    /// Fails as [`by_name`](Self::by_name) does.
    pub fn by_group(pattern: impl Into<String>) -> Result<Self, Problems> {
        Self::from_entry(&ExclusionEntry {
            name: None,
            group: Some(pattern.into()),
        })
    }

    /// Sets the pattern that the group must match as well.
    ///
    /// # Errors
    ///
    /// Fails as [`by_name`](Self::by_name) does.
    pub fn with_group(mut self, pattern: impl Into<String>) -> Result<Self, Problems> {
        self.group = Self::by_group(pattern)?.group;
        Ok(self)
    }

    /// Tells whether a package is left out. The group of a deb is its `Section`.
    pub fn matches(&self, name: &str, group: &str) -> bool {
        let name_matches = self
            .name
            .as_ref()
            .is_none_or(|pattern| pattern.expression.is_match(name));
        let group_matches = self
            .group
            .as_ref()
            .is_none_or(|pattern| pattern.expression.is_match(group));
        name_matches && group_matches
    }

    fn from_entry(entry: &ExclusionEntry) -> Result<Self, Problems> {
        wire::check("the exclusion", entry, Self::read)
    }

    pub(crate) fn to_entry(&self) -> ExclusionEntry {
        ExclusionEntry {
            name: self.name.as_ref().map(|pattern| pattern.text.clone()),
            group: self.group.as_ref().map(|pattern| pattern.text.clone()),
        }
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

impl Serialize for Exclusion {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_entry().serialize(serializer)
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Eq for Pattern {}

fn has_unknown_key(field: &Field) -> bool {
    let NodeValue::Map(entries) = &field.node.value else {
        return false;
    };
    entries.iter().any(|(key, ..)| !KEYS.contains(&&**key))
}

fn read_pattern(reader: &mut Reader<'_>, entry: &Mapping, key: &str) -> Option<Pattern> {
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
        Ok(expression) => Some(Pattern { text, expression }),
        Err(error) => reader.refuse(&field, format_args!("a regular expression: {error}")),
    }
}
