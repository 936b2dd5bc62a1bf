//! Tells the kinds of attached file apart.

use std::{collections::BTreeMap, marker::PhantomData};

use config_input::{Input, Problem, Problems};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::IgnoredAny};

use super::{manifest::PipelineManifest, status::PipelineStatus};
use crate::compose::Compose;

/// A file that can be attached to a core compose.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Attachment {
    /// One metadata file, such as further images.
    Metadata(Box<Compose>),
    /// A pipeline's status.
    Status(Box<PipelineStatus>),
    /// A declaration of the pipelines to expect.
    Manifest(PipelineManifest),
}

impl Attachment {
    /// Reads a file, whose keys tell which kind it is.
    ///
    /// # Errors
    ///
    /// Fails if the file is of none of the kinds, and otherwise reports every problem in it. A
    /// status or a declaration may have at most 4 MiB.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        let keys = top_level_keys(input)?;
        let has = |key| keys.contains_key(key);

        if has("header") && has("payload") {
            let mut compose = Box::<Compose>::default();
            compose.read(input)?;
            return Ok(Self::Metadata(compose));
        }
        // Either key will do, so that a status which lacks one is told so.
        if has("pipeline_id") || has("status") {
            return Ok(Self::Status(Box::new(PipelineStatus::read(input)?)));
        }
        if has("expected_pipelines") {
            return Ok(Self::Manifest(PipelineManifest::read(input)?));
        }

        let message = "found none of the keys header, pipeline_id and expected_pipelines; expected \
                       compose metadata, a pipeline status or a pipeline manifest";
        Err(Problem::new(message).in_file(input.name()).into())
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
