//! The schemas of a pipeline's status and of a pipeline manifest.

use serde_json::{Value, json};

use super::terms::{count, described, identified, matching, object, one_of_words, text};
use crate::Progress;

fn name(description: &str) -> Value {
    matching(description, r"[\s\S]")
}

fn time(description: &str) -> Value {
    let date = "[0-9]{4}-?(0[1-9]|1[0-2])-?(0[1-9]|[12][0-9]|3[01])";
    let clock = "[0-9]{2}(:?[0-9]{2}){0,2}([.,][0-9]+)?";
    let pattern = format!("^{date}([Tt ]{clock}([Zz]|[+-][0-9]{{2}}(:?[0-9]{{2}})?)?)?$");
    json!({"description": format!("{description} ISO 8601; UTC if it has no offset."), "type": "string", "pattern": pattern, "examples": ["2026-02-04T10:00:00Z"]})
}

/// The JSON Schema of a [`PipelineStatus`](crate::PipelineStatus) file.
pub fn pipeline_status_schema() -> Value {
    let hours = json!({"description": "After how long it counts as dead.", "type": "number", "exclusiveMinimum": 0});
    let mut schema = object(
        "One revision of a supplementary pipeline's status. Other keys are allowed, and kept.",
        [
            (
                "pipeline_id",
                name("Tells this run from all others of the compose."),
            ),
            ("compose_id", name("The id of the core compose.")),
            (
                "status",
                described(
                    "How far it is.",
                    one_of_words(Progress::ALL, Progress::name),
                ),
            ),
            (
                "revision",
                count("Counts its statuses. The highest counts."),
            ),
            ("started_at", time("When it started.")),
        ],
        [
            ("max_duration_hours", hours),
            (
                "pipeline_name",
                name("The name that it is expected under, if that is not its id."),
            ),
            ("completed_at", time("When it succeeded.")),
            ("failed_at", time("When it failed.")),
            ("error", text("Why it failed.")),
            ("logs_url", text("Where its logs are.")),
        ],
    );

    schema["if"] = json!({"properties": {"status": {"const": "in_progress"}}});
    schema["then"] = json!({"required": ["max_duration_hours"], "properties": {"max_duration_hours": {"type": "number"}}});
    identified("productmd-pipeline-status", schema)
}

/// The JSON Schema of a [`PipelineManifest`](crate::PipelineManifest) file.
pub fn pipeline_manifest_schema() -> Value {
    let expected = json!({"description": "The pipelines to wait for.", "type": "array", "items": name("A pipeline's name, or else its id.")});
    let schema = object(
        "The supplementary pipelines that a compose expects. Other keys are allowed, and kept.",
        [
            ("compose_id", name("The id of the core compose.")),
            ("expected_pipelines", expected),
        ],
        [("created_at", time("When this was declared."))],
    );
    identified("productmd-pipeline-manifest", schema)
}
