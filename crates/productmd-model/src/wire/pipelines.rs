//! The two files in which supplementary pipelines speak of themselves.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Number;

use super::{
    open::Open,
    values::{Count, NonEmptyText, Text, having},
};
use crate::pipeline::{self, Progress};

/// One revision of a supplementary pipeline's status.
#[derive(Serialize, JsonSchema)]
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
    #[schemars(with = "Option<f64>", extend("exclusiveMinimum" = 0))]
    max_duration_hours: Option<Number>,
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

impl PipelineStatus {
    pub(crate) fn of(status: &pipeline::PipelineStatus) -> Open<Self> {
        let known = Self {
            pipeline_id: NonEmptyText::of(&status.pipeline_id),
            pipeline_name: status.pipeline_name.as_ref().map(NonEmptyText::of),
            compose_id: NonEmptyText::of(&status.compose_id),
            status: status.status,
            revision: Count(status.revision),
            started_at: Time::of(status.started_at),
            max_duration_hours: status.max_duration_hours.and_then(number_of_hours),
            completed_at: status.completed_at.map(Time::of),
            failed_at: status.failed_at.map(Time::of),
            error: status.error.as_ref().map(Text::of),
            logs_url: status.logs_url.as_ref().map(Text::of),
        };
        Open::new(known, &status.unknown)
    }
}

/// Whole hours are written as an integer, as in the specification.
fn number_of_hours(hours: f64) -> Option<Number> {
    if hours.fract() == 0.0 {
        return Some(Number::from(hours as u64));
    }
    Number::from_f64(hours)
}

/// The supplementary pipelines that a compose expects.
#[derive(Serialize, JsonSchema)]
pub(crate) struct PipelineManifest {
    /// The id of the core compose.
    compose_id: NonEmptyText,
    /// The pipelines to wait for, each by its name, or else by its id.
    expected_pipelines: Vec<NonEmptyText>,
    /// When this was declared.
    #[serde(skip_serializing_if = "Option::is_none")]
    created_at: Option<Time>,
}

impl PipelineManifest {
    pub(crate) fn of(manifest: &pipeline::PipelineManifest) -> Open<Self> {
        let known = Self {
            compose_id: NonEmptyText::of(&manifest.compose_id),
            expected_pipelines: manifest
                .expected_pipelines
                .iter()
                .map(NonEmptyText::of)
                .collect(),
            created_at: manifest.created_at.map(Time::of),
        };
        Open::new(known, &manifest.unknown)
    }
}

/// A time in ISO 8601. Without an offset it is UTC.
#[derive(Serialize, JsonSchema)]
#[schemars(extend("pattern" = time_pattern(), "examples" = ["2026-02-04T10:00:00Z"]))]
struct Time(String);

impl Time {
    fn of(time: Timestamp) -> Self {
        Self(time.to_string())
    }
}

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
