//! Checks one version: by itself, against the base distribution, and against an earlier one.
//!
//! By itself, a version must have the vendor's form and no trademark. Against the base there are
//! two separate questions. The *software* must not be older than the base's, or users would be
//! downgraded. But the *whole version* must sort below the base's build of the same software, or
//! that build could not take over once the vendor's is removed.
//!
//! Where it can, a finding suggests the version that `derive` would have made.

use std::cmp::Ordering;

use crate::{
    Class, Finding, Kind, Policy, ReleaseName, Rule, Version, compare,
    parts::{Parts, highest, strip_rebuild},
};

impl Policy {
    /// Checks the form of a version. With `release`, it also checks that it is made for that one.
    pub fn check_version(
        &self,
        kind: Kind,
        text: &str,
        release: Option<&ReleaseName>,
    ) -> Vec<Finding> {
        let platform = release.and_then(|release| self.platform(release, kind).ok());
        let distro = match platform {
            Some(platform) => &platform.distro,
            None => self.usual_distro(kind),
        };
        let parsed = self.parse(kind, text);
        let suggestion = match &parsed {
            Ok(version) => self.without_trademarks(version, distro),
            // With the keyword it is no upstream version, and what was meant by it is unknown.
            Err(_) if text.contains(&self.vendor) => None,
            Err(_) => self.derive(kind, text, distro).ok(),
        };

        let mut findings = Vec::new();
        if let Err(error) = &parsed {
            findings
                .push(Finding::error(Rule::VersionFormat, error).suggesting(suggestion.as_ref()));
        }
        if let Some(trademark) = self.find_trademark(text) {
            let reason = format!("it has the trademark {:?}", trademark.word);
            findings.push(Finding::error(Rule::VersionTrademark, reason).suggesting(suggestion));
        }
        if let Ok(version) = &parsed
            && let Some(release) = release
        {
            findings.extend(self.check_fits_release(version, release));
        }
        findings
    }

    /// Derives `version` again from its upstream part, and keeps its counters.
    fn without_trademarks(&self, version: &Version, fallback_distro: &str) -> Option<Version> {
        let upstream = &version.upstream_part();
        let distro = match self.find_trademark(&version.distro) {
            Some(_) => fallback_distro,
            None => &version.distro,
        };

        let mut derived = self.derive(version.kind, upstream, distro).ok()?;
        derived.subrevision = version.subrevision;
        derived.updates.clone_from(&version.updates);
        Some(derived)
    }

    fn check_fits_release(&self, version: &Version, release: &ReleaseName) -> Vec<Finding> {
        let series = self.series(release);
        let mut findings = Vec::new();

        // A branch takes over the updates of earlier releases, but never those of later ones.
        if let Some(last) = version.updates.last()
            && self.is_before(release, &last.release)
        {
            let reason = format!(
                "it is an update of {}, not of {series}",
                self.series(&last.release)
            );
            findings.push(Finding::warning(Rule::UpdateForm, reason));
        }

        if let Ok(platform) = self.platform(release, version.kind)
            && !version.distro.is_empty()
            && platform.distro != version.distro
        {
            let reason = format!(
                "it is made for {}, and {series} is based on {}",
                version.distro, platform.distro
            );
            findings.push(Finding::warning(Rule::VersionDistro, reason));
        }
        findings
    }

