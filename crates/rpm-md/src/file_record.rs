//! What an index says about one file.

use artifact_types::Checksum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A file that an index lists: a package in primary, or another index in `repomd.xml`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct FileRecord {
    /// The `type` attribute, such as `primary` or `rpm`.
    pub kind: String,
    /// The path from the repository, as written. It may hold `../`.
    pub href: String,
    /// The `xml:base` URL that stands in for the repository, if any.
    pub base: Option<String>,
    /// The size in bytes.
    pub size: Option<u64>,
    /// The checksum of the file as stored.
    pub checksum: Option<Checksum>,
}
