//! A collection, and its settings.

use std::{collections::BTreeMap, time::Duration};

use config_input::{Checked, Field, Input, Problems, Reader};
use jiff::fmt::rfc2822::DateTimeParser;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Category, CollectionName, Error, Item, Record,
    name::{check_word, check_words},
};

/// The fields of `Release` that publishing computes, so that a suite may not set them.
pub(crate) const COMPUTED_FIELDS: [&str; 7] = [
    "Date",
    "Acquire-By-Hash",
    "No-Support-for-Architecture-all",
    "MD5Sum",
    "SHA1",
    "SHA256",
    "SHA512",
];

/// A collection of a store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Collection {
    #[serde(skip)]
    pub(crate) id: i64,
    /// Its name, as `NAME@CATEGORY`.
    pub name: CollectionName,
    /// Its settings.
    pub data: CollectionData,
    /// Who created it, when and why.
    pub created: Record,
}

impl Collection {
    /// The name under which a deleted collection keeps its history, and frees its own.
    pub(crate) fn name_when_deleted(&self) -> Result<CollectionName, Error> {
        CollectionName::new(&format!("deleted~{}", self.id), self.name.category())
    }

    pub(crate) fn is_deleted(&self) -> bool {
        self.name_when_deleted().is_ok_and(|name| name == self.name)
    }

    /// Returns the names that a suite goes by: its own, then its `Suite` and `Codename`.
    pub(crate) fn distribution_names(&self) -> Vec<&str> {
        let mut names = vec![self.name.name()];
        for field in ["Suite", "Codename"] {
            if let Some(name) = self.data.release_field(field)
                && !names.contains(&name)
            {
                names.push(name);
            }
        }
        names
    }
}

/// A collection with its items.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Contents {
    /// The collection.
    #[serde(flatten)]
    pub collection: Collection,
    /// Its active items.
    pub items: Vec<Item>,
}

/// The data of a collection. Environments have none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct CollectionData {
    /// For a suite or an archive, whether a name in the pool may stand for another file once the
    /// first is removed.
    pub may_reuse_versions: bool,
    /// For a suite, fields of its Release file.
    pub release_fields: BTreeMap<String, String>,
    /// For a suite, how long each published Release is valid, such as `7d` or `12h`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub valid_for: Option<String>,
    /// For a suite, which of `Suite` and `Codename` its Release leaves out. An import sets this,
    /// because apt asks its user when a field appears.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub omitted_fields: Vec<String>,
}

fn known_keys(category: Category) -> &'static [&'static str] {
    match category {
        Category::Suite => &[
            "may_reuse_versions",
            "release_fields",
            "valid_for",
            "omitted_fields",
        ],
        Category::Archive => &["may_reuse_versions"],
        Category::Environments => &[],
    }
}

impl CollectionData {
    /// Sets [`may_reuse_versions`](Self::may_reuse_versions).
    #[must_use]
    pub fn with_may_reuse_versions(mut self, may_reuse_versions: bool) -> Self {
        self.may_reuse_versions = may_reuse_versions;
        self
    }

    /// Adds one of the [`release_fields`](Self::release_fields). It is checked when the collection
    /// is created.
    #[must_use]
    pub fn with_release_field(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.release_fields.insert(name.into(), value.into());
        self
    }

    /// Sets [`valid_for`](Self::valid_for), to the second.
    #[must_use]
    pub fn with_valid_for(mut self, valid_for: Duration) -> Self {
        self.valid_for = Some(format!("{}s", valid_for.as_secs()));
        self
    }

    /// Returns one of the release fields, whose name may be in any case.
    pub(crate) fn release_field(&self, name: &str) -> Option<&str> {
        let mut fields = self.release_fields.iter();
        let (_, value) = fields.find(|(field, _)| field.eq_ignore_ascii_case(name))?;
        Some(value)
    }

