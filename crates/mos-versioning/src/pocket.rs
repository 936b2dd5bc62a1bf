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
    /// The pockets that a release of this kind has.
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

    /// The pocket that stands for this one in a release of this kind.
    #[must_use]
    pub fn of(self, kind: Kind) -> Self {
        if (self, kind) == (Self::Security, Kind::Rpm) {
            Self::Updates
        } else {
            self
        }
    }

    /// Whether it is part of what every user of the release gets.
    pub fn is_released(self) -> bool {
        matches!(self, Self::Primary | Self::Updates | Self::Security)
    }

    pub(crate) fn rpm_folder(self) -> &'static str {
        ["os", "fasttrack", "updates", "updates", "holdback"][self as usize]
    }
}

impl fmt::Display for Pocket {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(["primary", "proposed", "updates", "security", "holdback"][*self as usize])
    }
}

impl FromStr for Pocket {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let found = Self::all(Kind::Deb)
            .find(|pocket| pocket.to_string() == text || pocket.rpm_folder() == text);
        found.ok_or_else(|| {
            Error::malformed(text, "primary, proposed, updates, security or holdback")
        })
    }
}
