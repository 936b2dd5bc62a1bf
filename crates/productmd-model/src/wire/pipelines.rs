//! The two files in which supplementary pipelines speak of themselves.

use schemars::JsonSchema;

use super::values::{Count, NonEmptyText, Text, having};
use crate::pipeline::Progress;

/// One revision of a supplementary pipeline's status.
#[derive(JsonSchema)]
#[schemars(extend(
    "if" = {"properties": {"status": {"const": Progress::InProgress.name()}}},
    "then" = having("max_duration_hours"),
))]
pub(crate) struct PipelineStatus {
    /// The id that tells this run from all others of the compose.
    pipeline_id: NonEmptyText,
    /// The name that the pipeline is expected under, if that is not its id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pipeline_name: Option<NonEmptyText>,
    /// The id of the core compose.
    compose_id: NonEmptyText,
    /// How far the pipeline is.
    status: Progress,
    /// The number of this status within its run. The highest one counts.
    revision: Count,
    /// When the pipeline started.
    started_at: Time,
    /// After how long the pipeline counts as dead. A status that is in progress must have this.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    max_duration_hours: Option<f64>,
    /// When the pipeline succeeded.
    #[serde(skip_serializing_if = "Option::is_none")]
    completed_at: Option<Time>,
    /// When the pipeline failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    failed_at: Option<Time>,
    /// Why the pipeline failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Text>,
    /// Where its logs are.
    #[serde(skip_serializing_if = "Option::is_none")]
    logs_url: Option<Text>,
}

/// The supplementary pipelines that a compose expects.
#[derive(JsonSchema)]
pub(crate) struct PipelineManifest {
    /// The id of the core compose.
    compose_id: NonEmptyText,
    /// The pipelines to wait for, each by its name, or else by its id.
    expected_pipelines: Vec<NonEmptyText>,
    /// When this was declared.
    #[serde(skip_serializing_if = "Option::is_none")]
    created_at: Option<Time>,
}

/// A time in ISO 8601. Without an offset it is UTC.
#[derive(JsonSchema)]
#[schemars(extend("pattern" = time_pattern(), "examples" = ["2026-02-04T10:00:00Z"]))]
struct Time(String);

/// ISO 8601 writes each of the date, the clock and the offset with all its separators or with none.
fn time_pattern() -> String {
    let date = format!("({}|{})", date_pattern("-"), date_pattern(""));

    let fraction = "([.,][0-9]{1,9})?";
    let minute = "[0-5][0-9]";
    let second = format!("([0-5][0-9]|60){fraction}");
    let clock = format!("([01][0-9]|2[0-3])(:{minute}(:{second})?|{minute}({second})?)?");

    let offset_second = format!("{minute}{fraction}");
    let offset_minutes = format!("(:{minute}(:{offset_second})?|{minute}({offset_second})?)?");
    let offset = format!("[Zz]|[+-]([01][0-9]|2[0-5]){offset_minutes}");

    // Java's `ZonedDateTime` appends the name of the zone, as RFC 9557 allows.
    let zone_part = "[a-zA-Z._][a-zA-Z0-9._+-]*";
    let zone = format!(r"\[{zone_part}(/{zone_part})*\]");
    format!("^{date}([Tt ]{clock}({offset})?)?({zone})?$")
}

fn date_pattern(dash: &str) -> String {
    let in_every_month = format!("(0[1-9]|1[0-2]){dash}(0[1-9]|1[0-9]|2[0-8])");
    let not_in_february = format!("(0[13-9]|1[0-2]){dash}(29|30)");
    let in_long_months = format!("(0[13578]|1[02]){dash}31");

    let multiple_of_four = "(0[48]|[2468][048]|[13579][26])";
    let leap_year = format!("([0-9]{{2}}{multiple_of_four}|{multiple_of_four}00|0000)");

    format!(
        "[0-9]{{4}}{dash}({in_every_month}|{not_in_february}|{in_long_months})\
         |{leap_year}{dash}02{dash}29"
    )
}
