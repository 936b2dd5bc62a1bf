//! Keeps what a file has beyond our fields, so that writing it back loses nothing.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// The keys of one JSON object that this crate has no field for. They are written back as they were
/// read.
// Every package has one of these and nearly all are empty, so the content is behind one pointer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "Map<String, Value>", into = "Map<String, Value>")]
pub struct UnknownKeys(Option<Box<Kept>>);

#[derive(Clone, Debug, Default, PartialEq)]
struct Kept {
    unknown: Map<String, Value>,
    /// Optional keys that the file spelled out with their default, such as `"internal": false`.
    stated_defaults: Map<String, Value>,
}

impl UnknownKeys {
    /// Returns the value under `key`.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.as_ref()?.unknown.get(key)
    }

    /// Adds a key. If the format defines it for this object, the field is written in its place.
    pub fn insert(&mut self, key: impl Into<String>, value: Value) {
        let kept = self.0.get_or_insert_default();
        kept.unknown.insert(key.into(), value);
    }

    /// Returns every key with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0
            .iter()
            .flat_map(|kept| &kept.unknown)
            .map(|(key, value)| (key.as_str(), value))
    }

    /// Has `key` written as `value` while its field has the default, and would be left out.
    pub(crate) fn state_default(&mut self, key: &str, value: Value) {
        let kept = self.0.get_or_insert_default();
        kept.stated_defaults.insert(key.to_owned(), value);
    }

    /// Returns the unknown keys, and then the stated defaults.
    pub(crate) fn to_write(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0
            .iter()
            .flat_map(|kept| kept.unknown.iter().chain(&kept.stated_defaults))
    }
}

impl From<Map<String, Value>> for UnknownKeys {
    fn from(map: Map<String, Value>) -> Self {
        let mut keys = Self::default();
        for (key, value) in map {
            keys.insert(key, value);
        }
        keys
    }
}

impl From<UnknownKeys> for Map<String, Value> {
    fn from(keys: UnknownKeys) -> Self {
        keys.0.unwrap_or_default().unknown
    }
}
