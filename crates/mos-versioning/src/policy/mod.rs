//! The policy: everything that differs from one vendor to the next.

mod builders;
mod conversion;
mod file;
mod vendor_rules;
mod wire;

use std::{cmp::Ordering, collections::BTreeMap, fmt};

use artifact_types::redact_url;
use repo_spec::Repository;

pub use self::wire::policy_schema;
use crate::{Error, Finding, Kind, ReleaseName, template::Versions, waiver::Waiver};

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
    /// The maintainer that signs changelog entries, as `Name <address>`. It is empty for a vendor
    /// that names none.
    pub maintainer: String,
    /// Further maintainers that a package may have.
    pub maintainers: Vec<String>,
    /// Whether uploaded RPMs get a signature by the mirror's key.
    pub sign_rpms: bool,
    /// The words that no version may have, in lower case.
    pub trademarks: Vec<String>,
    /// The tests that a package must pass before it is promoted to updates or security. If the
    /// list is empty, it must pass any one test.
    pub required_tests: Vec<String>,
    /// The root of the vendor's mirror.
    pub mirror: Option<String>,
    /// What each release is built on. One that is not listed is like the last listed one before it.
    pub releases: BTreeMap<ReleaseName, Vec<Platform>>,
    /// The releases from the oldest to the newest, if any has a codename.
    pub(crate) release_order: Vec<ReleaseName>,
    pub(crate) versions: Versions,
    pub(crate) waivers: Vec<Waiver>,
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
            .field("maintainers", &self.maintainers)
            .field("sign_rpms", &self.sign_rpms)
            .field("versions", &self.versions)
            .field("waivers", &self.waivers)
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
            maintainers: Vec::new(),
            sign_rpms: false,
            release_order: Vec::new(),
            versions: Versions::default(),
            waivers: Vec::new(),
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
    /// Returns [`Error::Malformed`] for anything else, and for a codename that is not listed.
    pub fn release(&self, text: &str) -> Result<ReleaseName, Error> {
        // A codename may itself start with the vendor's keyword.
        if let Some(listed) = self.releases.keys().find(|name| name.to_string() == text) {
            return Ok(listed.clone());
        }

        let name: ReleaseName = text.strip_prefix(&self.vendor).unwrap_or(text).parse()?;
        if name.is_codename() && !self.releases.contains_key(&name) {
            return Err(Error::malformed(
                text,
                "a release such as 6.1, or a codename that the policy lists",
            ));
        }
        Ok(name)
    }

    /// Reads the release in the name of a series or a suite, such as `mos6.1-updates`.
    pub fn release_in_name(&self, name: &str) -> Option<ReleaseName> {
        let series = name.split('-').next()?;
        let release = self.release(series).ok()?;
        (self.series(&release) == series).then_some(release)
    }

    /// Orders two releases: numbers by their value, and codenames as the policy lists them.
    pub fn compare_releases(&self, left: &ReleaseName, right: &ReleaseName) -> Ordering {
        if !left.is_codename() && !right.is_codename() {
            return left.cmp(right);
        }

        // A number that is not listed has the place of the last listed one before it.
        let position = |release: &ReleaseName| {
            let (listed, _) = self.releases.range(..=release).next_back()?;
            self.release_order.iter().position(|name| name == listed)
        };
        position(left)
            .cmp(&position(right))
            .then_with(|| left.cmp(right))
    }

    /// Returns whether `left` is an earlier release than `right`.
    pub(crate) fn is_before(&self, left: &ReleaseName, right: &ReleaseName) -> bool {
        self.compare_releases(left, right).is_lt()
    }

    /// Drops or lowers the findings that the policy waives. `names` are those of the package that
    /// they are about, and of its source. `lint`, `audit` and `admit` do this themselves.
    pub fn apply_waivers(&self, findings: &mut Vec<Finding>, names: &[&str]) {
        for waiver in &self.waivers {
            waiver.apply(findings, names);
        }
    }

    pub(crate) fn platforms(&self) -> impl DoubleEndedIterator<Item = &Platform> {
        self.releases.values().flatten()
    }

    /// Returns the base release of the latest release, for examples and suggestions.
    pub fn usual_distro(&self, kind: Kind) -> &str {
        if let Some(latest) = self.platforms().rfind(|platform| platform.kind == kind) {
            return &latest.distro;
        }
        match kind {
            Kind::Deb => "u14.04",
            Kind::Rpm => "el7",
        }
    }
}