    /// Checks a version against the base distribution's versions of the same package.
    ///
    /// An empty `base` means that the base distribution has no such package.
    pub fn check_against_base(
        &self,
        kind: Kind,
        text: &str,
        base: &[impl AsRef<str>],
        is_holdback: bool,
    ) -> Vec<Finding> {
        let parts = Parts::of(text);
        let version = self.parse(kind, text).ok();
        let distro = match &version {
            Some(version) => &version.distro,
            None => self.usual_distro(kind),
        };
        let derived_from = |upstream: &str| self.derive(kind, upstream, distro).ok();

        if Class::of(kind, text, base, false) == Class::Upstream {
            let reason =
                "the base distribution has this very version; remove it, or mark its changes";
            let finding = Finding::error(Rule::UnmodifiedUpstream, reason);
            return vec![finding.suggesting(derived_from(text))];
        }

        let base = base.iter().map(AsRef::as_ref);
        let newest = highest(kind, base.clone());
        let mut findings = Vec::from_iter(check_epoch(parts, version.as_ref(), newest));
        let Some(newest) = newest else {
            findings.extend(version.as_ref().and_then(check_specific_revision));
            return findings;
        };

        if self.compare_software(kind, text, newest).is_lt() {
            let reason = format!("its software is older than the base distribution's {newest}");
            // Older software is what a holdback is for.
            findings.push(if is_holdback {
                Finding::warning(Rule::HoldbackDowngrade, reason)
            } else {
                Finding::error(Rule::SoftwareDowngrade, reason).suggesting(derived_from(newest))
            });
        }

        let same_software = base.filter(|other| self.compare_software(kind, text, other).is_eq());
        if let Some(upstream) = highest(kind, same_software)
            && !self.versions.sorts_above(kind)
            && compare(kind, text, upstream).is_gt()
        {
            let reason =
                format!("it sorts above {upstream}, which could not take over once it is removed");
            findings.push(
                Finding::error(Rule::BlocksUpstream, reason).suggesting(derived_from(upstream)),
            );
        }
        findings
    }

    /// Orders the software in one of the vendor's versions and in one of the base's.
    pub(crate) fn compare_software(&self, kind: Kind, ours: &str, theirs: &str) -> Ordering {
        let mut our_parts = Parts::of(ours);
        let mut their_parts = Parts::of(theirs);

        // In a native version, the marks of both distributions are part of the software's.
        let parsed = self.parse(kind, ours);
        if let Ok(version) = &parsed
            && our_parts.revision.is_empty()
        {
            our_parts.software = version.software.trim_end_matches('~');
        }
        if parsed.is_ok() && their_parts.revision.is_empty() {
            their_parts.software = self.cut_at_trademarks(strip_rebuild(their_parts.software));
        }
        our_parts.compare_software(kind, their_parts)
    }

    /// Checks that a version is above one that was published before it.
    pub fn check_against_previous(
        &self,
        kind: Kind,
        text: &str,
        previous: &str,
    ) -> Option<Finding> {
        if compare(kind, text, previous).is_gt() {
            return None;
        }

        let next = self
            .parse(kind, previous)
            .and_then(|previous| self.next(&previous, None));
        let reason = format!("it is not above {previous}");
        Some(Finding::error(Rule::ReleaseDowngrade, reason).suggesting(next.ok()))
    }
}

/// An epoch can never be taken back, and one above the base's shuts its packages out for good.
fn check_epoch(
    parts: Parts<'_>,
    version: Option<&Version>,
    newest_in_base: Option<&str>,
) -> Option<Finding> {
    let base_epoch = newest_in_base.map_or(0, |newest| Parts::of(newest).epoch_number());
    if parts.epoch_number() <= base_epoch {
        return None;
    }

    let reason = match newest_in_base {
        Some(newest) => format!("its epoch is above that of {newest}"),
        None => "nothing calls for an epoch".to_owned(),
    };
    let epoch = (base_epoch > 0).then_some(base_epoch);
    let suggestion = version.map(|version| Version {
        epoch,
        ..version.clone()
    });
    Some(Finding::warning(Rule::NeedlessEpoch, reason).suggesting(suggestion))
}

/// Revision 0 keeps the vendor's package below the first one that the base may come to ship.
fn check_specific_revision(version: &Version) -> Option<Finding> {
    if version.revision == "0" || version.revision.is_empty() {
        return None;
    }

    let reason = "the base distribution has no such package, \
                  so unless it is a backport its revision is 0";
    let suggestion = Version {
        revision: "0".to_owned(),
        ..version.clone()
    };
    Some(Finding::warning(Rule::SpecificRevision, reason).suggesting(Some(suggestion)))
}
