//! The two formats of repositories.

use std::{fmt, ops::RangeInclusive, str::FromStr};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The format of a repository's packages.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Debian's, where a higher priority wins.
    Deb,
    /// RPM, where a lower priority wins.
    Rpm,
}

impl Kind {
    /// Reads `deb` or `rpm`.
    pub fn from_name(name: &str) -> Option<Self> {
        match name {
            "deb" => Some(Self::Deb),
            "rpm" => Some(Self::Rpm),
            _ => None,
        }
    }

    /// Returns the priority of a repository that states none, which is the weakest.
    pub fn default_priority(self) -> u16 {
        match self {
            Self::Deb => 0,
            Self::Rpm => 99,
        }
    }

    /// The priorities that a file may state. apt keeps a pin in a signed 16-bit number.
    pub(crate) fn priorities(self) -> RangeInclusive<u16> {
        match self {
            Self::Deb => 0..=32767,
            Self::Rpm => 1..=99,
        }
    }
}

impl FromStr for Kind {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::from_name(name).ok_or("expected deb or rpm")
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Deb => "deb",
            Self::Rpm => "rpm",
        })
    }
}