    /// Reads the data from YAML or JSON. A key that `category` does not have gives a warning.
    ///
    /// # Errors
    ///
    /// Returns every problem in the file. A key that looks like a mistyped one is among them.
    pub fn read(input: &Input, category: Category) -> Result<Checked<Self>, Problems> {
        let keys = known_keys(category);
        Reader::read(input, None, |reader, top| {
            let top = reader.mapping(top, keys)?;

            for (key, field) in reader.entries(&top.field)? {
                if let Some(similar) = config_input::closest_match(&key, keys.iter().copied())
                    && similar != key
                {
                    reader.report::<()>(
                        &field,
                        format_args!("this key is unknown; is {similar:?} meant?"),
                    );
                }
            }

            let mut data = Self::default();
            if keys.contains(&"may_reuse_versions")
                && let Some(field) = top.get("may_reuse_versions")
            {
                data.may_reuse_versions = reader.boolean(&field).unwrap_or(false);
            }
            if keys.contains(&"release_fields")
                && let Some(field) = top.get("release_fields")
            {
                data.release_fields = read_release_fields(reader, &field);
            }
            if category == Category::Suite {
                if let Some(field) = top.get("valid_for") {
                    data.valid_for = read_checked(reader, &field, validity_seconds);
                }
                if let Some(list) = top.get("omitted_fields") {
                    let read_name = |reader: &mut Reader<'_>, field: &Field| {
                        read_checked(reader, field, check_omitted)
                    };
                    data.omitted_fields = reader.list(&list, read_name).unwrap_or_default();
                }
            }
            Some(data)
        })
    }

    /// Applies the rules of [`read`](Self::read) to data that a caller has built in code.
    pub(crate) fn check(&self, category: Category) -> Result<(), Error> {
        let keys = [
            ("may_reuse_versions", self.may_reuse_versions),
            ("release_fields", !self.release_fields.is_empty()),
            ("valid_for", self.valid_for.is_some()),
            ("omitted_fields", !self.omitted_fields.is_empty()),
        ];
        for (key, is_set) in keys {
            if is_set && !known_keys(category).contains(&key) {
                return Err(Error::malformed(
                    key,
                    format_args!("no such key in the data of {category}"),
                ));
            }
        }

        for (name, value) in &self.release_fields {
            check_release_field(name, value)?;
        }
        if let Some(valid_for) = &self.valid_for {
            validity_seconds(valid_for)?;
        }
        for name in &self.omitted_fields {
            check_omitted(name)?;
        }
        Ok(())
    }
}

fn read_checked<T>(
    reader: &mut Reader<'_>,
    field: &Field,
    check: fn(&str) -> Result<T, Error>,
) -> Option<String> {
    let text = reader.literal(field)?;
    match check(&text) {
        Ok(_) => Some(text),
        Err(error) => reader.report(field, error),
    }
}

fn check_omitted(name: &str) -> Result<(), Error> {
    match name {
        "Suite" | "Codename" => Ok(()),
        _ => Err(Error::malformed(name, "Suite or Codename")),
    }
}

/// Reads a value of `valid_for`.
pub(crate) fn validity_seconds(text: &str) -> Result<i64, Error> {
    const UNITS: [(char, i64); 5] = [
        ('s', 1),
        ('m', 60),
        ('h', 3600),
        ('d', 86_400),
        ('w', 604_800),
    ];
    const MAX_SECONDS: i64 = 36_500 * 86_400;

    for (unit, length) in UNITS {
        if let Some(number) = text.strip_suffix(unit)
            && let Ok(number) = number.parse::<u32>()
        {
            let seconds = i64::from(number) * length;
            if (1..=MAX_SECONDS).contains(&seconds) {
                return Ok(seconds);
            }
        }
    }
    Err(Error::malformed(text, "a duration such as 12h, 7d or 2w"))
}

/// Reads `Date` or `Valid-Until` as seconds since 1970.
pub(crate) fn parse_release_date(text: &str) -> Option<i64> {
    let parser = DateTimeParser::new().relaxed_weekday(true);
    Some(parser.parse_timestamp(text).ok()?.as_second())
}

fn read_release_fields(reader: &mut Reader<'_>, mapping: &Field) -> BTreeMap<String, String> {
    let mut fields = BTreeMap::new();
    for (name, field) in reader.entries(mapping).unwrap_or_default() {
        // The literal text keeps `Version: 1.10` from becoming the number 1.1.
        let Some(value) = reader.literal(&field) else {
            continue;
        };
        if let Err(error) = check_release_field(&name, value.trim()) {
            reader.report::<()>(&field, error);
            continue;
        }
        fields.insert(name, value.trim().to_owned());
    }
    fields
}

pub(crate) fn check_release_field(name: &str, value: &str) -> Result<(), Error> {
    // Field names are not case-sensitive in Debian's formats.
    let is_named = |other: &str| other.eq_ignore_ascii_case(name);

    check_word(name, "a field's name")?;
    if COMPUTED_FIELDS.into_iter().any(is_named) {
        return Err(Error::malformed(
            name,
            "a field that publishing does not work out itself",
        ));
    }
    if value.is_empty() || value.contains(char::is_control) {
        return Err(Error::malformed(value, "one line of text"));
    }

    // These names become folders below `dists`.
    if is_named("Architectures") || is_named("Components") {
        for word in value.split_whitespace() {
            if is_named("Components") {
                check_words(word, "names")?;
            } else {
                check_word(word, "names")?;
            }
        }
    }

    // apt rejects the whole suite if it cannot read this date.
    if is_named("Valid-Until") && parse_release_date(value).is_none() {
        return Err(Error::malformed(
            value,
            "a date such as Thu, 01 Jan 2032 00:00:00 UTC",
        ));
    }
    Ok(())
}
