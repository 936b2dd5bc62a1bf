//! The packages of one tree, nested under their source packages as `rpms.json` has them.

use std::{borrow::Cow, collections::BTreeMap};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use super::open::Open;
use crate::rpm::Rpm;

/// Converts each package only when the serializer gets there, so that a large file is never in
/// memory twice.
pub(crate) struct Packages<'a, Entry> {
    pub(super) rpms: &'a [Rpm],
    pub(super) to_entry: fn(&Rpm) -> Open<Entry>,
}

/// The packages that were built from one source.
struct Built<'a, Entry> {
    rpms: &'a [&'a Rpm],
    to_entry: fn(&Rpm) -> Open<Entry>,
}

impl<Entry: Serialize> Serialize for Packages<'_, Entry> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // The list is reversed so that the later of two equal keys stays, as it does when JSON is read.
        let mut sorted: Vec<&Rpm> = self.rpms.iter().rev().collect();
        sorted.sort_by_key(|rpm| (&rpm.source_nevra, &rpm.nevra));
        sorted.dedup_by_key(|rpm| (&rpm.source_nevra, &rpm.nevra));

        let to_entry = self.to_entry;
        let by_source = sorted.chunk_by(|left, right| left.source_nevra == right.source_nevra);
        // Some formats state a map's length before its content.
        let by_source: Vec<&[&Rpm]> = by_source.collect();
        serializer.collect_map(
            by_source
                .into_iter()
                .map(|rpms| (&rpms[0].source_nevra, Built { rpms, to_entry })),
        )
    }
}

impl<Entry: Serialize> Serialize for Built<'_, Entry> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(
            self.rpms
                .iter()
                .map(|rpm| (&rpm.nevra, (self.to_entry)(rpm))),
        )
    }
}

type Nested<Entry> = BTreeMap<String, BTreeMap<String, Entry>>;

impl<Entry: JsonSchema> JsonSchema for Packages<'_, Entry> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        Nested::<Entry>::schema_name()
    }

    fn schema_id() -> Cow<'static, str> {
        Nested::<Entry>::schema_id()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Nested::<Entry>::json_schema(generator)
    }
}
