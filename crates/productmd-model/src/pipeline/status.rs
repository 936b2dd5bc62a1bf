use config_input::{Input, Problems};
use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use crate::{
    UnknownKeys,
    json::{Fields, FromJson, Json, Object, Place, keyword, matching},
};

/// How far a pipeline says it is. Of two statuses with one revision, the greater counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Progress {
    /// It runs.
    InProgress,
    /// It has succeeded.
    Complete,
    /// It has failed.
    Failed,
}

impl Progress {
    pub(crate) const ALL: &[Self] = &[Self::InProgress, Self::Complete, Self::Failed];

    /// The word in the file.
    pub fn name(self) -> &'static str {
        match self {
            Self::InProgress => "in_progress",
            Self::Complete => "complete",
            Self::Failed => "failed",
        }
    }
}

/// One revision of a pipeline's status.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PipelineStatus {
    /// Tells this run from all others of the compose.
    pub pipeline_id: String,
    /// The name that it is expected under, if that is not its id.
    pub pipeline_name: Option<String>,
    /// The id of the core compose.
    pub compose_id: String,
    /// How far it is.
    pub status: Progress,
    /// Counts its statuses, from 1. The highest counts.
    pub revision: u64,
    /// When it started.
    pub started_at: Timestamp,
    /// After how long it counts as dead. A status that is in progress must have it.
    pub max_duration_hours: Option<f64>,
    /// When it succeeded.
    pub completed_at: Option<Timestamp>,
    /// When it failed.
    pub failed_at: Option<Timestamp>,
    /// Why it failed.
    pub error: Option<String>,
    /// Where its logs are.
    pub logs_url: Option<String>,
    /// Whatever else it says.
    pub unknown: UnknownKeys,
}

impl PipelineStatus {
    /// The keys that have a field.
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

    /// The first status of a pipeline that may run for four hours.
    pub fn start(pipeline_id: &str, compose_id: &str, now: Timestamp) -> Self {
        Self {
            pipeline_id: pipeline_id.to_owned(),
            pipeline_name: None,
            compose_id: compose_id.to_owned(),
            status: Progress::InProgress,
            revision: 1,
            started_at: now,
            max_duration_hours: Some(4.0),
            completed_at: None,
            failed_at: None,
            error: None,
            logs_url: None,
            unknown: UnknownKeys::default(),
        }
    }

    /// The next revision. It keeps all that does not belong to the outcome; going back to work starts the clock anew.
    #[must_use]
    pub fn next(self, status: Progress, now: Timestamp) -> Self {
        let is_running = status == Progress::InProgress;
        Self {
            status,
            revision: self.revision.saturating_add(1),
            started_at: if is_running { now } else { self.started_at },
            max_duration_hours: self.max_duration_hours.or(is_running.then_some(4.0)),
            completed_at: (status == Progress::Complete).then_some(now),
            failed_at: (status == Progress::Failed).then_some(now),
            error: None,
            ..self
        }
    }

    /// Reads the file.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        super::read_value(input, crate::json::read_small_file(input)?)
    }

    /// What a pipeline manifest calls it.
    pub fn name(&self) -> &str {
        self.pipeline_name.as_deref().unwrap_or(&self.pipeline_id)
    }

    /// Whether it is still in progress after its time is up.
    pub fn is_overdue(&self, now: Timestamp) -> bool {
        let allowed = self
            .max_duration_hours
            .and_then(|hours| SignedDuration::try_from_secs_f64(hours * 3600.0).ok());
        self.status == Progress::InProgress
            && allowed.is_some_and(|allowed| now.duration_since(self.started_at) > allowed)
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        let time = |time: Option<Timestamp>| time.map(|time| time.to_string());
        let hours = self.max_duration_hours.map(|hours| {
            if hours.fract() == 0.0 {
                Value::from(hours as u64)
            } else {
                hours.into()
            }
        });
        let object = Object::new()
            .set("pipeline_id", &self.pipeline_id)
            .set("compose_id", &self.compose_id)
            .set("status", self.status.name())
            .set("revision", self.revision)
            .set("started_at", self.started_at.to_string())
            .set_some("pipeline_name", self.pipeline_name.as_ref())
            .set_some("max_duration_hours", hours.as_ref().map(Json::Kept))
            .set_some("completed_at", time(self.completed_at))
            .set_some("failed_at", time(self.failed_at))
            .set_some("error", self.error.as_ref())
            .set_some("logs_url", self.logs_url.as_ref());
        super::to_text(object.keeping(&self.unknown))
    }
}

impl FromJson for PipelineStatus {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let name = || matching("a name", |text| !text.is_empty());
        let (pipeline_id, compose_id) = (
            fields.required_with("pipeline_id", name()),
            fields.required_with("compose_id", name()),
        );
        let status = fields.required_with("status", |value, place| {
            keyword(&value, place, Progress::ALL, Progress::name)
        });
        let (revision, started_at) = (fields.required("revision"), fields.required("started_at"));
        let hours = |value: Value, place: &Place<'_>| {
            value
                .as_f64()
                .filter(|hours| *hours > 0.0)
                .or_else(|| place.refuse(&value, "a number above 0"))
        };
        let max_duration_hours = match status {
            Some(Progress::InProgress) => fields.required_with("max_duration_hours", hours),
            _ => fields.optional_with("max_duration_hours", hours),
        };
        let (completed_at, failed_at) = (
            fields.optional("completed_at"),
            fields.optional("failed_at"),
        );
        let (error, logs_url) = (fields.optional("error"), fields.optional("logs_url"));
        let pipeline_name = fields.optional_with("pipeline_name", name());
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
