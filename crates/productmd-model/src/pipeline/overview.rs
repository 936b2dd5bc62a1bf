//! Works out where the pipelines of a compose stand, from all its statuses and declarations.
//!
//! Statuses with one `pipeline_id` are one run, of which the newest status counts. Runs with one
//! name are tries of one pipeline, of which the latest started counts. If any pipelines were
//! declared, those decide the outcome, and otherwise all that have reported.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    manifest::PipelineManifest,
    status::{PipelineStatus, Progress},
};

/// The keys of [`Pipeline`] itself. Its details are flattened into it, and must not repeat them.
const PIPELINE_KEYS: [&str; 5] = [
    "pipeline_id",
    "pipeline_name",
    "status",
    "expected",
    "superseded",
];

/// Where a pipeline stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PipelineState {
    /// The pipeline is expected, and has not started.
    Pending,
    /// The pipeline is running.
    InProgress,
    /// The pipeline has succeeded.
    Complete,
    /// The pipeline has said that it failed.
    Failed,
    /// The pipeline has been in progress for longer than it may run.
    TimeoutFailure,
}

impl PipelineState {
    /// Returns the word that stands for this state in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::InProgress => "in_progress",
            Self::Complete => "complete",
            Self::Failed => "failed",
            Self::TimeoutFailure => "timeout_failure",
        }
    }

    fn of(status: &PipelineStatus, now: Timestamp) -> Self {
        match status.status {
            Progress::InProgress if status.is_overdue(now) => Self::TimeoutFailure,
            Progress::InProgress => Self::InProgress,
            Progress::Complete => Self::Complete,
            Progress::Failed => Self::Failed,
        }
    }
}

/// Where the pipelines that count stand, taken together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// At least one pipeline has not ended.
    Unfinished,
    /// All pipelines have succeeded.
    Complete,
    /// All pipelines have ended, and at least one has failed or run out of time.
    Failed,
}

/// One run of a pipeline, or a pipeline that is still to come.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Pipeline {
    /// The id of the run. While the pipeline is pending, this is its expected name.
    pub pipeline_id: String,
    /// The name that the pipeline is expected under.
    pub pipeline_name: String,
    /// Where the pipeline stands.
    pub status: PipelineState,
    /// Whether a pipeline manifest names it.
    pub expected: bool,
    /// Whether another run under its name has started since.
    pub superseded: bool,
    /// The other keys of its newest status, such as `revision`, `started_at`, `error` and
    /// `logs_url`.
    #[serde(flatten)]
    pub details: BTreeMap<String, serde_json::Value>,
}

/// What all statuses and pipeline manifests of a compose add up to. Their order does not matter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[must_use]
#[non_exhaustive]
pub struct PipelineOverview {
    /// Every run and every pending pipeline, sorted by name and then by start.
    pub pipelines: Vec<Pipeline>,
    /// The names in all pipeline manifests. This is null if there is no manifest.
    pub expected_pipelines: Option<BTreeSet<String>>,
    /// The outcome of the expected pipelines. Without a manifest it is that of the pipelines that
    /// have reported.
    pub outcome: Outcome,
    /// The ids of the runs whose newest revision exists twice, with different content.
    pub ambiguous: BTreeSet<String>,
}

/// What counts of the statuses with one `pipeline_id`.
struct Run<'a> {
    name: &'a str,
    newest: &'a PipelineStatus,
    is_ambiguous: bool,
}

