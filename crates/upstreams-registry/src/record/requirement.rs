//! A requirement in a record.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A dependency that upstream states, by PEP 508.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Requirement {
    /// The normalized name of what is needed.
    pub name: String,
    /// The extras that are asked of it.
    pub extras: Vec<String>,
    /// The versions that fit, such as `>=1.0, <2`.
    pub specifier: Option<String>,
    /// The URL that stands in place of versions.
    pub url: Option<String>,
    /// The environments that need it, as upstream wrote them.
    pub marker: Option<String>,
    /// What it is needed for.
    pub role: Role,
    /// The project's own extra that needs it.
    pub extra: Option<String>,
    /// The file in the source that states it.
    pub file: String,
}

/// What a requirement is needed for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// To run the project.
    Runtime,
    /// To build it.
    Build,
    /// For an extra, or it is in one of the `optional_files`.
    Optional,
}
