//! The pockets of a release: the repositories that a package moves through.

use std::{fmt, str::FromStr};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, Kind};

/// One of the repositories of a release.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Pocket {
    /// The release itself, frozen at GA. For RPM it is `os`.
    Primary,
    /// Where uploads wait for their tests. For RPM it is `fasttrack`.
    Proposed,
    /// Fixes after GA.
    Updates,
    /// Security fixes after GA. For RPM they are in `updates`.
    Security,
    /// Stand-ins for packages that the base distribution has broken.
    Holdback,
}

impl Pocket {
    /// Returns the pockets that a release of this kind has.
    pub fn all(kind: Kind) -> impl Iterator<Item = Self> {
        let all = [
            Self::Primary,
            Self::Proposed,
            Self::Updates,
            Self::Security,
            Self::Holdback,
        ];
        all.into_iter()
            .filter(move |pocket| pocket.of(kind) == *pocket)
    }

    /// Returns the pocket that stands for this one in a release of this kind.
    #[must_use]
    pub fn of(self, kind: Kind) -> Self {
        match kind {
            Kind::Rpm if self == Self::Security => Self::Updates,
            Kind::Deb | Kind::Rpm => self,
        }
    }

    /// Returns whether every user of the release gets the packages in this pocket.
    pub fn is_released(self) -> bool {
        matches!(self, Self::Primary | Self::Updates | Self::Security)
    }

    /// Returns whether this pocket holds the fixes that come after GA.
    pub(crate) fn is_for_updates(self) -> bool {
        matches!(self, Self::Updates | Self::Security)
    }

    /// RPM pockets have the names that CentOS uses.
    pub(crate) fn rpm_folder(self) -> &'static str {
        match self {
            Self::Primary => "os",
            Self::Proposed => "fasttrack",
            Self::Updates | Self::Security => "updates",
            Self::Holdback => "holdback",
        }
    }
}

impl fmt::Display for Pocket {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Primary => "primary",
            Self::Proposed => "proposed",
            Self::Updates => "updates",
            Self::Security => "security",
            Self::Holdback => "holdback",
        })
    }
}

impl FromStr for Pocket {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "primary" | "os" => Ok(Self::Primary),
            "proposed" | "fasttrack" => Ok(Self::Proposed),
            "updates" => Ok(Self::Updates),
            "security" => Ok(Self::Security),
            "holdback" => Ok(Self::Holdback),
            _ => Err(Error::malformed(
                text,
                "primary, proposed, updates, security or holdback",
            )),
        }
    }
}
