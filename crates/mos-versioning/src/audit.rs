//! All rules on a set of published packages.

use std::collections::{BTreeMap, HashMap, HashSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    CheckedPackage, Class, Finding, Kind, Pocket, Policy, ReleaseName, Report, Rule,
    class::highest, compare,
};

/// The base distribution's versions of binary packages, by name.
pub type BaseVersions = HashMap<String, Vec<String>>;

/// A package in one of the vendor's repositories.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Entry {
    /// deb or rpm.
    #[serde(rename = "type")]
    #[schemars(with = "String")]
    pub kind: Kind,
    /// The release.
    pub release: ReleaseName,
    /// The pocket.
    pub pocket: Pocket,
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: String,
    /// Its arch; `source` for a source package.
    pub arch: String,
    /// The name of its source package.
    pub source: String,
    /// The version of its source package.
    pub source_version: String,
    /// For a holdback, the base distribution's broken version, if that is on record.
    #[serde(skip)]
    pub replaces: Option<String>,
}

impl Entry {
    /// A package whose source has the same name and version.
    pub fn new(
        kind: Kind,
        release: &ReleaseName,
        pocket: Pocket,
        name: &str,
        version: &str,
        arch: &str,
    ) -> Self {
        let arch = if matches!(arch, "src" | "nosrc") {
            "source"
        } else {
            arch
        };
        let [source, source_version, name, version, arch] =
            [name, version, name, version, arch].map(str::to_owned);
        Self {
            kind,
            release: release.clone(),
            pocket,
            name,
            version,
            arch,
            source,
            source_version,
            replaces: None,
        }
    }

    /// Whether it is a source package.
    pub fn is_source(&self) -> bool {
        self.arch == "source"
    }

    pub(crate) fn key(&self) -> (Kind, &str, bool) {
        (self.kind, &self.name, self.is_source())
    }

    /// A binary RPM does not tell the epoch of its source.
    fn source_key(&self) -> (&str, &str) {
        (
            &self.source,
            self.source_version
                .split_once(':')
                .map_or(&self.source_version, |(_, rest)| rest),
        )
    }
}

impl Policy {
    /// The name of an entry's repository.
    pub fn place_of(&self, entry: &Entry) -> String {
        self.repository_name(entry.kind, &entry.release, entry.pocket)
    }

    /// Classifies and checks packages of one kind. A release that `bases` lacks is not held against its base.
    pub fn audit(&self, entries: &[Entry], bases: &BTreeMap<ReleaseName, &BaseVersions>) -> Report {
        let mut namesakes = BTreeMap::<_, Vec<&Entry>>::new();
        entries
            .iter()
            .for_each(|entry| namesakes.entry(entry.key()).or_default().push(entry));
        self.check_all(entries, entries, bases, |entry| {
            self.check_progression(entry, &namesakes[&entry.key()])
        })
    }

    /// Classifies and checks packages that are about to enter their pockets, beside all that is or was `published`.
    pub fn admit(
        &self,
        arrivals: &[Entry],
        published: &[Entry],
        base: Option<&BaseVersions>,
        is_after_ga: bool,
    ) -> Report {
        let bases = arrivals
            .iter()
            .filter_map(|entry| Some((entry.release.clone(), base?)))
            .collect();
        self.check_all(arrivals, &[arrivals, published].concat(), &bases, |entry| {
            self.check_arrival(entry, published, is_after_ga)
        })
    }

    fn check_all(
        &self,
        entries: &[Entry],
        everything: &[Entry],
        bases: &BTreeMap<ReleaseName, &BaseVersions>,
        check_order: impl Fn(&Entry) -> Vec<Finding>,
    ) -> Report {
        let sources: HashSet<_> = everything
            .iter()
            .filter(|own| own.is_source())
            .map(|own| (&own.release, own.source_key()))
            .collect();
        let base_of = |entry: &Entry| {
            let versions = bases
                .get(&entry.release)
                .filter(|_| !entry.is_source())?
                .get(&entry.name);
            Some(versions.map_or(&[][..], Vec::as_slice))
        };
        let class_of = |entry: &Entry| {
            Some(Class::of(
                entry.kind,
                &entry.version,
                base_of(entry)?,
                entry.pocket == Pocket::Holdback,
            ))
        };
        // A source package, and a binary one that is new in a changed source, have the class of their siblings.
        let mut families = HashMap::<_, Option<Class>>::new();
        for entry in entries.iter().filter(|entry| !entry.is_source()) {
            let family = families
                .entry((&entry.release, entry.pocket, entry.source_key()))
                .or_default();
            *family = (*family).max(class_of(entry));
        }
        let (mut report, mut seen) = (Report::default(), HashSet::new());
        for entry in entries {
            let family = families.get(&(&entry.release, entry.pocket, entry.source_key()));
            let is_told_by_binaries = entry.is_source() && family.is_some();
            if is_told_by_binaries
                || !seen.insert((&entry.release, entry.pocket, &entry.name, &entry.version))
            {
                continue;
            }
            let class = class_of(entry)
                .filter(|class| *class != Class::Specific)
                .or(family.copied().flatten());
            let mut findings = self.check_beside_base(entry, base_of(entry), class);
            findings.extend(check_order(entry));
            if !entry.is_source() && !sources.contains(&(&entry.release, entry.source_key())) {
                let reason = format!(
                    "the release has no source package {} {}",
                    entry.source, entry.source_version
                );
                findings.push(Finding::warning(Rule::MissingSource, reason));
            }
            let (name, version) = (entry.name.clone(), entry.version.clone());
            report.add(
                CheckedPackage {
                    name,
                    version,
                    place: self.place_of(entry),
                    class,
                },
                findings,
            );
        }
        report
    }

    fn check_beside_base(
        &self,
        entry: &Entry,
        base: Option<&[String]>,
        class: Option<Class>,
    ) -> Vec<Finding> {
        let Entry { kind, version, .. } = entry;
        let is_holdback = entry.pocket == Pocket::Holdback;
        let mut findings = base
            .map(|base| self.check_against_base(*kind, version, base, is_holdback))
            .unwrap_or_default();
        findings.retain(|finding| {
            finding.rule != Rule::SpecificRevision || class == Some(Class::Specific)
        });
        if findings
            .iter()
            .all(|finding| finding.rule != Rule::UnmodifiedUpstream)
        {
            findings.extend(self.check_version(*kind, version, Some(&entry.release)));
        }
        let best = highest(*kind, base.unwrap_or_default().iter().map(String::as_str))
            .filter(|_| is_holdback);
        if let Some(best) = best.filter(|best| self.has_moved_on(entry, best)) {
            let since = entry
                .replaces
                .as_ref()
                .map(|broken| format!(" in place of the broken {broken}"))
                .unwrap_or_default();
            let reason = format!(
                "the base distribution now has {best}{since}; test it, and retire the holdback if it works"
            );
            findings.push(Finding::warning(Rule::HoldbackReplaced, reason));
        }
        findings
    }

    /// Without a record of the broken version, any later upstream than the holdback's own may be the fix.
    fn has_moved_on(&self, holdback: &Entry, best: &str) -> bool {
        let kind = holdback.kind;
        let is_its_origin = || {
            let own = self.parse(kind, &holdback.version);
            own.is_ok_and(|own| {
                self.derive(kind, best, &own.distro)
                    .is_ok_and(|first| first.has_base_of(&own))
            })
        };
        match &holdback.replaces {
            Some(broken) => compare(kind, best, broken).is_gt(),
            None => compare(kind, best, &holdback.version).is_gt() && !is_its_origin(),
        }
    }
}
