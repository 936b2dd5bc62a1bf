//! Tells when the base distribution has moved past the version that a package was forked from.
//!
//! The vendor's pin hides the base's later builds from every machine, security fixes included. The
//! vendor's version does not always tell its origin: `1ubuntu1` and `1ubuntu2` both become `1`.

use crate::{
    Entry, Finding, Pocket, Policy, Rule, compare,
    parts::{highest, strip_rebuild},
};

impl Policy {
    /// Returns the highest of the base's versions that `entry` could be made from.
    pub fn likely_origin<'a>(&self, entry: &Entry, base: &'a [String]) -> Option<&'a str> {
        let version = self.parse(entry.kind, &entry.version).ok()?;
        let sources = base.iter().map(|other| strip_rebuild(other));
        let candidates = sources.filter(|other| self.is_derived_from(&version, other));
        highest(entry.kind, candidates)
    }

    /// Returns the newest of the base's versions of a binary package, if that is later than what
    /// `entry` was forked from.
    pub fn base_beyond<'a>(&self, entry: &Entry, base: &'a [String]) -> Option<&'a str> {
        let kind = entry.kind;
        let version = self.parse(kind, &entry.version).ok()?;
        // A binNMU of the base brings no change of the source.
        let newest = highest(kind, base.iter().map(|other| strip_rebuild(other)))?;

        // The origin is a source's version, and some binaries have a numbering of their own.
        let has_version_of_source = strip_rebuild(&entry.version).ends_with(&entry.source_version);
        let has_moved = match &entry.origin {
            Some(origin) if has_version_of_source => compare(kind, newest, origin).is_gt(),
            _ => {
                compare(kind, newest, &version.upstream_part()).is_gt()
                    && !self.is_derived_from(&version, newest)
            }
        };
        let is_ahead = self.compare_software(kind, &entry.version, newest).is_gt();
        // A vendor that ships newer software has nothing to merge.
        (has_moved && !is_ahead).then_some(newest)
    }

    /// `versions` are all that the package has in any release.
    pub(crate) fn check_base_has_not_moved(
        &self,
        entry: &Entry,
        base: &[String],
        versions: &[&Entry],
    ) -> Option<Finding> {
        let is_superseded = versions.iter().any(|other| {
            other.release == entry.release
                && other.pocket.is_released()
                && compare(entry.kind, &other.version, &entry.version).is_gt()
        });
        if is_superseded || entry.pocket == Pocket::Holdback {
            return None;
        }

        let newest = self.base_beyond(entry, base)?;
        // `software-downgrade` tells of newer software.
        let software = self.compare_software(entry.kind, &entry.version, newest);
        if software.is_lt() {
            return None;
        }

        let mut reason = format!("the base distribution has moved on to {newest}");
        if let Some(origin) = &entry.origin {
            reason += &format!(" since the fork from {origin}");
        }
        reason += ", and the vendor's pin hides that; merge its changes";
        Some(Finding::warning(Rule::BaseMoved, reason))
    }
}
