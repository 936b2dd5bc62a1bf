//! The versions of the metadata format.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A format version that can be read.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    JsonSchema,
)]
#[non_exhaustive]
pub enum FormatVersion {
    /// Format 0.3, and the drafts before it.
    #[serde(rename = "0.3")]
    V0_3,
    /// Format 1.0, which has no `header.type`.
    #[serde(rename = "1.0")]
    V1_0,
    /// Format 1.1, which adds subvariants and release types.
    #[serde(rename = "1.1")]
    V1_1,
    /// Format 1.2, which local composes have.
    #[serde(rename = "1.2")]
    V1_2,
    /// Format 2.0, which gives every artifact a location.
    #[default]
    #[serde(rename = "2.0")]
    V2_0,
}

/// A format version that can be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum OutputVersion {
    /// Format 1.2, which has only local paths.
    #[serde(rename = "1.2")]
    V1_2,
    /// Format 2.0, which has URLs, sizes and checksums.
    #[default]
    #[serde(rename = "2.0")]
    V2_0,
}

impl From<OutputVersion> for FormatVersion {
    fn from(version: OutputVersion) -> Self {
        match version {
            OutputVersion::V1_2 => Self::V1_2,
            OutputVersion::V2_0 => Self::V2_0,
        }
    }
}

impl fmt::Display for FormatVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::V0_3 => "0.3",
            Self::V1_0 => "1.0",
            Self::V1_1 => "1.1",
            Self::V1_2 => "1.2",
            Self::V2_0 => "2.0",
        })
    }
}

impl fmt::Display for OutputVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        FormatVersion::from(*self).fmt(formatter)
    }
}
