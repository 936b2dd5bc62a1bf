//! What the work on a project has given, or would give.

use std::fmt;

use artifact_types::ErrorKind;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Resolution;
use crate::{Method, SignatureMode};

/// How the work on one of several projects came out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
#[must_use = "the work may have failed"]
pub enum ProjectReport<T> {
    /// The work is done, with this result.
    Done(T),
    /// The project has no result.
    Failed(ProjectFailure),
}

impl<T> ProjectReport<T> {
    /// Returns the result of the work.
    ///
    /// # Errors
    ///
    /// Returns the failure if there is no result, even for a project that was only skipped.
    pub fn into_result(self) -> Result<T, ProjectFailure> {
        match self {
            Self::Done(value) => Ok(value),
            Self::Failed(failure) => Err(failure),
        }
    }
}

/// Why a project has no result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ProjectFailure {
    /// The project's name.
    pub project: String,
    /// The message of the error.
    pub error: String,
    /// Whether it is a deliverable of a whole series that has nothing to resolve, which is no
    /// fault.
    pub skipped: bool,
    /// What sort of failure it is.
    // The reports of earlier releases have no kind.
    #[serde(default)]
    #[schemars(skip_serializing_if = "never")]
    pub kind: ErrorKind,
    /// Whether running the same command again may help.
    #[serde(default)]
    #[schemars(skip_serializing_if = "never")]
    pub retryable: bool,
}

impl ProjectFailure {
    /// Describes the failure of a project that was not skipped.
    pub fn new(project: impl Into<String>, kind: ErrorKind, error: impl fmt::Display) -> Self {
        Self {
            project: project.into(),
            error: error.to_string(),
            skipped: false,
            kind,
            retryable: kind.is_retryable(),
        }
    }

    /// Returns what sort of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for ProjectFailure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.project, self.error)
    }
}

impl std::error::Error for ProjectFailure {}

/// Keeps a key optional in the schema, although it is always written.
fn never<T>(_: &T) -> bool {
    false
}

/// What a fetch would do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct FetchPlan {
    /// The release that would be fetched.
    #[serde(flatten)]
    pub resolution: Resolution,
    /// `NAME_VERSION`, which the name of each output file starts with.
    pub stem: String,
    /// The methods to try, in order.
    pub methods: Vec<Method>,
    /// What must be signed.
    pub signature_mode: SignatureMode,
    /// The key files of the debian folder that would be removed, since the project's rules leave
    /// nothing to verify.
    pub signature_material: Vec<String>,
}
