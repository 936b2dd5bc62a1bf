//! Applies all version rules to a set of packages: those in a mirror, or those about to enter it.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::{
    CheckedPackage, Class, Entry, Finding, Pocket, Policy, ReleaseName, Report, Rule, compare,
    entry::{PackageKey, SourceKey},
    parts::highest,
};

/// The base distribution's versions of binary packages, by name.
pub type BaseVersions = HashMap<String, Vec<String>>;

type BasesByRelease<'a> = BTreeMap<ReleaseName, &'a BaseVersions>;

impl Policy {
    /// Classifies and checks published packages, which must all be of one kind.
    ///
    /// For a release that is not in `bases`, the rules that need its base are skipped.
    pub fn audit(&self, entries: &[Entry], bases: &BTreeMap<ReleaseName, &BaseVersions>) -> Report {
        let by_package = versions_by_package(entries);
        let sources = source_packages(entries.iter());
        self.check_entries(entries, &sources, bases, |entry| {
            let versions = &by_package[&entry.package_key()];
            let mut findings = self.check_published(entry, versions);
            if let Some(base) = base_versions_of(entry, bases) {
                findings.extend(self.check_base_has_not_moved(entry, base, versions));
            }
            findings
        })
    }

    /// Classifies and checks packages that are about to enter their pockets.
    ///
    /// `published` is every package that any release has, or once gave its users.
    pub fn admit(
        &self,
        arrivals: &[Entry],
        published: &[Entry],
        base: Option<&BaseVersions>,
        is_after_ga: bool,
    ) -> Report {
        let mut bases = BTreeMap::new();
        if let Some(base) = base {
            bases.extend(arrivals.iter().map(|entry| (entry.release.clone(), base)));
        }

        let sources = source_packages(arrivals.iter().chain(published));
        let by_package = versions_by_package(published);
        self.check_entries(arrivals, &sources, &bases, |entry| {
            let versions = by_package.get(&entry.package_key());
            self.check_arrival(entry, versions.map_or(&[], Vec::as_slice), is_after_ga)
        })
    }

    fn check_entries(
        &self,
        entries: &[Entry],
        sources: &HashSet<SourceKey<'_>>,
        bases: &BasesByRelease<'_>,
        check_progression: impl Fn(&Entry) -> Vec<Finding>,
    ) -> Report {
        let source_classes = classes_by_source(entries, bases);
        let mut report = Report::default();
        let mut seen = HashSet::new();

        for entry in entries {
            // A source is checked through its binaries, and a binary once for all architectures.
            let source_class = source_classes.get(&(entry.pocket, entry.source_key()));
            if entry.is_source() && source_class.is_some() {
                continue;
            }
            if !seen.insert((&entry.release, entry.pocket, &entry.name, &entry.version)) {
                continue;
            }

            // A binary that the base lacks may be new in a changed source, and then has its class.
            let class = match class_of(entry, bases) {
                // The mark in a native version makes its software look newer.
                Some(Class::Upgraded) if self.has_software_of_base(entry, bases) => {
                    Some(Class::Divergent)
                }
                None | Some(Class::Specific) => source_class.copied().flatten(),
                class => class,
            };

            let mut findings = self.check_with_base(entry, base_versions_of(entry, bases), class);
            findings.extend(check_progression(entry));
            if !entry.is_source() && !sources.contains(&entry.source_key()) {
                let reason = format!(
                    "the release has no source package {} {}",
                    entry.source, entry.source_version
                );
                findings.push(Finding::warning(Rule::MissingSource, reason));
            }

            self.apply_waivers(&mut findings, &[&entry.name, &entry.source]);

            let package = CheckedPackage {
                name: entry.name.clone(),
                version: entry.version.clone(),
                place: self.place_of(entry),
                class,
            };
            report.add(package, findings);
        }
        report
    }

