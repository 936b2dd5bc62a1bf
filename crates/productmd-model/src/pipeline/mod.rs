//! What supplementary pipelines say of themselves, and what follows from it.

mod manifest;
mod overview;
mod status;

use std::{collections::BTreeMap, marker::PhantomData};

use config_input::{Input, Problem, Problems};
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use serde::de::IgnoredAny;
use serde_json::Value;

pub use self::{
    manifest::PipelineManifest,
    overview::{Outcome, Pipeline, PipelineOverview, PipelineState},
    status::{PipelineStatus, Progress},
};
use crate::{
    Compose,
    json::{FromJson, Json, Object, Place},
};

/// A file that can be attached to a core compose.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Attachment {
    /// One metadata file, such as further images.
    Metadata(Box<Compose>),
    /// A pipeline's status.
    Status(Box<PipelineStatus>),
    /// The pipelines to expect.
    Manifest(PipelineManifest),
}

impl Attachment {
    /// Reads a file, and tells its kind from its keys.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        let keys = top_level_keys(input)?;
        let has = |key| keys.contains_key(key);

        if has("header") && has("payload") {
            let mut compose = Box::<Compose>::default();
            compose.read(input)?;
            Ok(Self::Metadata(compose))
        } else if has("pipeline_id") || has("status") {
            Ok(Self::Status(Box::new(PipelineStatus::read(input)?)))
        } else if has("expected_pipelines") {
            Ok(Self::Manifest(PipelineManifest::read(input)?))
        } else {
            let message = "found none of the keys header, pipeline_id and expected_pipelines; expected compose metadata, \
                           a pipeline status or a pipeline manifest";
            Err(Problem::new(message).in_file(input.name()).into())
        }
    }
}

/// The file may be large, so its values are skipped until its kind is known.
fn top_level_keys(input: &Input) -> Result<BTreeMap<String, IgnoredAny>, Problems> {
    if let Ok(keys) = input.json_with(PhantomData) {
        return Ok(keys);
    }

    // Either it is not JSON, which this reports, or it is not an object.
    input.json_with(PhantomData::<IgnoredAny>)?;
    Ok(BTreeMap::new())
}

fn read_value<T: FromJson>(input: &Input, value: Value) -> Result<T, Problems> {
    Place::read(input, |place| Ok(T::from_json(value, &place)))
}

fn to_text(object: Object<'_>) -> String {
    Json::from(object).into_text()
}

/// A time without an offset is taken as UTC.
impl FromJson for Timestamp {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let parse = |text: &str| {
            text.parse().ok().or_else(|| {
                TimeZone::UTC
                    .to_timestamp(text.parse::<DateTime>().ok()?)
                    .ok()
            })
        };
        value
            .as_str()
            .and_then(parse)
            .or_else(|| place.refuse(&value, "a time such as 2026-02-04T10:00:00Z"))
    }
}
