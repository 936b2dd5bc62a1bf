use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use super::{PipelineManifest, PipelineStatus, Progress};

/// Where a pipeline stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PipelineState {
    /// It is expected, and has not started.
    Pending,
    /// It runs.
    InProgress,
    /// It has succeeded.
    Complete,
    /// It has said that it failed.
    Failed,
    /// It has said nothing for longer than it may run.
    TimeoutFailure,
}

impl PipelineState {
    /// The word in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::InProgress => "in_progress",
            Self::Complete => "complete",
            Self::Failed => "failed",
            Self::TimeoutFailure => "timeout_failure",
        }
    }
}

/// Where the pipelines that count stand together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// One has not ended.
    Unfinished,
    /// All have succeeded.
    Complete,
    /// All have ended, and one has failed or run out of time.
    Failed,
}

/// One run of a pipeline, or one that is still to come.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Pipeline {
    /// The run's id; the expected name while it is pending.
    pub pipeline_id: String,
    /// The name that it is expected under.
    pub pipeline_name: String,
    /// Where it stands.
    pub status: PipelineState,
    /// Whether a pipeline manifest names it.
    pub expected: bool,
    /// Whether another run under its name has started since.
    pub superseded: bool,
    /// The other keys of its newest status, such as `revision`, `started_at`, `error` and `logs_url`.
    #[serde(flatten)]
    pub details: BTreeMap<String, serde_json::Value>,
}

/// What all statuses and pipeline manifests of a compose come to. Their order does not matter.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct PipelineOverview {
    /// Every run and every pending pipeline, by name and then by start.
    pub pipelines: Vec<Pipeline>,
    /// The names in all pipeline manifests; null if there is none.
    pub expected_pipelines: Option<BTreeSet<String>>,
    /// The outcome of the expected pipelines, or without a manifest of those that have reported.
    pub outcome: Outcome,
    /// The ids of runs whose newest revision exists twice, with different content.
    pub ambiguous: BTreeSet<String>,
}

impl PipelineStatus {
    /// The status that counts among those of one run: the highest revision, then failed before complete before in
    /// progress.
    pub fn newest<'a>(statuses: impl IntoIterator<Item = &'a Self>) -> Option<&'a Self> {
        let rank = |status: &Self| (status.revision, status.status);
        statuses.into_iter().max_by(|left, right| {
            rank(left)
                .cmp(&rank(right))
                .then_with(|| left.to_json().cmp(&right.to_json()))
        })
    }
}

impl PipelineOverview {
    /// Judges the pipelines as of `now`.
    pub fn new(
        statuses: &[PipelineStatus],
        manifests: &[PipelineManifest],
        now: Timestamp,
    ) -> Self {
        let mut by_run: BTreeMap<&str, Vec<&PipelineStatus>> = BTreeMap::new();
        statuses
            .iter()
            .for_each(|status| by_run.entry(&status.pipeline_id).or_default().push(status));
        let mut ambiguous = BTreeSet::new();
        let mut by_name: BTreeMap<&str, Vec<&PipelineStatus>> = BTreeMap::new();
        for run in by_run.values() {
            let Some(newest) = PipelineStatus::newest(run.iter().copied()) else {
                continue;
            };
            if run
                .iter()
                .any(|other| other.revision == newest.revision && *other != newest)
            {
                ambiguous.insert(newest.pipeline_id.clone());
            }
            // A later status may leave out the name that an earlier one gave.
            let named = PipelineStatus::newest(
                run.iter()
                    .copied()
                    .filter(|status| status.pipeline_name.is_some()),
            );
            by_name
                .entry(named.unwrap_or(newest).name())
                .or_default()
                .push(newest);
        }
        let expected: BTreeSet<String> = manifests
            .iter()
            .flat_map(|manifest| &manifest.expected_pipelines)
            .cloned()
            .collect();
        expected
            .iter()
            .for_each(|name| _ = by_name.entry(name).or_default());
        let pipelines: Vec<Pipeline> = by_name
            .into_iter()
            .flat_map(|(name, runs)| rows(name, runs, expected.contains(name), now))
            .collect();
        let expected_pipelines = (!manifests.is_empty()).then_some(expected);
        let mut overview = Self {
            pipelines,
            expected_pipelines,
            outcome: Outcome::Complete,
            ambiguous,
        };
        overview.outcome = overview.counted().fold(Outcome::Complete, |so_far, row| {
            match (so_far, row.status) {
                (Outcome::Unfinished, _)
                | (_, PipelineState::Pending | PipelineState::InProgress) => Outcome::Unfinished,
                (_, PipelineState::Complete) => so_far,
                _ => Outcome::Failed,
            }
        });
        overview
    }

    /// The pipelines that decide the outcome.
    pub fn counted(&self) -> impl Iterator<Item = &Pipeline> {
        self.pipelines
            .iter()
            .filter(|row| !row.superseded && (row.expected || self.expected_pipelines.is_none()))
    }
}

fn rows(
    name: &str,
    mut runs: Vec<&PipelineStatus>,
    expected: bool,
    now: Timestamp,
) -> Vec<Pipeline> {
    let row = |id: &str, status, superseded, details| Pipeline {
        pipeline_id: id.to_owned(),
        pipeline_name: name.to_owned(),
        status,
        expected,
        superseded,
        details,
    };
    if runs.is_empty() {
        return vec![row(name, PipelineState::Pending, false, BTreeMap::new())];
    }
    runs.sort_by_key(|run| (run.started_at, &run.pipeline_id));
    let describe = |(index, run): (usize, &&PipelineStatus)| {
        let status = match run.status {
            Progress::InProgress if run.is_overdue(now) => PipelineState::TimeoutFailure,
            Progress::InProgress => PipelineState::InProgress,
            Progress::Complete => PipelineState::Complete,
            Progress::Failed => PipelineState::Failed,
        };
        let mut details: BTreeMap<String, serde_json::Value> =
            serde_json::from_str(&run.to_json()).unwrap_or_default();
        details.retain(|key, _| {
            ![
                "pipeline_id",
                "pipeline_name",
                "status",
                "expected",
                "superseded",
            ]
            .contains(&key.as_str())
        });
        row(&run.pipeline_id, status, index + 1 < runs.len(), details)
    };
    runs.iter().enumerate().map(describe).collect()
}
