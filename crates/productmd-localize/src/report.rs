//! The results of the jobs. Each report is also the JSON that its command prints.

use std::fmt;

use artifact_types::ErrorKind;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::cause::Cause;

/// One file that is missing, wrong or could not be fetched.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Failure {
    /// The path in the compose.
    pub path: String,
    /// What is wrong.
    pub error: String,
    /// What sort of failure it is.
    // Stored reports may lack the key, so neither reading nor the schema demands it.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub kind: ErrorKind,
    /// Whether running the same command again may help.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub retryable: bool,
}

impl Failure {
    pub(crate) fn new(path: impl fmt::Display, cause: impl Into<Cause>) -> Self {
        let cause = cause.into();
        Self::of_kind(path, cause.kind, cause.message)
    }

    pub(crate) fn of_kind(
        path: impl fmt::Display,
        kind: ErrorKind,
        error: impl fmt::Display,
    ) -> Self {
        Self {
            path: path.to_string(),
            error: error.to_string(),
            kind,
            retryable: kind.is_retryable(),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.path, self.error)
    }
}

impl std::error::Error for Failure {}

/// What localizing did. If there are no errors and the run was not for a shard, the tree is
/// complete and has its metadata.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[must_use = "the report may list files that failed"]
#[non_exhaustive]
pub struct LocalizeReport {
    /// The number of files that were read from their source.
    pub downloaded: u64,
    /// The total size of those files, in bytes.
    pub downloaded_bytes: u64,
    /// The number of files that are hard links to an equal file.
    pub linked: u64,
    /// The number of files that were taken from an earlier compose.
    pub reused: u64,
    /// The number of files that were there already.
    pub skipped: u64,
    /// The number of artifacts in the tree that were not compared with a checksum.
    pub unverified: u64,
    /// The number of errors.
    pub failed: u64,
    /// The files that failed.
    pub errors: Vec<Failure>,
    /// The shard, as K/N, if the run was for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<String>,
    /// The number of files of earlier runs that were deleted.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub pruned: u64,
    /// The number of files of earlier runs that the compose no longer has, and that were kept.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub stale: u64,
    /// Whether the source and the output were as the last run left them, so that nothing was planned.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub unchanged: bool,
    /// The id of the compose, if the input has metadata.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compose_id: Option<String>,
    /// How the files that no metadata names were found.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub unlisted: UnlistedFiles,
    /// Each file that `unverified` counts, sorted by path.
    #[serde(default)]
    #[schemars(skip_serializing_if = "Vec::is_empty")]
    pub unverified_files: Vec<UnverifiedFile>,
    /// What the signatures cover, if there was a keyring.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signatures: Option<SignatureReport>,
}

/// The search for the files that no metadata names, such as boot loaders.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct UnlistedFiles {
    /// How they were found.
    pub found_by: FoundBy,
    /// How many of them are taken.
    pub files: u64,
    /// Whether the source may have files that were not found.
    pub may_be_more: bool,
}

impl Default for UnlistedFiles {
    fn default() -> Self {
        Self {
            found_by: FoundBy::NotSearched,
            files: 0,
            may_be_more: true,
        }
    }
}

/// How the files that no metadata names were found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FoundBy {
    /// The source is a folder on disk, which was walked.
    Folder,
    /// The server lists its folders.
    Listings,
    /// The server lists no folder, so the usual names were tried.
    KnownNames,
    /// The compose is in a registry, which has a list of all its files.
    Registry,
    /// Only the listed files were wanted, or there was no folder to search.
    NotSearched,
}

/// A file that was not compared with a checksum.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct UnverifiedFile {
    /// The path in the compose.
    pub path: String,
    /// Why it was not.
    pub reason: UnverifiedReason,
}

/// Why a file was not compared with a checksum.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum UnverifiedReason {
    /// The metadata or an index names it, without a checksum.
    NoChecksum,
    /// Nothing names it.
    Unlisted,
    /// Comparing checksums was switched off.
    NotCompared,
}

impl fmt::Display for UnverifiedReason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::NoChecksum => "named without a checksum",
            Self::Unlisted => "no metadata or list of checksums names it",
            Self::NotCompared => "checksums were not compared",
        })
    }
}

/// What a keyring has shown. A file that should be covered by a signature and is not is an error.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SignatureReport {
    /// The files that were taken although no signature covers them: those that were allowed to be
    /// unsigned, and the metadata of a compose that has no signed list.
    pub unsigned: Vec<String>,
}

/// What signing wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[must_use]
#[non_exhaustive]
pub struct SignReport {
    /// The path of the signed list.
    pub file: String,
    /// The number of files in the list.
    pub listed: u64,
    /// The number of files that it covers, by itself or through the indexes in it.
    pub covered: u64,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What localizing would fetch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[must_use = "the report may list files that failed"]
#[non_exhaustive]
pub struct PlanReport {
    /// Every file, sorted by path.
    pub files: Vec<PlannedFile>,
    /// The sum of the sizes that are known, without the files that are there already.
    pub bytes: u64,
    /// The failures that are known before anything is fetched.
    pub errors: Vec<Failure>,
    /// The sum of the sizes of the files that are there already.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub present_bytes: u64,
    /// The files that pruning would delete.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub pruned: Vec<String>,
    /// How the files that no metadata names were found.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub unlisted: UnlistedFiles,
}

/// One file of a plan.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PlannedFile {
    /// The path in the compose.
    pub path: String,
    /// Where it comes from, without credentials.
    pub source: String,
    /// The size in bytes, if it is known.
    pub size: Option<u64>,
    /// The checksum, if it is known.
    pub checksum: Option<String>,
    /// Whether the source may lack it.
    pub optional: bool,
    /// Whether the output has a file of this name and size already.
    #[serde(default)]
    #[schemars(skip_serializing_if = "is_default")]
    pub present: bool,
}

/// What verifying found. The compose is sound if there are no errors.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[must_use = "the report may list files that failed"]
#[non_exhaustive]
pub struct VerifyReport {
    /// The number of files that match their checksum.
    pub verified: u64,
    /// The number of errors.
    pub failed: u64,
    /// The number of listed files that could not be checked, or were not meant to be.
    pub skipped: u64,
    /// The files that are missing or wrong, and the metadata that breaks a rule.
    pub errors: Vec<Failure>,
    /// The files that are there and have no checksum, unlisted ones too, sorted by path.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unverified_files: Vec<UnverifiedFile>,
    /// What the signatures cover, if there was a keyring.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signatures: Option<SignatureReport>,
}

impl VerifyReport {
    /// Returns the report on a compose that could not be opened, for a cause of no known kind.
    pub fn of_failure(input: impl fmt::Display, error: impl fmt::Display) -> Self {
        Self::of_failure_with_kind(input, ErrorKind::Other, error)
    }

    /// Returns the report on a compose that could not be opened.
    pub fn of_failure_with_kind(
        input: impl fmt::Display,
        kind: ErrorKind,
        error: impl fmt::Display,
    ) -> Self {
        Self {
            failed: 1,
            errors: vec![Failure::of_kind(input, kind, error)],
            ..Self::default()
        }
    }
}

/// What upgrading or downgrading wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[must_use]
#[non_exhaustive]
pub struct ConversionReport {
    /// The names of the metadata files.
    pub files: Vec<String>,
    /// The number of artifacts whose checksum was computed.
    pub checksummed: u64,
    /// The number of artifacts that were missing, and so have no new checksum.
    pub missing: u64,
    /// The files of the compose that its metadata did not list. This is null if the input is not a
    /// whole compose on disk.
    pub unlisted: Option<Vec<String>>,
}
