//! A JSON tree that borrows from the model, so that writing copies no text.

use std::{borrow::Cow, collections::BTreeMap};

use serde_json::Value;

use crate::UnknownKeys;

pub enum Json<'a> {
    Null,
    Bool(bool),
    Count(u64),
    Text(Cow<'a, str>),
    List(Vec<Json<'a>>),
    Object(Object<'a>),
    Kept(&'a Value),
    /// Built when the writer gets there, so that a large file is never in memory twice.
    Deferred(Box<dyn FnOnce() -> Json<'a> + 'a>),
}

#[derive(Default)]
pub struct Object<'a>(pub(super) Vec<(Cow<'a, str>, Json<'a>)>);

impl<'a> Object<'a> {
    pub(crate) fn new() -> Self {
        Self(Vec::with_capacity(6))
    }

    pub(crate) fn set(mut self, key: &'a str, value: impl Into<Json<'a>>) -> Self {
        self.0.push((key.into(), value.into()));
        self
    }

    pub(crate) fn set_if(self, condition: bool, key: &'a str, value: impl Into<Json<'a>>) -> Self {
        if condition {
            self.set(key, value)
        } else {
            self
        }
    }

    pub(crate) fn set_some(self, key: &'a str, value: Option<impl Into<Json<'a>>>) -> Self {
        self.set_if(value.is_some(), key, value)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds the kept keys that are not set yet.
    pub(crate) fn keeping(mut self, kept: &'a UnknownKeys) -> Self {
        for (key, value) in kept.to_write() {
            if self.0.iter().all(|(known, _)| known != key) {
                self.0.push((key.into(), Json::Kept(value)));
            }
        }
        self
    }

    pub(crate) fn from_map<T, J: Into<Json<'a>>>(
        map: &'a BTreeMap<String, T>,
        mut convert: impl FnMut(&'a T) -> J,
    ) -> Self {
        map.iter()
            .map(|(key, value)| (key, convert(value)))
            .collect()
    }
}

impl<'a, K: Into<Cow<'a, str>>, V: Into<Json<'a>>> FromIterator<(K, V)> for Object<'a> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        Self(
            pairs
                .into_iter()
                .map(|(key, value)| (key.into(), value.into()))
                .collect(),
        )
    }
}

impl<'a, T: Into<Json<'a>>> FromIterator<T> for Json<'a> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl<'a, T: Into<Json<'a>>> From<Option<T>> for Json<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

macro_rules! convert {
    ($($source:ty => $build:expr),* $(,)?) => {$(
        impl<'a> From<$source> for Json<'a> {
            fn from(value: $source) -> Self {
                $build(value)
            }
        }
    )*};
}

convert! {
    bool => Json::Bool,
    u64 => Json::Count,
    Object<'a> => Json::Object,
    Cow<'a, str> => Json::Text,
    String => |text| Json::Text(Cow::Owned(text)),
    &'a str => |text| Json::Text(Cow::Borrowed(text)),
    &'a String => |text: &'a String| Json::Text(text.into()),
    &'a Vec<String> => Json::from_iter,
}
