//! The patterns that leave packages out of a whole repository.

use std::fmt;

use config_input::{Field, Mapping, NodeValue, Problems, Reader};
use regex_lite::Regex;
use serde::{Serialize, Serializer};

use crate::{
    deserialize_through,
    wildcard::Wildcard,
    wire::{self, ExclusionEntry, PatternItem},
};

const KEYS: [&str; 2] = ["name", "group"];

/// Leaves out the packages that match all of its patterns.
///
/// A pattern is text with [wildcards](Wildcard), or a `/regular expression/` that must match from
/// the start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exclusion {
    name: Option<Pattern>,
    group: Option<Pattern>,
}

#[derive(Clone, Debug)]
struct Pattern {
    /// The pattern as it was written.
    text: String,
    matcher: Matcher,
}

#[derive(Clone, Debug)]
enum Matcher {
    Wildcard(Wildcard),
    Expression(Regex),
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
        matches_if_any(self.name.as_ref(), name) && matches_if_any(self.group.as_ref(), group)
    }

    /// Does [`matches`](Self::matches), and also lets the pattern of the name be one such as
    /// `*.i686` or `kernel-5.14*`.
    pub fn matches_package(&self, name: &str, version: &str, arch: &str, group: &str) -> bool {
        let name_matches = match self.name.as_ref().map(|pattern| &pattern.matcher) {
            Some(Matcher::Wildcard(wildcard)) => wildcard.matches_package(name, version, arch),
            Some(Matcher::Expression(expression)) => expression.is_match(name),
            None => true,
        };
        name_matches && matches_if_any(self.group.as_ref(), group)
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

    /// A pattern for the name alone is written bare.
    pub(crate) fn to_item(&self) -> PatternItem {
        match (&self.name, &self.group) {
            (Some(name), None) => PatternItem::Name(name.text.clone()),
            _ => PatternItem::Mapping(self.to_entry()),
        }
    }

    /// Reads a mapping, or a bare pattern for the name.
    pub(crate) fn read_name_or_mapping(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        if !matches!(field.node.value, NodeValue::Text(_)) {
            return Self::read(reader, field);
        }
        Some(Self {
            name: Some(Pattern::read(reader, field)?),
            group: None,
        })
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

impl fmt::Display for Exclusion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_ref().map_or("*", |pattern| &pattern.text);
        match &self.group {
            Some(group) => write!(formatter, "{name} in the group {}", group.text),
            None => formatter.write_str(name),
        }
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

/// A pattern that is absent matches everything.
fn matches_if_any(pattern: Option<&Pattern>, text: &str) -> bool {
    match pattern.map(|pattern| &pattern.matcher) {
        Some(Matcher::Wildcard(wildcard)) => wildcard.matches(text),
        Some(Matcher::Expression(expression)) => expression.is_match(text),
        None => true,
    }
}

fn read_pattern(reader: &mut Reader<'_>, entry: &Mapping, key: &str) -> Option<Pattern> {
    Pattern::read(reader, &entry.get(key)?)
}

impl Pattern {
    fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        // No variables are filled in, since `$` ends many an expression.
        let text = reader.literal(field)?;

        let between_slashes = text
            .strip_prefix('/')
            .and_then(|rest| rest.strip_suffix('/'));
        let matcher = match between_slashes {
            None => Matcher::Wildcard(Wildcard::new(&text)),
            Some(expression) => match Regex::new(&format!("^(?:{expression})")) {
                Ok(expression) => Matcher::Expression(expression),
                Err(error) => {
                    return reader.refuse(field, format_args!("a regular expression: {error}"));
                }
            },
        };
        Some(Self { text, matcher })
    }
}
