//! What differs from one vendor to the next.

mod file;
mod schema;

use std::collections::BTreeMap;

use repo_spec::Repository;

pub use self::schema::policy_schema;
use crate::{Error, Kind, ReleaseName};

/// A vendor's names, releases and base repositories. The default is that of MOS.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Policy {
    /// The keyword in versions and in the names of repositories.
    pub vendor: String,
    /// The organisation that changelog entries name.
    pub organization: String,
    /// The maintainer of every package, as `Name <address>`.
    pub maintainer: String,
    /// The words that no version may have, in lower case.
    pub trademarks: Vec<String>,
    /// The tests that a package must pass before it is promoted to updates or security. If there are none, any one.
    pub required_tests: Vec<String>,
    /// The root of the vendor's mirror.
    pub mirror: Option<String>,
    /// What each release is built on. One that is not listed is like the last listed one before it.
    pub releases: BTreeMap<ReleaseName, Vec<Platform>>,
}

/// The base distribution of a release's deb or RPM packages.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Platform {
    /// deb or rpm.
    pub kind: Kind,
    /// The base release in versions, such as `u14.04`.
    pub distro: String,
    /// The folder in the vendor's mirror, such as `ubuntu`.
    pub folder: String,
    /// The arches; at least one.
    pub arches: Vec<String>,
    /// For deb, the components; at least one.
    pub components: Vec<String>,
    pub(crate) base: Vec<Repository>,
    pub(crate) base_proposed: Vec<Repository>,
}

impl Policy {
    /// The platforms of a release.
    pub fn platforms_of(&self, release: &ReleaseName) -> &[Platform] {
        let listed = self
            .releases
            .range(..=release)
            .next_back()
            .or_else(|| self.releases.iter().next());
        listed.map_or(&[], |(_, platforms)| platforms)
    }

    /// One platform of a release.
    pub fn platform(&self, release: &ReleaseName, kind: Kind) -> Result<&Platform, Error> {
        let found = self
            .platforms_of(release)
            .iter()
            .find(|platform| platform.kind == kind);
        found.ok_or_else(|| {
            Error::Unstated(format!(
                "the policy gives {} no {kind} packages",
                self.series(release)
            ))
        })
    }

    /// Reads `6.1` or `mos6.1`.
    pub fn release(&self, text: &str) -> Result<ReleaseName, Error> {
        text.strip_prefix(&self.vendor).unwrap_or(text).parse()
    }

    pub(crate) fn platforms(&self) -> impl DoubleEndedIterator<Item = &Platform> {
        self.releases.values().flatten()
    }

    /// That of the latest release, for examples and suggestions.
    pub(crate) fn usual_distro(&self, kind: Kind) -> &str {
        let latest = self.platforms().rfind(|platform| platform.kind == kind);
        latest.map_or(
            if kind == Kind::Deb { "u14.04" } else { "el7" },
            |platform| &platform.distro,
        )
    }
}
