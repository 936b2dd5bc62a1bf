//! The declaration of the pipelines that a compose is waiting for.

use config_input::{Input, Problems};
use jiff::Timestamp;
use serde_json::Value;

use crate::{
    json::{Fields, FromJson, Place, list, non_empty, python_text, read_small_file, read_value},
    unknown_keys::UnknownKeys,
};

/// The pipelines that a compose is waiting for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PipelineManifest {
    /// The id of the core compose.
    pub compose_id: String,
    /// The pipelines, each by the `pipeline_name` of its status, or else by its `pipeline_id`.
    pub expected_pipelines: Vec<String>,
    /// When this was declared.
    pub created_at: Option<Timestamp>,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
}

impl PipelineManifest {
    /// Makes a declaration at the time `now`.
    pub fn new(compose_id: &str, expected_pipelines: Vec<String>, now: Timestamp) -> Self {
        Self {
            compose_id: compose_id.to_owned(),
            expected_pipelines,
            created_at: Some(now),
            unknown: UnknownKeys::default(),
        }
    }

    /// Reads the file.
    ///
    /// # Errors
    ///
    /// Fails if the file is larger than 4 MiB, and otherwise reports every problem in it.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        read_value(input, read_small_file(input)?)
    }

    /// Returns the text of the file.
    pub fn to_json(&self) -> String {
        python_text(self)
    }
}

impl FromJson for PipelineManifest {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let compose_id = fields.required_with("compose_id", non_empty("a name"));
        let expected_pipelines = fields.required_with("expected_pipelines", |value, place| {
            list(value, place, non_empty("a name"))
        });
        let created_at = fields.optional("created_at");

        Some(Self {
            compose_id: compose_id?,
            expected_pipelines: expected_pipelines?,
            created_at,
            unknown: fields.finish(),
        })
    }
}
