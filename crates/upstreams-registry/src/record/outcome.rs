//! What the work on a project has given, or would give.

use schemars::JsonSchema;
use serde::Serialize;

use super::Resolution;
use crate::{Method, SignatureMode};

/// How the work on one of several projects came out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Outcome<T> {
    /// The work is done, with this result.
    Done(T),
    /// The project has no result.
    Failed(Failure),
}

/// Why a project has no result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Failure {
    /// The project's name.
    pub project: String,
    /// The message of the error.
    pub error: String,
    /// Whether it is a deliverable of a whole series that has nothing to resolve, which is no
    /// fault.
    pub skipped: bool,
}

/// What a fetch would do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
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
