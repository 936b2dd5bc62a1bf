//! A collection, and the settings that it is created with.

use std::collections::BTreeMap;

use config_input::{Checked, Field, Input, Problems, Reader};
use jiff::fmt::rfc2822::DateTimeParser;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Category, CollectionName, Error, Item, Record, name::check_word};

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
    /// The settings that it was created with, which never change.
    pub data: CollectionData,
    /// Who created it, when and why.
    pub created: Record,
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
}

fn known_keys(category: Category) -> &'static [&'static str] {
    match category {
        Category::Suite => &["may_reuse_versions", "release_fields"],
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

    /// Reads the data from YAML or JSON. A key that `category` does not have gives a warning.
    ///
    /// # Errors
    ///
    /// Returns every problem in the file. A key that looks like a mistyped one is among them,
    /// because the data cannot be changed later.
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
            Some(data)
        })
    }

    /// Applies the rules of [`read`](Self::read) to data that a caller has built in code.
    pub(crate) fn check(&self, category: Category) -> Result<(), Error> {
        let keys = [
            ("may_reuse_versions", self.may_reuse_versions),
            ("release_fields", !self.release_fields.is_empty()),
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
        Ok(())
    }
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

fn check_release_field(name: &str, value: &str) -> Result<(), Error> {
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
            check_word(word, "names")?;
        }
    }

    // apt rejects the whole suite if it cannot read this date.
    let parser = DateTimeParser::new().relaxed_weekday(true);
    if is_named("Valid-Until") && parser.parse_timestamp(value).is_err() {
        return Err(Error::malformed(
            value,
            "a date such as Thu, 01 Jan 2032 00:00:00 UTC",
        ));
    }
    Ok(())
}
