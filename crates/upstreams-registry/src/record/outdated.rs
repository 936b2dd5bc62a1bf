//! A packaged version beside upstream's.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Resolution;

/// One packaging tree, beside upstream's newest release.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TreeReport {
    /// The tree, as it was named.
    pub tree: String,
    /// The name of the source package.
    pub package: String,
    /// The version in the changelog.
    pub packaged_version: String,
    /// How upstream's part of that version compares with the release.
    pub status: Freshness,
    /// The release.
    pub upstream: Resolution,
}

/// How a packaged version compares with upstream's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Freshness {
    /// Upstream has a newer release.
    Behind,
    /// The newest release is packaged.
    UpToDate,
    /// The package is newer, as a snapshot is.
    Ahead,
}

impl TreeReport {
    /// Describes the tree of `package`, whose changelog has `packaged_version`.
    pub fn new(
        tree: String,
        package: String,
        packaged_version: String,
        status: Freshness,
        upstream: Resolution,
    ) -> Self {
        Self {
            tree,
            package,
            packaged_version,
            status,
            upstream,
        }
    }
}