impl PipelineOverview {
    /// Judges the pipelines as of the time `now`.
    pub fn new(
        statuses: &[PipelineStatus],
        manifests: &[PipelineManifest],
        now: Timestamp,
    ) -> Self {
        let expected: BTreeSet<String> = manifests
            .iter()
            .flat_map(|manifest| manifest.expected_pipelines.clone())
            .collect();

        let mut by_name: BTreeMap<&str, Vec<&PipelineStatus>> = BTreeMap::new();
        for name in &expected {
            by_name.insert(name, Vec::new());
        }
        let mut ambiguous = BTreeSet::new();
        for run in runs(statuses) {
            by_name.entry(run.name).or_default().push(run.newest);
            if run.is_ambiguous {
                ambiguous.insert(run.newest.pipeline_id.clone());
            }
        }

        let mut pipelines = Vec::new();
        for (name, runs) in by_name {
            pipelines.extend(describe_runs(name, runs, expected.contains(name), now));
        }

        let mut overview = Self {
            pipelines,
            // A manifest that names nothing still says that nothing is to be waited for.
            expected_pipelines: if manifests.is_empty() {
                None
            } else {
                Some(expected)
            },
            outcome: Outcome::Unfinished,
            ambiguous,
        };
        overview.outcome = outcome_of(overview.counted());
        overview
    }

    /// Returns the pipelines that decide the outcome.
    pub fn counted(&self) -> impl Iterator<Item = &Pipeline> {
        let counts_all = self.expected_pipelines.is_none();
        self.pipelines
            .iter()
            .filter(move |pipeline| !pipeline.superseded && (pipeline.expected || counts_all))
    }
}

fn runs(statuses: &[PipelineStatus]) -> Vec<Run<'_>> {
    let mut by_id: BTreeMap<&str, Vec<&PipelineStatus>> = BTreeMap::new();
    for status in statuses {
        by_id.entry(&status.pipeline_id).or_default().push(status);
    }

    by_id
        .values()
        .filter_map(|revisions| summarize_run(revisions))
        .collect()
}

fn summarize_run<'a>(revisions: &[&'a PipelineStatus]) -> Option<Run<'a>> {
    let newest = PipelineStatus::newest(revisions.iter().copied())?;
    let is_ambiguous = revisions
        .iter()
        .any(|other| other.revision == newest.revision && *other != newest);

    // A later status may leave out the name that an earlier one gave.
    let named = revisions
        .iter()
        .copied()
        .filter(|status| status.pipeline_name.is_some());
    let name = PipelineStatus::newest(named).unwrap_or(newest).name();

    Some(Run {
        name,
        newest,
        is_ambiguous,
    })
}

/// Describes the runs under one name, from the newest status of each.
fn describe_runs(
    name: &str,
    mut runs: Vec<&PipelineStatus>,
    expected: bool,
    now: Timestamp,
) -> Vec<Pipeline> {
    let pending = Pipeline {
        pipeline_id: name.to_owned(),
        pipeline_name: name.to_owned(),
        status: PipelineState::Pending,
        expected,
        superseded: false,
        details: BTreeMap::new(),
    };
    if runs.is_empty() {
        return vec![pending];
    }

    runs.sort_by_key(|run| (run.started_at, &run.pipeline_id));
    let mut pipelines = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        pipelines.push(Pipeline {
            pipeline_id: run.pipeline_id.clone(),
            status: PipelineState::of(run, now),
            superseded: index + 1 < runs.len(),
            details: details_of(run),
            ..pending.clone()
        });
    }
    pipelines
}

fn details_of(status: &PipelineStatus) -> BTreeMap<String, serde_json::Value> {
    // Going through the text gives each value as the file has it.
    let mut details: BTreeMap<String, serde_json::Value> =
        serde_json::from_str(&status.to_json()).unwrap_or_default();
    details.retain(|key, _| !PIPELINE_KEYS.contains(&key.as_str()));
    details
}

fn outcome_of<'a>(pipelines: impl Iterator<Item = &'a Pipeline>) -> Outcome {
    let mut outcome = Outcome::Complete;
    for pipeline in pipelines {
        match pipeline.status {
            PipelineState::Pending | PipelineState::InProgress => return Outcome::Unfinished,
            PipelineState::Failed | PipelineState::TimeoutFailure => outcome = Outcome::Failed,
            PipelineState::Complete => {}
        }
    }
    outcome
}
