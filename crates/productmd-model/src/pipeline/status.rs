//! The status that a pipeline attaches to a compose.
//!
//! Nothing in a registry can be changed, so a pipeline attaches a whole new status with a higher
//! revision for each step.

use std::cmp::Ordering;

use config_input::{Input, Problems};
use jiff::{SignedDuration, Timestamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    json::{Fields, FromJson, Place, keyword, non_empty, python_text, read_small_file, read_value},
    unknown_keys::UnknownKeys,
};

const DEFAULT_MAX_HOURS: f64 = 4.0;

const SECONDS_PER_HOUR: f64 = 3600.0;

/// How far a pipeline says it is. Of two statuses with one revision, the greater counts.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Progress {
    /// The pipeline is running.
    InProgress,
    /// The pipeline has succeeded.
    Complete,
    /// The pipeline has failed.
    Failed,
}

impl Progress {
    pub(crate) const ALL: &[Self] = &[Self::InProgress, Self::Complete, Self::Failed];

    /// Returns the word that stands for this value in a file.
    pub fn name(self) -> &'static str {
        match self {
            Self::InProgress => "in_progress",
            Self::Complete => "complete",
            Self::Failed => "failed",
        }
    }
}

impl FromJson for Progress {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        keyword(&value, place, Self::ALL, Self::name)
    }
}

/// One revision of a pipeline's status.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PipelineStatus {
    /// The id that tells this run from all others of the compose.
    pub pipeline_id: String,
    /// The name that the pipeline is expected under, if that is not its id.
    pub pipeline_name: Option<String>,
    /// The id of the core compose.
    pub compose_id: String,
    /// How far the pipeline is.
    pub status: Progress,
    /// The number of this status within its run, from 1. The highest one counts.
    pub revision: u64,
    /// When the pipeline started.
    pub started_at: Timestamp,
    /// After how long the pipeline counts as dead. A status that is in progress must have this.
    pub max_duration_hours: Option<f64>,
    /// When the pipeline succeeded.
    pub completed_at: Option<Timestamp>,
    /// When the pipeline failed.
    pub failed_at: Option<Timestamp>,
    /// Why the pipeline failed.
    pub error: Option<String>,
    /// Where its logs are.
    pub logs_url: Option<String>,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
}

impl PipelineStatus {
    /// The keys of the file that have a field.
    pub const KEYS: &[&str] = &[
        "pipeline_id",
        "pipeline_name",
        "compose_id",
        "status",
        "revision",
        "started_at",
        "max_duration_hours",
        "completed_at",
        "failed_at",
        "error",
        "logs_url",
    ];

    /// Makes the first status of a pipeline, which may run for four hours.
    pub fn start(pipeline_id: &str, compose_id: &str, now: Timestamp) -> Self {
        Self {
            pipeline_id: pipeline_id.to_owned(),
            pipeline_name: None,
            compose_id: compose_id.to_owned(),
            status: Progress::InProgress,
            revision: 1,
            started_at: now,
            max_duration_hours: Some(DEFAULT_MAX_HOURS),
            completed_at: None,
            failed_at: None,
            error: None,
            logs_url: None,
            unknown: UnknownKeys::default(),
        }
    }

    /// Makes the next revision. It keeps everything but the earlier outcome. If the pipeline goes
    /// back to work, its time starts anew.
    #[must_use]
    pub fn next(mut self, status: Progress, now: Timestamp) -> Self {
        self.status = status;
        self.revision = self.revision.saturating_add(1);
        self.completed_at = None;
        self.failed_at = None;
        self.error = None;

        match status {
            Progress::InProgress => {
                self.started_at = now;
                self.max_duration_hours.get_or_insert(DEFAULT_MAX_HOURS);
            }
            Progress::Complete => self.completed_at = Some(now),
            Progress::Failed => self.failed_at = Some(now),
        }
        self
    }

    /// Returns the status that counts among those of one run. That is the highest revision, and
    /// within it `failed` before `complete` before `in_progress`.
    pub fn newest<'a>(statuses: impl IntoIterator<Item = &'a Self>) -> Option<&'a Self> {
        statuses
            .into_iter()
            .max_by(|left, right| left.compare_age(right))
    }

    fn compare_age(&self, other: &Self) -> Ordering {
        // The text breaks a last tie, so that the order of a registry's listing never decides.
        self.revision
            .cmp(&other.revision)
            .then(self.status.cmp(&other.status))
            .then_with(|| self.to_json().cmp(&other.to_json()))
    }

    /// Reads the file.
    ///
    /// # Errors
    ///
    /// Fails if the file is larger than 4 MiB, and otherwise reports every problem in it.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        read_value(input, read_small_file(input)?)
    }

    /// Returns what a [`PipelineManifest`](crate::PipelineManifest) calls this pipeline.
    pub fn name(&self) -> &str {
        self.pipeline_name.as_deref().unwrap_or(&self.pipeline_id)
    }

    /// Tells whether the pipeline is still in progress after its time is up.
    pub fn is_overdue(&self, now: Timestamp) -> bool {
        if self.status != Progress::InProgress {
            return false;
        }
        let Some(hours) = self.max_duration_hours else {
            return false;
        };

        match SignedDuration::try_from_secs_f64(hours * SECONDS_PER_HOUR) {
            Ok(allowed) => now.duration_since(self.started_at) > allowed,
            // A time that is too long for a duration never runs out.
            Err(_) => false,
        }
    }

    /// Returns the text of the file.
    pub fn to_json(&self) -> String {
        python_text(self)
    }
}

fn read_hours(value: Value, place: &Place<'_>) -> Option<f64> {
    match value.as_f64() {
        Some(hours) if hours > 0.0 => Some(hours),
        _ => place.refuse(&value, "a number above 0"),
    }
}

impl FromJson for PipelineStatus {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let pipeline_id = fields.required_with("pipeline_id", non_empty("a name"));
        let compose_id = fields.required_with("compose_id", non_empty("a name"));
        let status = fields.required("status");
        let revision = fields.required("revision");
        let started_at = fields.required("started_at");

        // The specification calls this required, but leaves it out of its finished statuses.
        let max_duration_hours = if status == Some(Progress::InProgress) {
            fields.required_with("max_duration_hours", read_hours)
        } else {
            fields.optional_with("max_duration_hours", read_hours)
        };

        let completed_at = fields.optional("completed_at");
        let failed_at = fields.optional("failed_at");
        let error = fields.optional("error");
        let logs_url = fields.optional("logs_url");
        let pipeline_name = fields.optional_with("pipeline_name", non_empty("a name"));

        Some(Self {
            pipeline_id: pipeline_id?,
            pipeline_name,
            compose_id: compose_id?,
            status: status?,
            revision: revision?,
            started_at: started_at?,
            max_duration_hours,
            completed_at,
            failed_at,
            error,
            logs_url,
            unknown: fields.finish(),
        })
    }
}
