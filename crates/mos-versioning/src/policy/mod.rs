//! The policy: everything that differs from one vendor to the next.

mod builders;
mod conversion;
mod file;
mod wire;

use std::{collections::BTreeMap, fmt};

use artifact_types::redact_url;
use repo_spec::Repository;

pub use self::wire::policy_schema;
use crate::{Error, Kind, ReleaseName};

/// A vendor's names, releases and base repositories. The default is that of MOS.
///
/// With serde it has the form of the file, and is checked as a file is. It is serialized and shown
/// **without the logins** of its mirror and its base repositories.
#[derive(Clone, PartialEq, Eq)]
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
    /// The tests that a package must pass before it is promoted to updates or security. If the
    /// list is empty, it must pass any one test.
    pub required_tests: Vec<String>,
    /// The root of the vendor's mirror.
    pub mirror: Option<String>,
    /// What each release is built on. One that is not listed is like the last listed one before it.
    pub releases: BTreeMap<ReleaseName, Vec<Platform>>,
}

/// The base distribution of a release's deb or RPM packages.
///
/// With serde it stands under the key `deb` or `rpm`, as in the file, and is written without
/// logins.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Platform {
    /// The type of package: deb or rpm.
    pub kind: Kind,
    /// The base release in versions, such as `u14.04`.
    pub distro: String,
    /// The folder in the vendor's mirror, such as `ubuntu`.
    pub folder: String,
    /// The architectures, of which there is at least one.
    pub arches: Vec<String>,
    /// The components of the deb suites, of which there is at least one.
    pub components: Vec<String>,
    pub(crate) base: Vec<Repository>,
    pub(crate) base_proposed: Vec<Repository>,
}

impl fmt::Debug for Policy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Policy")
            .field("vendor", &self.vendor)
            .field("organization", &self.organization)
            .field("maintainer", &self.maintainer)
            .field("trademarks", &self.trademarks)
            .field("required_tests", &self.required_tests)
            .field("mirror", &self.mirror.as_deref().map(redact_url))
            .field("releases", &self.releases)
            .finish()
    }
}

impl Policy {
    /// Returns a policy that has nothing but the vendor's keyword, which is enough to parse
    /// versions.
    pub(crate) fn bare(vendor: &str) -> Self {
        Self {
            vendor: vendor.to_owned(),
            organization: String::new(),
            maintainer: String::new(),
            trademarks: Vec::new(),
            required_tests: Vec::new(),
            mirror: None,
            releases: BTreeMap::new(),
        }
    }

    /// Returns the platforms of a release.
    ///
    /// A release that is not listed is like the last listed one before it, or else like the first.
    pub fn platforms_of(&self, release: &ReleaseName) -> &[Platform] {
        let at_or_before = self.releases.range(..=release).next_back();
        match at_or_before.or(self.releases.first_key_value()) {
            Some((_, platforms)) => platforms,
            None => &[],
        }
    }

    /// Returns the deb or the RPM platform of a release.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unstated`] if the release has no packages of that kind.
    pub fn platform(&self, release: &ReleaseName, kind: Kind) -> Result<&Platform, Error> {
        let mut platforms = self.platforms_of(release).iter();
        platforms
            .find(|platform| platform.kind == kind)
            .ok_or_else(|| {
                Error::Unstated(format!(
                    "the policy gives {} no {kind} packages",
                    self.series(release)
                ))
            })
    }

    /// Parses a release that is written as `6.1` or as `mos6.1`.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] for anything else.
    pub fn release(&self, text: &str) -> Result<ReleaseName, Error> {
        text.strip_prefix(&self.vendor).unwrap_or(text).parse()
    }

    pub(crate) fn platforms(&self) -> impl DoubleEndedIterator<Item = &Platform> {
        self.releases.values().flatten()
    }

    /// Returns the base release of the latest release, for examples and suggestions.
    pub(crate) fn usual_distro(&self, kind: Kind) -> &str {
        if let Some(latest) = self.platforms().rfind(|platform| platform.kind == kind) {
            return &latest.distro;
        }
        match kind {
            Kind::Deb => "u14.04",
            Kind::Rpm => "el7",
        }
    }
}
