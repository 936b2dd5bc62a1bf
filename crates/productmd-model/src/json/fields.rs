//! Turns JSON values into typed ones. `None` means that a problem was reported; reading goes on to find the others.

use std::collections::BTreeMap;

use artifact_types::{Checksum, RelativePath};
use config_input::closest_match;
use serde_json::{Map, Value};

use super::Place;
use crate::UnknownKeys;

pub(crate) trait FromJson: Sized {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self>;
}

/// An object whose keys are taken one by one. What is left over is unknown.
pub(crate) struct Fields<'a> {
    map: Map<String, Value>,
    kept: UnknownKeys,
    pub(crate) place: &'a Place<'a>,
}

impl<'a> Fields<'a> {
    pub(crate) fn open(value: Value, place: &'a Place<'a>) -> Option<Self> {
        match value {
            Value::Object(map) => Some(Self {
                map,
                kept: UnknownKeys::default(),
                place,
            }),
            other => place.refuse(&other, "an object"),
        }
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.map.get(key).is_some_and(|value| !value.is_null())
    }

    /// Whether the key is there, and holds neither null nor an empty object.
    pub(crate) fn has_content(&self, key: &str) -> bool {
        self.has(key) && !self.map[key].as_object().is_some_and(Map::is_empty)
    }

    pub(crate) fn required<T: FromJson>(&mut self, key: &str) -> Option<T> {
        self.required_with(key, T::from_json)
    }

    pub(crate) fn required_with<T>(
        &mut self,
        key: &str,
        read: impl FnOnce(Value, &Place<'_>) -> Option<T>,
    ) -> Option<T> {
        if let Some(value) = self.map.remove(key) {
            return read(value, &self.place.key(key));
        }
        match closest_match(key, self.map.keys().map(String::as_str)) {
            Some(near) => self.place.report(format_args!(
                "the key {key:?} is missing; is {near:?} meant for it?"
            )),
            None => self
                .place
                .report(format_args!("the key {key:?} is missing")),
        }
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
        read(
            self.map.remove(key).filter(|value| !value.is_null())?,
            &self.place.key(key),
        )
    }

    /// Takes a key that writers leave out when it has its default, and remembers if this one did not.
    pub(crate) fn defaulted<T: FromJson + Default + PartialEq>(&mut self, key: &str) -> T {
        let stated = self.map.get(key).cloned();
        let value = self.optional(key).unwrap_or_default();
        if let Some(stated) = stated.filter(|_| value == T::default()) {
            self.kept.state_default(key, stated);
        }
        value
    }

    pub(crate) fn finish(mut self) -> UnknownKeys {
        for (key, value) in self.map {
            self.kept.insert(key, value);
        }
        self.kept
    }
}

pub(crate) fn list<T>(
    value: Value,
    place: &Place<'_>,
    mut read: impl FnMut(Value, &Place<'_>) -> Option<T>,
) -> Option<Vec<T>> {
    let Value::Array(items) = value else {
        return place.refuse(&value, "a list");
    };
    Some(
        items
            .into_iter()
            .enumerate()
            .filter_map(|(index, item)| read(item, &place.index(index)))
            .collect(),
    )
}

pub(crate) fn mapping<T>(
    value: Value,
    place: &Place<'_>,
    mut read: impl FnMut(&str, Value, &Place<'_>) -> Option<T>,
) -> Option<BTreeMap<String, T>> {
    let Value::Object(map) = value else {
        return place.refuse(&value, "an object");
    };
    Some(
        map.into_iter()
            .filter_map(|(key, item)| read(&key, item, &place.key(&key)).map(|item| (key, item)))
            .collect(),
    )
}

/// Reads text that passes `is_valid`.
pub(crate) fn matching(
    expected: &str,
    is_valid: impl Fn(&str) -> bool,
) -> impl FnOnce(Value, &Place<'_>) -> Option<String> {
    move |value, place| {
        let text = String::from_json(value, place)?;
        if is_valid(&text) {
            Some(text)
        } else {
            place.refuse(&text.into(), expected)
        }
    }
}

/// Reads one of a closed set of words.
pub(crate) fn keyword<T: Copy>(
    value: &Value,
    place: &Place<'_>,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> Option<T> {
    choices
        .iter()
        .copied()
        .find(|choice| value.as_str() == Some(name(*choice)))
        .or_else(|| {
            let names: Vec<&str> = choices.iter().copied().map(name).collect();
            place.refuse(value, format_args!("one of {}", names.join(", ")))
        })
}

/// A whole number of 0 or more, also when it is spelled `3.0`.
fn count(value: &Value) -> Option<u64> {
    let is_whole = |number: &f64| number.fract() == 0.0 && (0.0..u64::MAX as f64).contains(number);
    value
        .as_u64()
        .or_else(|| value.as_f64().filter(is_whole).map(|number| number as u64))
}

impl FromJson for String {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        match value {
            Value::String(text) => Some(text),
            Value::Number(number) if number.is_u64() => Some(number.to_string()),
            // 1.10 and 1.1 are one number, and two versions.
            Value::Number(_) => place.refuse(&value, "text; put it in quotes"),
            other => place.refuse(&other, "text"),
        }
    }
}

impl FromJson for u64 {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        count(&value).or_else(|| place.refuse(&value, "a whole number, 0 or more"))
    }
}

impl FromJson for bool {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        value
            .as_bool()
            .or_else(|| place.refuse(&value, "true or false"))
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
