use std::fmt;

use serde_json::Value;

use crate::json::{FromJson, Place};

/// A format version that can be read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FormatVersion {
    /// 0.3 and the drafts before it.
    V0_3,
    /// 1.0, which has no `header.type`.
    V1_0,
    /// 1.1, which adds subvariants and release types.
    V1_1,
    /// 1.2, the format of local composes.
    V1_2,
    /// 2.0, which gives every artifact a location.
    #[default]
    V2_0,
}

/// A format version that can be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OutputVersion {
    /// Local paths only.
    V1_2,
    /// Locations.
    #[default]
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

impl FromJson for FormatVersion {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        match value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
            .as_str()
        {
            "0.0" | "0.1" | "0.2" | "0.3" => Some(Self::V0_3),
            "1.0" => Some(Self::V1_0),
            "1.1" => Some(Self::V1_1),
            "1.2" => Some(Self::V1_2),
            "2.0" => Some(Self::V2_0),
            _ => place.refuse(&value, "format 0.3, 1.0, 1.1, 1.2 or 2.0"),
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
