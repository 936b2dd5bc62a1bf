//! The two formats of repositories.

use std::{cmp::Ordering, fmt, ops::RangeInclusive, str::FromStr};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// An arch that Debian and RPM name differently.
struct ArchNames {
    deb: &'static str,
    rpm: &'static str,
}

const ARCH_NAMES: [ArchNames; 5] = [
    ArchNames {
        deb: "amd64",
        rpm: "x86_64",
    },
    ArchNames {
        deb: "arm64",
        rpm: "aarch64",
    },
    ArchNames {
        deb: "ppc64el",
        rpm: "ppc64le",
    },
    ArchNames {
        deb: "i386",
        rpm: "i686",
    },
    ArchNames {
        deb: "armhf",
        rpm: "armv7hl",
    },
];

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

    /// Returns what repositories of this kind call an arch that is given by Debian's name or RPM's.
    pub fn arch_name(self, arch: &str) -> &str {
        let is_meant = |names: &&ArchNames| arch == names.deb || arch == names.rpm;
        match (ARCH_NAMES.iter().find(is_meant), self) {
            (Some(names), Self::Deb) => names.deb,
            (Some(names), Self::Rpm) => names.rpm,
            (None, _) => arch,
        }
    }

    /// Orders two versions as dpkg does, or as rpm does.
    pub fn compare_versions(self, left: &str, right: &str) -> Ordering {
        match self {
            Self::Deb => apt_format::compare_versions(left, right),
            Self::Rpm => rpm_md::compare_versions(left, right),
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