    /// Checks a version by itself, and against `base` if that is known.
    fn check_with_base(
        &self,
        entry: &Entry,
        base: Option<&[String]>,
        class: Option<Class>,
    ) -> Vec<Finding> {
        let is_holdback = entry.pocket == Pocket::Holdback;
        let mut findings = Vec::new();
        if let Some(base) = base {
            findings = self.check_against_base(entry.kind, &entry.version, base, is_holdback);
        }
        // A new binary of a changed source rightly has the revision of that source.
        if class != Some(Class::Specific) {
            findings.retain(|finding| finding.rule != Rule::SpecificRevision);
        }

        // The base's own version is not of the vendor's form either, and one finding is enough.
        let is_unmodified = findings
            .iter()
            .any(|finding| finding.rule == Rule::UnmodifiedUpstream);
        if !is_unmodified {
            findings.extend(self.check_version(entry.kind, &entry.version, Some(&entry.release)));
        }

        if is_holdback && let Some(base) = base {
            findings.extend(self.check_holdback_is_needed(entry, base));
        }
        findings
    }

    fn check_holdback_is_needed(&self, holdback: &Entry, base: &[String]) -> Option<Finding> {
        let kind = holdback.kind;
        let newest = highest(kind, base.iter().map(String::as_str))?;

        let may_be_fixed = match &holdback.replaces {
            Some(broken) => compare(kind, newest, broken).is_gt(),
            // Without a record, any version after the one that it was built from may be the fix.
            None => {
                compare(kind, newest, &holdback.version).is_gt()
                    && !self.is_built_from(holdback, newest)
            }
        };
        if !may_be_fixed {
            return None;
        }

        let mut reason = format!("the base distribution now has {newest}");
        if let Some(broken) = &holdback.replaces {
            reason += &format!(" in place of the broken {broken}");
        }
        reason += "; test it, and retire the holdback if it works";
        Some(Finding::warning(Rule::HoldbackReplaced, reason))
    }

    fn has_software_of_base(&self, entry: &Entry, bases: &BasesByRelease<'_>) -> bool {
        let base = base_versions_of(entry, bases).unwrap_or_default();
        base.iter().any(|other| {
            self.compare_software(entry.kind, &entry.version, other)
                .is_eq()
        })
    }

    fn is_built_from(&self, entry: &Entry, upstream: &str) -> bool {
        self.parse(entry.kind, &entry.version)
            .is_ok_and(|version| self.is_derived_from(&version, upstream))
    }
}

fn versions_by_package(entries: &[Entry]) -> HashMap<PackageKey<'_>, Vec<&Entry>> {
    let mut by_package = HashMap::<_, Vec<&Entry>>::new();
    for entry in entries {
        by_package
            .entry(entry.package_key())
            .or_default()
            .push(entry);
    }
    by_package
}

fn source_packages<'a>(entries: impl Iterator<Item = &'a Entry>) -> HashSet<SourceKey<'a>> {
    entries
        .filter(|entry| entry.is_source())
        .map(Entry::source_key)
        .collect()
}

/// Returns the base's versions of a package: an empty list if the base has no such package, and
/// `None` if that is unknown. The base's source packages are never read.
fn base_versions_of<'a>(entry: &Entry, bases: &BasesByRelease<'a>) -> Option<&'a [String]> {
    if entry.is_source() {
        return None;
    }
    let base = bases.get(&entry.release)?;
    Some(base.get(&entry.name).map_or(&[], Vec::as_slice))
}

fn class_of(entry: &Entry, bases: &BasesByRelease<'_>) -> Option<Class> {
    let base = base_versions_of(entry, bases)?;
    let is_holdback = entry.pocket == Pocket::Holdback;
    Some(Class::of(entry.kind, &entry.version, base, is_holdback))
}

/// Returns the class of each source that has binaries in a pocket: the highest of theirs.
fn classes_by_source<'a>(
    entries: &'a [Entry],
    bases: &BasesByRelease<'_>,
) -> HashMap<(Pocket, SourceKey<'a>), Option<Class>> {
    let mut classes = HashMap::new();
    for binary in entries.iter().filter(|entry| !entry.is_source()) {
        let class = classes
            .entry((binary.pocket, binary.source_key()))
            .or_default();
        *class = class_of(binary, bases).max(*class);
    }
    classes
}
