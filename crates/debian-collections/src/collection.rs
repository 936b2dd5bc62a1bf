use std::collections::BTreeMap;

use config_input::{Checked, Field, Input, Problems, Reader};
use jiff::fmt::rfc2822::DateTimeParser;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Category, CollectionName, Error, Item, Record, name::word};

/// Publishing works these out.
const COMPUTED_FIELDS: [&str; 7] = [
    "Date",
    "Acquire-By-Hash",
    "No-Support-for-Architecture-all",
    "MD5Sum",
    "SHA1",
    "SHA256",
    "SHA512",
];

/// A collection of a store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Collection {
    #[serde(skip)]
    pub(crate) id: i64,
    /// `NAME@CATEGORY`.
    pub name: CollectionName,
    /// What it was created with.
    pub data: CollectionData,
    /// Who created it, when and why.
    pub created: Record,
}

/// A collection with its items.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Contents {
    /// The collection.
    #[serde(flatten)]
    pub collection: Collection,
    /// Its active items.
    pub items: Vec<Item>,
}

/// The data of a collection. Environments have none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct CollectionData {
    /// For a suite or an archive, whether a name in the pool may stand for another file once the first is removed.
    pub may_reuse_versions: bool,
    /// For a suite, fields of its Release file.
    pub release_fields: BTreeMap<String, String>,
}

fn keys_of(category: Category) -> &'static [&'static str] {
    match category {
        Category::Suite => &["may_reuse_versions", "release_fields"],
        Category::Archive => &["may_reuse_versions"],
        Category::Environments => &[],
    }
}

impl CollectionData {
    /// Reads YAML or JSON, and reports every problem. A key that `category` does not have is a warning, but a mistyped
    /// one is an error, since the data never changes.
    pub fn read(input: &Input, category: Category) -> Result<Checked<Self>, Problems> {
        Reader::read(input, None, |reader, top| {
            let top = reader.mapping(top, keys_of(category))?;
            for (key, field) in reader.entries(&top.field)? {
                let near = config_input::closest_match(&key, keys_of(category).iter().copied());
                if let Some(near) = near.filter(|near| *near != key) {
                    reader.report::<()>(
                        &field,
                        format_args!("this key is unknown; is {near:?} meant?"),
                    );
                }
            }
            let get = |key: &str| top.get(key).filter(|_| keys_of(category).contains(&key));
            let may_reuse_versions = get("may_reuse_versions")
                .and_then(|field| reader.boolean(&field))
                .unwrap_or(false);
            let fields = get("release_fields")
                .and_then(|field| reader.entries(&field))
                .unwrap_or_default();
            let read_field = |(name, field): (String, Field)| {
                let value = reader.literal(&field)?.trim().to_owned();
                check_release_field(&name, &value).map_or_else(
                    |error| reader.report(&field, error),
                    |()| Some((name, value)),
                )
            };
            Some(Self {
                may_reuse_versions,
                release_fields: fields.into_iter().filter_map(read_field).collect(),
            })
        })
    }

    pub(crate) fn check(&self, category: Category) -> Result<(), Error> {
        let stated = [
            ("may_reuse_versions", self.may_reuse_versions),
            ("release_fields", !self.release_fields.is_empty()),
        ];
        if let Some((key, _)) = stated
            .iter()
            .find(|(key, is_stated)| *is_stated && !keys_of(category).contains(key))
        {
            return Err(Error::malformed(
                key,
                format_args!("no such key in the data of {category}"),
            ));
        }
        self.release_fields
            .iter()
            .try_for_each(|(name, value)| check_release_field(name, value))
    }
}

fn check_release_field(name: &str, value: &str) -> Result<(), Error> {
    let is_named = |other: &&str| other.eq_ignore_ascii_case(name);
    word(name, "a field's name")?;
    if COMPUTED_FIELDS.iter().any(is_named) {
        return Err(Error::malformed(
            name,
            "a field that publishing does not work out itself",
        ));
    } else if value.is_empty() || value.contains(char::is_control) {
        return Err(Error::malformed(value, "one line of text"));
    } else if ["Architectures", "Components"].iter().any(is_named) {
        value
            .split_whitespace()
            .try_for_each(|own| word(own, "names").map(drop))?;
    } else if is_named(&"Valid-Until")
        && DateTimeParser::new()
            .relaxed_weekday(true)
            .parse_timestamp(value)
            .is_err()
    {
        return Err(Error::malformed(
            value,
            "a date such as Thu, 01 Jan 2032 00:00:00 UTC",
        ));
    }
    Ok(())
}

/// The JSON Schema of the file that [`CollectionData::read`] takes.
pub fn collection_data_schema() -> Value {
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": "urn:distrokit:schema:deb-collections-data",
        "title": "deb-collections-data",
        "description": "The data of a suite or an archive. Other keys are ignored, with a warning.",
        "type": "object",
        "properties": {
            "may_reuse_versions": {
                "description": "Whether a name in the pool may stand for another file once the first is removed.",
                "type": ["boolean", "null"],
            },
            "release_fields": {
                "description": "For a suite, fields of its Release file.",
                "type": ["object", "null"],
                "propertyNames": {"pattern": "^[A-Za-z0-9][A-Za-z0-9._+~-]*$", "not": {"enum": COMPUTED_FIELDS}},
                "additionalProperties": {"type": ["string", "number", "boolean"], "pattern": r"^[^\r\n]+\s*$"},
            },
        },
        "examples": [{"release_fields": {"Origin": "Example", "Architectures": "amd64 arm64"}}],
    })
}
