//! What earlier releases offered, and newer types replace.

#![allow(deprecated, reason = "these types refer to each other")]

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::record::ProjectReport;

/// How the work on one of several projects came out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
#[deprecated(note = "use ProjectReport, whose failures have a kind")]
pub enum Outcome<T> {
    /// The work is done, with this result.
    Done(T),
    /// The project has no result.
    Failed(Failure),
}

/// Why a project has no result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[deprecated(note = "use ProjectFailure, which has a kind")]
pub struct Failure {
    /// The project's name.
    pub project: String,
    /// The message of the error.
    pub error: String,
    /// Whether it is a deliverable of a whole series that has nothing to resolve, which is no
    /// fault.
    pub skipped: bool,
}

impl<T> From<ProjectReport<T>> for Outcome<T> {
    fn from(report: ProjectReport<T>) -> Self {
        match report {
            ProjectReport::Done(value) => Self::Done(value),
            ProjectReport::Failed(failure) => Self::Failed(Failure {
                project: failure.project,
                error: failure.error,
                skipped: failure.skipped,
            }),
        }
    }
}
