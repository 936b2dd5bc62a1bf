//! Reads `rpms.json` without holding it in memory as JSON.
//!
//! Every other file is parsed into a [`Value`] and converted afterwards. `payload.rpms` can have
//! hundreds of megabytes, and many times that as a `Value`. So there is one serde seed for each
//! level down to a source package, and only the packages built from it are a `Value` at any time.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, MapAccess, Visitor};
use serde_json::{Map, Value};

use crate::{
    json::Place,
    manifest::{ByArch, ByVariant},
    rpm::Rpm,
    version::FormatVersion,
};

/// An object from which the packages may have been taken out while it was read.
pub(crate) struct Streamed {
    pub(crate) rest: Value,
    pub(crate) rpms: Option<ByVariant<Rpm>>,
}

/// Reads a metadata file of any kind.
pub(crate) struct FileSeed<'a>(pub(crate) Place<'a>);

struct PayloadSeed<'a>(Place<'a>);

struct VariantsSeed<'a>(Place<'a>);

struct ArchesSeed<'a>(Place<'a>);

struct SourcesSeed<'a>(Place<'a>);

/// Implements serde's two traits for a seed that has a `read` method for a map.
macro_rules! map_seed {
    ($seed:ident -> $value:ty, $expected:literal) => {
        impl<'de> DeserializeSeed<'de> for $seed<'_> {
            type Value = $value;

            fn deserialize<D: Deserializer<'de>>(
                self,
                deserializer: D,
            ) -> Result<$value, D::Error> {
                deserializer.deserialize_map(self)
            }
        }

        impl<'de> Visitor<'de> for $seed<'_> {
            type Value = $value;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str($expected)
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<$value, A::Error> {
                self.read(map)
            }
        }
    };
}

map_seed!(FileSeed -> Streamed, "an object with the keys header and payload");
map_seed!(PayloadSeed -> Streamed, "an object as payload");
map_seed!(VariantsSeed -> ByVariant<Rpm>, "an object of variants as payload.rpms");
map_seed!(ArchesSeed -> ByArch<Rpm>, "an object of arches");
map_seed!(SourcesSeed -> Vec<Rpm>, "an object of source packages");

impl FileSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(self, mut map: A) -> Result<Streamed, A::Error> {
        let mut file = Map::new();
        let mut rpms = None;

        while let Some(key) = map.next_key::<String>()? {
            // Sorted keys put the header first. A file that has it last is not streamed.
            if key == "payload"
                && let Some(format) = file.get("header").and_then(streamed_format)
            {
                let place = self.0.key(&key).in_format(format);
                let payload = map.next_value_seed(PayloadSeed(place))?;
                rpms = payload.rpms;
                file.insert(key, payload.rest);
            } else {
                file.insert(key, map.next_value()?);
            }
        }

        Ok(Streamed {
            rest: file.into(),
            rpms,
        })
    }
}

/// Returns the layout of the entries, if `header` is that of a recent `rpms.json`.
fn streamed_format(header: &Value) -> Option<FormatVersion> {
    if header["type"] != "productmd.rpms" {
        return None;
    }

    match header["version"].as_str()? {
        "1.1" | "1.2" => Some(FormatVersion::V1_2),
        "2.0" => Some(FormatVersion::V2_0),
        _ => None,
    }
}

impl PayloadSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(self, mut map: A) -> Result<Streamed, A::Error> {
        let mut payload = Map::new();
        let mut rpms = None;

        while let Some(key) = map.next_key::<String>()? {
            if key == "rpms" {
                rpms = Some(map.next_value_seed(VariantsSeed(self.0.key(&key)))?);
            } else {
                payload.insert(key, map.next_value()?);
            }
        }

        Ok(Streamed {
            rest: payload.into(),
            rpms,
        })
    }
}

impl VariantsSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(self, mut map: A) -> Result<ByVariant<Rpm>, A::Error> {
        let mut by_variant = ByVariant::new();
        while let Some(variant) = map.next_key::<String>()? {
            let by_arch = map.next_value_seed(ArchesSeed(self.0.key(&variant)))?;
            by_variant.insert(variant, by_arch);
        }
        Ok(by_variant)
    }
}

impl ArchesSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(self, mut map: A) -> Result<ByArch<Rpm>, A::Error> {
        let mut by_arch = ByArch::new();
        while let Some(arch) = map.next_key::<String>()? {
            let rpms = map.next_value_seed(SourcesSeed(self.0.key(&arch)))?;
            by_arch.insert(arch, rpms);
        }
        Ok(by_arch)
    }
}

impl SourcesSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(self, mut map: A) -> Result<Vec<Rpm>, A::Error> {
        let mut rpms = Vec::new();
        while let Some((source, built)) = map.next_entry::<String, Value>()? {
            Rpm::read_built_from(&source, built, &self.0.key(&source), &mut rpms);
        }

        // The list is kept for the whole run, and may have grown to twice its length.
        rpms.shrink_to_fit();
        Ok(rpms)
    }
}
