//! The reports of the jobs. Each is also the JSON that its command prints.

use artifact_types::{ErrorKind, RelativePath};
use repo_spec::{Repository, Requirements};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Error;

/// One package of a selection.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PackageSummary {
    /// The name of the package.
    pub name: String,
    /// The version, with the epoch unless that is 0, and with the revision or release.
    pub version: String,
    /// The arch. A source package has `source` or `src`.
    pub arch: String,
    /// The name of the repository that it comes from.
    pub repository: String,
    /// The path in that repository. For a deb source package it is the path of the `.dsc`.
    pub filename: String,
}

/// One link in the chain from a request to a package.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Step {
    /// The package.
    #[serde(flatten)]
    pub package: PackageSummary,
    /// The request, or what the package before it asks for.
    pub reason: String,
}

/// A dependency that nothing satisfies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Unresolved {
    /// The dependency, as it is written.
    pub dependency: String,
    /// The packages that have it, or `the requirements`.
    pub needed_by: Vec<String>,
}

/// What cloning did to the mirror of one repository, or would do.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct CloneReport {
    /// The repository's name.
    pub repository: String,
    /// The mirror's folder.
    pub path: String,
    /// The number of files that are new or changed.
    pub fetched: u64,
    /// The size of those files, in bytes.
    pub fetched_bytes: u64,
    /// The number of files that were right already.
    pub unchanged: u64,
    /// The number of files of earlier runs that were deleted.
    pub pruned: u64,
    /// The number of files of earlier runs that are no longer needed, and were kept.
    pub stale: u64,
    /// The shard, as K/N, if the run was for one. It has written no indexes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<String>,
    /// The packages that upstream lacks, and that the mirror has gone without as it was asked to.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skipped: Vec<RelativePath>,
    /// What went wrong. If there is anything, the mirror still has its earlier indexes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<CloneFailure>,
}

/// One reason why a mirror was not brought up to date.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct CloneFailure {
    /// The file in the mirror, if the failure is that of one file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path: Option<RelativePath>,
    /// What sort of failure it is.
    pub kind: ErrorKind,
    /// Whether running the same clone again may help.
    pub retryable: bool,
    /// What went wrong, in words.
    pub message: String,
}

impl CloneFailure {
    pub(crate) fn new(path: Option<RelativePath>, error: &Error) -> Self {
        Self {
            path,
            kind: error.kind(),
            retryable: error.kind().is_retryable(),
            message: error.to_string(),
        }
    }

    /// The failure of a sound repository in a subset that could not be completed.
    pub(crate) fn held_back() -> Self {
        Self {
            path: None,
            kind: ErrorKind::Cancelled,
            // That depends on the other repository's failure.
            retryable: false,
            message:
                "it keeps its earlier indexes, because another repository of the subset failed"
                    .to_owned(),
        }
    }
}

impl CloneReport {
    /// One line for each failure, which names the repository.
    pub fn error_lines(&self) -> impl Iterator<Item = String> {
        let prefix = format!("{}: ", self.repository);
        self.errors.iter().map(move |error| {
            if error.message.starts_with(&prefix) {
                error.message.clone()
            } else {
                format!("{prefix}{}", error.message)
            }
        })
    }

    /// Sums the report up in one line for people, and adds one for each skipped file. `size` writes a
    /// number of bytes.
    pub fn describe(&self, is_dry_run: bool, size: impl Fn(u64) -> String) -> String {
        let tense = if is_dry_run { "would be " } else { "" };
        let fetched = format!(
            "{} {tense}fetched ({})",
            self.fetched,
            size(self.fetched_bytes)
        );
        let ending = match &self.shard {
            _ if !self.errors.is_empty() => "not updated".to_owned(),
            Some(shard) => {
                format!("in shard {shard}; a last run without --shard writes the indexes")
            }
            None => format!("{} {tense}pruned, {} stale", self.pruned, self.stale),
        };

        let mut lines = vec![format!(
            "{} in {}: {fetched}, {} unchanged, {ending}",
            self.repository, self.path, self.unchanged
        )];
        for path in &self.skipped {
            lines.push(format!("  skipped, since upstream lacks it: {path}"));
        }
        lines.join("\n")
    }
}

/// What indexing a folder did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct CreateReport {
    /// The number of packages in the index.
    pub packages: u64,
}

/// What valid files hold.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct ValidateReport {
    /// The number of repositories.
    pub repositories: usize,
    /// The number of packages that are requested by name.
    pub packages: usize,
}

impl ValidateReport {
    /// Counts the repositories and the requested packages.
    pub fn new(repositories: &[Repository], requirements: Option<&Requirements>) -> Self {
        Self {
            repositories: repositories.len(),
            packages: requirements.map_or(0, |requirements| requirements.packages.len()),
        }
    }
}
