//! Gives serde to the types that are written as text. Deserializing parses, and so validates.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};

use crate::{Category, CollectionName, Lookup, Time};

macro_rules! serde_as_text {
    ($($name:ty),*) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let text = String::deserialize(deserializer)?;
                text.parse().map_err(D::Error::custom)
            }
        }
    )*};
}

serde_as_text!(Category, CollectionName, Lookup, Time);
