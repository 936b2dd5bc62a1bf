//! Values that may be written in two shapes, such as a text or a list of texts.
//!
//! serde's `untagged` would buffer them, and so turn the `1.10` of YAML into `1.1`. These visitors
//! hand a list or a mapping straight on. A bare number has lost its spelling before they see it, so
//! they refuse it.

use std::{fmt, marker::PhantomData};

use schemars::JsonSchema;
use serde::{
    Deserialize, Deserializer, Serialize,
    de::{
        Error, IntoDeserializer, MapAccess, SeqAccess, Visitor,
        value::{MapAccessDeserializer, SeqAccessDeserializer},
    },
};

use super::patterns::{self, SCALAR};

#[derive(Debug, Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub enum OneOrMore<T> {
    One(T),
    More(Vec<T>),
}

impl<T> OneOrMore<T> {
    /// A list, unless it would be empty.
    pub(crate) fn list(items: impl Iterator<Item = T>) -> Option<Self> {
        let items: Vec<T> = items.collect();
        if items.is_empty() {
            return None;
        }
        Some(Self::More(items))
    }

    /// Does [`list`](Self::list), but writes a single item bare.
    pub(crate) fn shortest(items: impl Iterator<Item = T>) -> Option<Self> {
        match Self::list(items)? {
            Self::More(mut items) if items.len() == 1 => items.pop().map(Self::One),
            list => Some(list),
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub(crate) enum NameOr<M, N = Word> {
    Name(N),
    Mapping(M),
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub(crate) enum ListOr<L, M> {
    List(L),
    Mapping(M),
}

/// A single word.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("type" = SCALAR, "pattern" = patterns::word()))]
pub(crate) struct Word(pub(crate) String);

/// The visitor that makes a `T`.
struct Shapes<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMore<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Shapes::<Self>(PhantomData))
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Shapes<OneOrMore<T>> {
    type Value = OneOrMore<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("text or a list; quote a value that is meant as text")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
        T::deserialize(text.into_deserializer()).map(OneOrMore::One)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(OneOrMore::More)
    }
}

impl<'de, M: Deserialize<'de>, N: Deserialize<'de>> Deserialize<'de> for NameOr<M, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Shapes::<Self>(PhantomData))
    }
}

impl<'de, M: Deserialize<'de>, N: Deserialize<'de>> Visitor<'de> for Shapes<NameOr<M, N>> {
    type Value = NameOr<M, N>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a name or a mapping; quote a value that is meant as a name")
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Self::Value, E> {
        N::deserialize(name.into_deserializer()).map(NameOr::Name)
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Self::Value, A::Error> {
        M::deserialize(MapAccessDeserializer::new(entries)).map(NameOr::Mapping)
    }
}

impl<'de, L: Deserialize<'de>, M: Deserialize<'de>> Deserialize<'de> for ListOr<L, M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Shapes::<Self>(PhantomData))
    }
}

impl<'de, L: Deserialize<'de>, M: Deserialize<'de>> Visitor<'de> for Shapes<ListOr<L, M>> {
    type Value = ListOr<L, M>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a list or a mapping")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        L::deserialize(SeqAccessDeserializer::new(items)).map(ListOr::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Self::Value, A::Error> {
        M::deserialize(MapAccessDeserializer::new(entries)).map(ListOr::Mapping)
    }
}
