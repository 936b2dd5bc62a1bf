//! A JSON tree that borrows from the model, so that writing copies no text.

use std::{borrow::Cow, collections::BTreeMap, fmt};

use serde_json::{Number, Value};

use crate::unknown_keys::UnknownKeys;

/// Nearly every object is a package or a location, and those fit without growing.
const USUAL_KEY_COUNT: usize = 6;

#[derive(Debug)]
pub enum Json<'a> {
    Null,
    Bool(bool),
    Count(u64),
    Number(Number),
    Text(Cow<'a, str>),
    List(Vec<Json<'a>>),
    Object(Object<'a>),
    /// A value that is written as it was read.
    Kept(&'a Value),
    Deferred(Deferred<'a>),
}

impl<'a> Json<'a> {
    pub(crate) fn deferred(build: impl Fn() -> Object<'a> + 'a) -> Self {
        Self::Deferred(Deferred(Box::new(build)))
    }
}

/// An object that is built when the writer gets there, so that a large file is never in memory
/// twice.
pub struct Deferred<'a>(Box<dyn Fn() -> Object<'a> + 'a>);

impl<'a> Deferred<'a> {
    pub(super) fn build(&self) -> Object<'a> {
        (self.0)()
    }
}

impl fmt::Debug for Deferred<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Deferred").finish_non_exhaustive()
    }
}

/// The keys of an object, in any order. The writer sorts them.
#[derive(Debug, Default)]
pub struct Object<'a> {
    pub(super) entries: Vec<(Cow<'a, str>, Json<'a>)>,
}

impl<'a> Object<'a> {
    pub(crate) fn new() -> Self {
        Self {
            entries: Vec::with_capacity(USUAL_KEY_COUNT),
        }
    }

    /// Makes an object with the keys of `map` and its converted values.
    pub(crate) fn from_map<T, J: Into<Json<'a>>>(
        map: &'a BTreeMap<String, T>,
        mut convert: impl FnMut(&'a T) -> J,
    ) -> Self {
        map.iter()
            .map(|(key, value)| (key, convert(value)))
            .collect()
    }

    /// Adds a key, which must not be there yet. `None` is written as null.
    pub(crate) fn set(mut self, key: &'a str, value: impl Into<Json<'a>>) -> Self {
        self.entries.push((key.into(), value.into()));
        self
    }

    pub(crate) fn set_if(self, condition: bool, key: &'a str, value: impl Into<Json<'a>>) -> Self {
        if condition {
            self.set(key, value)
        } else {
            self
        }
    }

    /// Adds a key that is left out if it has no value.
    pub(crate) fn set_some(self, key: &'a str, value: Option<impl Into<Json<'a>>>) -> Self {
        match value {
            Some(value) => self.set(key, value),
            None => self,
        }
    }

    /// Adds those of the `kept` keys that are not set. Call this last, so that fields win.
    pub(crate) fn keeping(mut self, kept: &'a UnknownKeys) -> Self {
        for (key, value) in kept.to_write() {
            let is_set = self.entries.iter().any(|(set_key, _)| set_key == key);
            if !is_set {
                self.entries.push((key.into(), Json::Kept(value)));
            }
        }
        self
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}

impl<'a, K: Into<Cow<'a, str>>, V: Into<Json<'a>>> FromIterator<(K, V)> for Object<'a> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        let entries = pairs
            .into_iter()
            .map(|(key, value)| (key.into(), value.into()))
            .collect();
        Self { entries }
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

impl From<bool> for Json<'_> {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<u64> for Json<'_> {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

impl<'a> From<Object<'a>> for Json<'a> {
    fn from(object: Object<'a>) -> Self {
        Self::Object(object)
    }
}

impl<'a> From<Cow<'a, str>> for Json<'a> {
    fn from(text: Cow<'a, str>) -> Self {
        Self::Text(text)
    }
}

impl From<String> for Json<'_> {
    fn from(text: String) -> Self {
        Self::Text(Cow::Owned(text))
    }
}

impl<'a> From<&'a str> for Json<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(Cow::Borrowed(text))
    }
}

impl<'a> From<&'a String> for Json<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(Cow::Borrowed(text))
    }
}

impl<'a> From<&'a Vec<String>> for Json<'a> {
    fn from(texts: &'a Vec<String>) -> Self {
        texts.iter().collect()
    }
}
