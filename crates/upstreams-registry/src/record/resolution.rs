//! The release that a project's name has led to.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Which release of a project is meant, and how that was decided.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Resolution {
    /// The project's name.
    pub project: String,
    /// The upstream version.
    pub version: String,
    /// The version as Debian writes it, without an epoch or a revision.
    pub debian_version: String,
    /// Whether the project has an entry.
    pub origin: Origin,
    /// The file of the registry, or `built-in`.
    pub registry: String,
    /// The local override, if there is one.
    pub r#override: Option<AppliedOverride>,
    /// The URL or path of the git repository.
    pub url: String,
    /// The full name of the tag or branch, or a pinned commit. A release on PyPI has none until git
    /// is needed.
    pub r#ref: Option<String>,
    /// The commit, if the release source or the repository has named one.
    pub commit: Option<String>,
    /// Whether this is a commit that is no release.
    pub snapshot: bool,
    /// Where the release was found.
    pub release_source: SourceDetails,
    /// The problems that did not stop the work, such as a key that has expired since it signed.
    pub warnings: Vec<String>,
}

/// What a project's rules come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// The defaults alone.
    Defaults,
    /// An entry of the registry or of the override.
    Entry,
}

/// What the local override did to a project.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct AppliedOverride {
    /// The path of the override.
    pub file: String,
    /// The values that it gave, by dotted key. There are none if it is only about other projects.
    pub values: BTreeMap<String, Value>,
}

/// The type of a release source, and what it was asked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[non_exhaustive]
pub enum SourceDetails {
    /// A deliverable of openstack/releases.
    OpenstackReleases {
        /// The checkout or the git URL that was read.
        releases: String,
        /// The name of the series, or `_independent`.
        series: String,
        /// The deliverable's name.
        deliverable: String,
        /// The project's repository, such as `openstack/nova`.
        repository: String,
        /// What its tarballs are named after.
        tarball_base: String,
        /// Its name on PyPI, if the deliverable states one.
        pypi_name: Option<String>,
        /// The commit of each other repository in this release.
        other_repositories: BTreeMap<String, String>,
    },
    /// The tags of the repository.
    GitTags {
        /// The regular expression that the tags of releases match.
        tag_regex: String,
    },
    /// The Python Package Index, or a mirror of it.
    Pypi {
        /// The URL of the index.
        index: String,
        /// The project's name on that index.
        project: String,
        /// Whether the release is yanked.
        yanked: bool,
    },
    /// One tag, branch or commit.
    Pinned {
        /// The tag, branch or commit, as the registry has it.
        r#ref: String,
    },
}

impl Resolution {
    /// Returns the short name of the release's tag, if it has one.
    pub fn tag(&self) -> Option<&str> {
        self.r#ref.as_deref()?.strip_prefix("refs/tags/")
    }
}
