//! The rules between the versions of one package, across releases and pockets.
//!
//! Upgrading must never lead to a lower version. What counts is what a user gets: the highest
//! version among a release's primary, updates and security pockets. That must not be below what the
//! users of an earlier release get. Proposed is held to the same standard, since its packages are
//! about to be released. A holdback is meant to be older, so it is only compared with other
//! holdbacks.
//!
//! After GA, a version must also name its release in a suffix. That keeps the updates of one
//! release below the versions of the next.

use crate::{Entry, Finding, Pocket, Policy, Rule, UpdateForm, Version, compare};

impl Policy {
    /// Checks a package that is about to enter its pocket against the `versions` of it that are or
    /// were published.
    pub(crate) fn check_arrival(
        &self,
        entry: &Entry,
        versions: &[&Entry],
        is_after_ga: bool,
    ) -> Vec<Finding> {
        let mut findings = Vec::new();
        if let Some(floor) = highest_where(versions, |other| precedes_arrival(self, other, entry)) {
            findings.extend(self.check_not_below(entry, floor));
        }
        if entry.pocket == Pocket::Holdback {
            return findings;
        }

        if is_after_ga {
            findings.extend(self.check_update_form(entry, versions));
        }
        findings.extend(self.check_later_releases(entry, versions));
        findings
    }

    /// Checks a published package against all `versions` of it, of which it is one.
    pub(crate) fn check_published(&self, entry: &Entry, versions: &[&Entry]) -> Vec<Finding> {
        let mut findings = Vec::new();
        if let Some(floor) = floor_of_published(self, entry, versions) {
            findings.extend(self.check_not_below(entry, floor));
        }
        if entry.pocket.is_for_updates() {
            findings.extend(self.check_update_form(entry, versions));
        }
        findings
    }

    fn check_not_below(&self, entry: &Entry, floor: &Entry) -> Option<Finding> {
        if !is_lower(entry, floor) {
            return None;
        }
        let reason = format!("it is below {} of {}", floor.version, self.place_of(floor));
        let suggestion = self.version_above(floor, entry);
        Some(Finding::error(Rule::ReleaseDowngrade, reason).suggesting(suggestion))
    }

    /// Returns the lowest version above `floor` that would suit the release and pocket of `entry`.
    fn version_above(&self, floor: &Entry, entry: &Entry) -> Option<Version> {
        let floor = self.parse(entry.kind, &floor.version).ok()?;
        if entry.pocket.is_for_updates() || floor.suffix_for(&entry.release).is_some() {
            floor.update(&entry.release).ok()
        } else {
            self.next(&floor, None).ok()
        }
    }

    /// Warns if a later release would be left with a lower version than `entry`.
    ///
    /// This is no error, because one of the releases has to get a fix first.
    fn check_later_releases(&self, entry: &Entry, versions: &[&Entry]) -> Option<Finding> {
        for later in versions {
            if !self.is_before(&entry.release, &later.release) || !later.pocket.is_released() {
                continue;
            }

            let current = what_users_get(later, versions)?;
            if is_lower(current, entry) {
                let series = self.series(&current.release);
                let reason = format!(
                    "{series} has only {}, and needs an update too",
                    current.version
                );
                return Some(Finding::warning(Rule::ReleaseDowngrade, reason));
            }
        }
        None
    }

    /// After GA a version must name its release, in one of two forms:
    /// - an update, `<GA version>+mos7.0+N`, patches exactly what the release shipped;
    /// - a backport, `<any version>~mos7.0+N`, brings a whole package from a later release.
    fn check_update_form(&self, entry: &Entry, versions: &[&Entry]) -> Option<Finding> {
        // A version that does not parse is reported by `version-format`.
        let version = self.parse(entry.kind, &entry.version).ok()?;
        let shipped = self.version_in_primary(entry, versions);

        // A binNMU has no source of its own, so it is the version of its source that counts.
        let is_rebuild = version.rebuild.is_some();
        let version = version.without_rebuild();
        if is_rebuild && shipped.as_ref() == Some(&version) {
            return None;
        }

        let Some(suffix) = version.suffix_for(&entry.release) else {
            return Some(self.missing_suffix(entry, &version, shipped.as_ref()));
        };

        // A backport, or a package that is new to the release, may start from any version.
        if suffix.form == UpdateForm::Backport {
            return None;
        }
        let shipped = shipped?;
        if version == shipped || version.without_last_suffix() == shipped {
            return None;
        }

        let series = self.series(&entry.release);
        let reason =
            format!("an update starts with the whole version that {series} has, {shipped}");
        Some(
            Finding::error(Rule::UpdateForm, reason)
                .suggesting(shipped.update(&entry.release).ok()),
        )
    }

