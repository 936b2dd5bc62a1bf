//! Turns JSON values into typed ones, and finds all problems of a file in one pass.
//!
//! A reader that meets a problem reports it to its [`Place`] and returns `None`. Its caller goes on
//! with the other keys, and applies `?` only when it builds its own result. Lists and maps leave
//! out the items that failed. No such partial value gets out, since [`Place::read`] fails if
//! anything was reported.

use std::collections::BTreeMap;

use artifact_types::{Checksum, RelativePath};
use config_input::{Input, Problems, closest_match};
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use serde::{Deserialize, Deserializer, de};
use serde_json::{Map, Value};

use super::place::Place;
use crate::unknown_keys::UnknownKeys;

pub(crate) trait FromJson: Sized {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self>;
}

/// Converts `value`, which is the whole content of `input`.
pub(crate) fn read_value<T: FromJson>(input: &Input, value: Value) -> Result<T, Problems> {
    Place::read(input, |root| Ok(T::from_json(value, &root)))
}

/// An object whose keys are taken out one by one. What is left over is unknown.
pub(crate) struct Fields<'a> {
    remaining: Map<String, Value>,
    kept: UnknownKeys,
    pub(crate) place: &'a Place<'a>,
}

impl<'a> Fields<'a> {
    pub(crate) fn open(value: Value, place: &'a Place<'a>) -> Option<Self> {
        let Value::Object(remaining) = value else {
            return place.refuse(&value, "an object");
        };

        Some(Self {
            remaining,
            kept: UnknownKeys::default(),
            place,
        })
    }

