use serde_json::{Map, Value};

/// The keys of one JSON object that this crate has no field for. They are written back as they were read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct UnknownKeys(Option<Box<Kept>>);

#[derive(Clone, Debug, Default, PartialEq)]
struct Kept {
    unknown: Map<String, Value>,
    /// Optional keys that the file spelled out with their default, such as `"internal": false`.
    stated_defaults: Map<String, Value>,
}

impl UnknownKeys {
    /// The value under `key`.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.as_ref()?.unknown.get(key)
    }

    /// Adds a key. One that the format defines for this object is overridden by its field on writing.
    pub fn insert(&mut self, key: impl Into<String>, value: Value) {
        self.0
            .get_or_insert_default()
            .unknown
            .insert(key.into(), value);
    }

    /// Every key with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0
            .iter()
            .flat_map(|kept| &kept.unknown)
            .map(|(key, value)| (key.as_str(), value))
    }

    pub(crate) fn state_default(&mut self, key: &str, value: Value) {
        self.0
            .get_or_insert_default()
            .stated_defaults
            .insert(key.to_owned(), value);
    }

    pub(crate) fn to_write(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0
            .iter()
            .flat_map(|kept| kept.unknown.iter().chain(&kept.stated_defaults))
    }
}