    fn version_in_primary(&self, entry: &Entry, versions: &[&Entry]) -> Option<Version> {
        let primary = highest_where(versions, |other| {
            other.release == entry.release && other.pocket == Pocket::Primary
        })?;
        let version = self.parse(entry.kind, &primary.version).ok()?;
        Some(version.without_rebuild())
    }

    fn missing_suffix(
        &self,
        entry: &Entry,
        version: &Version,
        shipped: Option<&Version>,
    ) -> Finding {
        // The shipped version can only be patched. Any other is taken for a later release's
        // package.
        let suggestion = if shipped == Some(version) {
            version.update(&entry.release)
        } else {
            version.backport(&entry.release)
        };

        let series = self.series(&entry.release);
        let reason = format!("after GA, a version ends in +{series}+N or ~{series}+N");
        Finding::error(Rule::UpdateForm, reason).suggesting(suggestion.ok())
    }
}

/// Returns whether users could have `published` installed when they come to get `arrival`.
fn precedes_arrival(policy: &Policy, published: &Entry, arrival: &Entry) -> bool {
    let is_same_release = published.release == arrival.release;
    // Within one pocket, even proposed or holdback, versions only go up.
    if is_same_release && published.pocket == arrival.pocket {
        return true;
    }
    if arrival.pocket == Pocket::Holdback {
        return false;
    }
    if published.pocket == Pocket::Holdback {
        return is_same_release;
    }
    published.pocket.is_released() && !policy.is_before(&arrival.release, &published.release)
}

/// Returns the highest released version that a published package must not be below.
fn floor_of_published<'a>(
    policy: &Policy,
    entry: &Entry,
    versions: &[&'a Entry],
) -> Option<&'a Entry> {
    // Only the version that users get is compared with earlier releases. So the primary pocket of
    // 7.0 may be below an update of 6.1, as long as 7.0 has an update of its own.
    let is_current =
        what_users_get(entry, versions).is_some_and(|current| current.version == entry.version);
    // An updates pocket keeps its older versions, and only its newest reaches users.
    let is_superseded = versions.iter().any(|other| {
        other.release == entry.release && other.pocket == entry.pocket && is_lower(entry, other)
    });

    highest_where(versions, |other| match entry.pocket {
        _ if !other.pocket.is_released() => false,
        Pocket::Holdback => false,
        Pocket::Proposed => !policy.is_before(&entry.release, &other.release),
        _ if other.release == entry.release => other.pocket == Pocket::Primary && !is_superseded,
        _ => policy.is_before(&other.release, &entry.release) && is_current,
    })
}

/// Returns the version that users get in the release of `entry`.
fn what_users_get<'a>(entry: &Entry, versions: &[&'a Entry]) -> Option<&'a Entry> {
    highest_where(versions, |other| {
        other.release == entry.release && other.pocket.is_released()
    })
}

fn highest_where<'a>(
    versions: &[&'a Entry],
    is_candidate: impl Fn(&Entry) -> bool,
) -> Option<&'a Entry> {
    let candidates = versions.iter().copied().filter(|entry| is_candidate(entry));
    candidates.max_by(|left, right| compare(left.kind, &left.version, &right.version))
}

fn is_lower(left: &Entry, right: &Entry) -> bool {
    compare(left.kind, &left.version, &right.version).is_lt()
}
