//! Reads a file as a [`Value`], except for `payload.rpms`: that can take hundreds of megabytes, so it is converted
//! one source package at a time.

use std::{collections::BTreeMap, fmt};

use serde::de::{DeserializeSeed, Deserializer, MapAccess, Visitor};
use serde_json::{Map, Value};

use super::Place;
use crate::{FormatVersion, Rpm, manifest::Entries};

type Streamed = (Value, Option<Entries<Rpm>>);

/// Makes a seed of a type that has a `read` method for maps.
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

pub(super) struct FileSeed<'a> {
    pub(super) root: Place<'a>,
}
struct PayloadSeed<'a>(Place<'a>);
struct VariantsSeed<'a>(Place<'a>);
struct ArchesSeed<'a>(Place<'a>);
struct PackagesSeed<'a>(Place<'a>);

map_seed!(FileSeed -> Streamed, "an object with the keys header and payload");
map_seed!(PayloadSeed -> Streamed, "an object as payload");
map_seed!(VariantsSeed -> Entries<Rpm>, "an object of variants as payload.rpms");
map_seed!(ArchesSeed -> BTreeMap<String, Vec<Rpm>>, "an object of arches");
map_seed!(PackagesSeed -> Vec<Rpm>, "an object of source packages");

impl FileSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(self, mut map: A) -> Result<Streamed, A::Error> {
        let (mut file, mut rpms) = (Map::new(), None);
        while let Some(key) = map.next_key::<String>()? {
            let value = match file
                .get("header")
                .and_then(streamed_format)
                .filter(|_| key == "payload")
            {
                Some(format) => {
                    let (payload, streamed) =
                        map.next_value_seed(PayloadSeed(self.root.key(&key).in_format(format)))?;
                    rpms = streamed;
                    payload
                }
                None => map.next_value()?,
            };
            file.insert(key, value);
        }
        Ok((file.into(), rpms))
    }
}

/// The format of a file that is worth streaming. Any other takes the plain way, as does one whose header comes last.
fn streamed_format(header: &Value) -> Option<FormatVersion> {
    match (header["type"].as_str()?, header["version"].as_str()?) {
        ("productmd.rpms", "1.1" | "1.2") => Some(FormatVersion::V1_2),
        ("productmd.rpms", "2.0") => Some(FormatVersion::V2_0),
        _ => None,
    }
}

impl PayloadSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(self, mut map: A) -> Result<Streamed, A::Error> {
        let (mut payload, mut rpms) = (Map::new(), None);
        while let Some(key) = map.next_key::<String>()? {
            if key == "rpms" {
                rpms = Some(map.next_value_seed(VariantsSeed(self.0.key(&key)))?);
            } else {
                payload.insert(key, map.next_value()?);
            }
        }
        Ok((payload.into(), rpms))
    }
}

impl VariantsSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(self, mut map: A) -> Result<Entries<Rpm>, A::Error> {
        let mut variants = Entries::new();
        while let Some(variant) = map.next_key::<String>()? {
            let arches = map.next_value_seed(ArchesSeed(self.0.key(&variant)))?;
            variants.insert(variant, arches);
        }
        Ok(variants)
    }
}

impl ArchesSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(
        self,
        mut map: A,
    ) -> Result<BTreeMap<String, Vec<Rpm>>, A::Error> {
        let mut arches = BTreeMap::new();
        while let Some(arch) = map.next_key::<String>()? {
            let rpms = map.next_value_seed(PackagesSeed(self.0.key(&arch)))?;
            arches.insert(arch, rpms);
        }
        Ok(arches)
    }
}

impl PackagesSeed<'_> {
    fn read<'de, A: MapAccess<'de>>(self, mut map: A) -> Result<Vec<Rpm>, A::Error> {
        let mut rpms = Vec::new();
        while let Some((source, built)) = map.next_entry::<String, Value>()? {
            Rpm::read_built_from(&source, built, &self.0.key(&source), &mut rpms);
        }
        rpms.shrink_to_fit();
        Ok(rpms)
    }
}
