//! An object that may have more keys than its wire type knows.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer, ser};
use serde_json::Value;

use crate::unknown_keys::UnknownKeys;

/// Serializes `known` together with the keys that a file had besides, all of them sorted as Python
/// sorts them. Its schema is that of `known`.
pub(crate) struct Open<T> {
    known: T,
    unknown: UnknownKeys,
    is_in_order: bool,
}

impl<T> Open<T> {
    pub(crate) fn new(known: T, unknown: &UnknownKeys) -> Self {
        Self {
            known,
            unknown: unknown.clone(),
            is_in_order: false,
        }
    }

    /// For a type that declares its fields in sorted order. Sorting copies the whole object, which
    /// is too slow for each of half a million packages, and too large for the list of them.
    pub(crate) fn in_order(known: T, unknown: &UnknownKeys) -> Self {
        Self {
            is_in_order: true,
            ..Self::new(known, unknown)
        }
    }
}

impl<T: Serialize> Serialize for Open<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.is_in_order && self.unknown.to_write().next().is_none() {
            return self.known.serialize(serializer);
        }

        let mut object = serde_json::to_value(&self.known).map_err(ser::Error::custom)?;
        if let Value::Object(keys) = &mut object {
            for (key, value) in self.unknown.to_write() {
                // A field wins over a kept key of its name.
                keys.entry(key).or_insert_with(|| value.clone());
            }
        }

        // Another crate of the build may have turned on serde_json's `preserve_order`.
        object.sort_all_objects();
        object.serialize(serializer)
    }
}

impl<T: JsonSchema> JsonSchema for Open<T> {
    fn inline_schema() -> bool {
        T::inline_schema()
    }

    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn schema_id() -> Cow<'static, str> {
        T::schema_id()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        T::json_schema(generator)
    }
}
