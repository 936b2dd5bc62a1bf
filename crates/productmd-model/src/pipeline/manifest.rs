use config_input::{Input, Problems};
use jiff::Timestamp;
use serde_json::Value;

use crate::{
    UnknownKeys,
    json::{Fields, FromJson, Object, Place, list, matching},
};

/// The pipelines that a compose is waiting for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PipelineManifest {
    /// The id of the core compose.
    pub compose_id: String,
    /// Each is a status's `pipeline_name`, or else its `pipeline_id`.
    pub expected_pipelines: Vec<String>,
    /// When this was declared.
    pub created_at: Option<Timestamp>,
    /// Keys without a field.
    pub unknown: UnknownKeys,
}

impl PipelineManifest {
    /// A declaration made at `now`.
    pub fn new(compose_id: &str, expected_pipelines: Vec<String>, now: Timestamp) -> Self {
        Self {
            compose_id: compose_id.to_owned(),
            expected_pipelines,
            created_at: Some(now),
            unknown: UnknownKeys::default(),
        }
    }

    /// Reads the file.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        super::read_value(input, crate::json::read_small_file(input)?)
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        let object = Object::new()
            .set("compose_id", &self.compose_id)
            .set("expected_pipelines", &self.expected_pipelines);
        super::to_text(
            object
                .set_some("created_at", self.created_at.map(|time| time.to_string()))
                .keeping(&self.unknown),
        )
    }
}

impl FromJson for PipelineManifest {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let name =
            |value, place: &Place<'_>| matching("a name", |text| !text.is_empty())(value, place);
        let compose_id = fields.required_with("compose_id", name);
        let expected = fields.required_with("expected_pipelines", |value, place| {
            list(value, place, name)
        });
        let created_at = fields.optional("created_at");
        Some(Self {
            compose_id: compose_id?,
            expected_pipelines: expected?,
            created_at,
            unknown: fields.finish(),
        })
    }
}