    /// Tells whether the key is there and is not null.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.remaining
            .get(key)
            .is_some_and(|value| !value.is_null())
    }

    /// Tells whether the key is there, and holds neither null nor an empty object.
    pub(crate) fn has_content(&self, key: &str) -> bool {
        match self.remaining.get(key) {
            None | Some(Value::Null) => false,
            Some(Value::Object(object)) => !object.is_empty(),
            Some(_) => true,
        }
    }

    pub(crate) fn required<T: FromJson>(&mut self, key: &str) -> Option<T> {
        self.required_with(key, T::from_json)
    }

    pub(crate) fn required_with<T>(
        &mut self,
        key: &str,
        read: impl FnOnce(Value, &Place<'_>) -> Option<T>,
    ) -> Option<T> {
        if let Some(value) = self.remaining.remove(key) {
            return read(value, &self.place.key(key));
        }

        let message = match closest_match(key, self.remaining.keys().map(String::as_str)) {
            Some(near) => format!("the key {key:?} is missing; is {near:?} meant for it?"),
            None => format!("the key {key:?} is missing"),
        };
        self.place.report(message)
    }

    /// Takes a key that may be absent or null.
    pub(crate) fn optional<T: FromJson>(&mut self, key: &str) -> Option<T> {
        self.optional_with(key, T::from_json)
    }

    pub(crate) fn optional_with<T>(
        &mut self,
        key: &str,
        read: impl FnOnce(Value, &Place<'_>) -> Option<T>,
    ) -> Option<T> {
        match self.remaining.remove(key)? {
            Value::Null => None,
            value => read(value, &self.place.key(key)),
        }
    }

    /// Takes a key that writers leave out when it has its default. If this file states the default,
    /// that is remembered, so that it is written back.
    pub(crate) fn defaulted<T: FromJson + Default + PartialEq>(&mut self, key: &str) -> T {
        let Some(stated) = self.remaining.get(key).cloned() else {
            return T::default();
        };

        let value = self.optional(key).unwrap_or_default();
        if value == T::default() {
            self.kept.state_default(key, stated);
        }
        value
    }

    /// Returns the keys that were not taken.
    pub(crate) fn finish(mut self) -> UnknownKeys {
        for (key, value) in self.remaining {
            self.kept.insert(key, value);
        }
        self.kept
    }
}

/// Reads each item of a list with `read`.
pub(crate) fn list<T>(
    value: Value,
    place: &Place<'_>,
    mut read: impl FnMut(Value, &Place<'_>) -> Option<T>,
) -> Option<Vec<T>> {
    let Value::Array(items) = value else {
        return place.refuse(&value, "a list");
    };

    let mut converted = Vec::with_capacity(items.len());
    for (index, item) in items.into_iter().enumerate() {
        converted.extend(read(item, &place.index(index)));
    }
    Some(converted)
}

/// Reads each value of an object with `read`, which is also given its key.
pub(crate) fn mapping<T>(
    value: Value,
    place: &Place<'_>,
    mut read: impl FnMut(&str, Value, &Place<'_>) -> Option<T>,
) -> Option<BTreeMap<String, T>> {
    let Value::Object(object) = value else {
        return place.refuse(&value, "an object");
    };

    let mut converted = BTreeMap::new();
    for (key, item) in object {
        if let Some(item) = read(&key, item, &place.key(&key)) {
            converted.insert(key, item);
        }
    }
    Some(converted)
}

/// Returns a reader for text that passes `is_valid`. `expected` describes such text.
pub(crate) fn matching(
    expected: &str,
    is_valid: impl Fn(&str) -> bool,
) -> impl Fn(Value, &Place<'_>) -> Option<String> {
    move |value, place| {
        let text = String::from_json(value, place)?;
        if !is_valid(&text) {
            return place.refuse(&text.into(), expected);
        }
        Some(text)
    }
}

/// Returns a reader for text that is not empty.
pub(crate) fn non_empty(expected: &str) -> impl Fn(Value, &Place<'_>) -> Option<String> {
    matching(expected, |text| !text.is_empty())
}

/// Deserializes text that is not empty, for a type that derives `Deserialize`.
pub(crate) fn non_empty_text<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<String, D::Error> {
    let text = String::deserialize(deserializer)?;
    if text.is_empty() {
        return Err(de::Error::custom("found no text, expected a name"));
    }
    Ok(text)
}

/// Reads one of a closed set of words.
pub(crate) fn keyword<T: Copy>(
    value: &Value,
    place: &Place<'_>,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> Option<T> {
    for &choice in choices {
        if value.as_str() == Some(name(choice)) {
            return Some(choice);
        }
    }

    let names: Vec<&str> = choices.iter().copied().map(name).collect();
    place.refuse(value, format_args!("one of {}", names.join(", ")))
}

impl FromJson for String {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        match value {
            Value::String(text) => Some(text),
            // People leave out the quotes around a version or a date.
            Value::Number(number) if number.is_u64() => Some(number.to_string()),
            // But 1.10 and 1.1 are one number, and two versions.
            Value::Number(_) => place.refuse(&value, "text; put it in quotes"),
            other => place.refuse(&other, "text"),
        }
    }
}

impl FromJson for u64 {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        if let Some(number) = value.as_u64() {
            return Some(number);
        }

        // JSON Schema counts `3.0` as an integer, and the reader agrees with our schemas.
        if let Some(number) = value.as_f64()
            && number.fract() == 0.0
            && (0.0..u64::MAX as f64).contains(&number)
        {
            return Some(number as u64);
        }
        place.refuse(&value, "a whole number, 0 or more")
    }
}

impl FromJson for bool {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        match value {
            Value::Bool(flag) => Some(flag),
            other => place.refuse(&other, "true or false"),
        }
    }
}

impl FromJson for RelativePath {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        place.accept(String::from_json(value, place)?.parse())
    }
}

impl FromJson for Checksum {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        place.accept(String::from_json(value, place)?.parse())
    }
}

impl FromJson for Timestamp {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        match value.as_str().and_then(parse_time) {
            Some(time) => Some(time),
            None => place.refuse(&value, "a time such as 2026-02-04T10:00:00Z"),
        }
    }
}

fn parse_time(text: &str) -> Option<Timestamp> {
    if let Ok(time) = text.parse() {
        return Some(time);
    }

    // Python's `isoformat()` often writes no offset. Such a time is taken as UTC.
    let without_offset: DateTime = text.parse().ok()?;
    TimeZone::UTC.to_timestamp(without_offset).ok()
}

impl<T: FromJson> FromJson for Option<T> {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        T::from_json(value, place).map(Some)
    }
}

impl<T: FromJson> FromJson for Vec<T> {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        list(value, place, T::from_json)
    }
}

impl<T: FromJson> FromJson for BTreeMap<String, T> {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        mapping(value, place, |_, item, place| T::from_json(item, place))
    }
}
