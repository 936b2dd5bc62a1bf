//! Sums up the differences of packages by source package, once for all variants and arches.

use std::{
    cmp::Ordering,
    collections::{BTreeMap, BTreeSet},
};

use rpm_version::rpm_evr_compare;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    changes::Changes,
    listed::{Listed, listed},
};
use crate::{compose::Compose, nevra::Nevra, rpm::Rpm};

/// What happened to a source package, and to the packages that were built from it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SourceChange {
    /// The name of the source package.
    pub name: String,
    /// What happened to it.
    pub change: SourceChangeKind,
    /// Its `[epoch:]version-release` in the old compose, if that has it.
    pub old_version: Option<String>,
    /// Its `[epoch:]version-release` in the new compose, if that has it.
    pub new_version: Option<String>,
    /// The variants in which its packages differ.
    pub variants: Vec<String>,
    /// The arches of the trees in which its packages differ.
    pub arches: Vec<String>,
    /// The names of the binary packages that only the new compose has of it.
    pub added_packages: Vec<String>,
    /// The names of the binary packages that only the old compose has of it.
    pub removed_packages: Vec<String>,
    /// By how many bytes its packages grew, if their sizes are known. A package that is in several
    /// trees counts once.
    pub size_change: Option<i64>,
}

/// What happened to a source package.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SourceChangeKind {
    /// Only the new compose has it.
    Added,
    /// Only the old compose has it.
    Removed,
    /// The new compose has a higher version, by rpm's order.
    Upgraded,
    /// The new compose has a lower version.
    Downgraded,
    /// The version is the same, and its packages have other content, other keys or other places.
    Changed,
}

/// What one compose has of one source package.
#[derive(Default)]
struct Builds<'a> {
    sizes_by_nevra: BTreeMap<&'a str, Option<u64>>,
    binary_names: BTreeSet<&'a str>,
    highest_version: Option<String>,
    /// The highest version among the packages that differ. One arch may lag behind the others.
    highest_differing_version: Option<String>,
}

#[derive(Default)]
struct Source<'a> {
    old: Builds<'a>,
    new: Builds<'a>,
    variants: BTreeSet<&'a str>,
    arches: BTreeSet<&'a str>,
}

/// Returns a change for each source of which some package differs, sorted by name.
pub(super) fn by_source<'a>(
    old: &'a Compose,
    new: &'a Compose,
    packages: &Changes<Listed<'a, Rpm>>,
) -> Vec<SourceChange> {
    let mut sources: BTreeMap<&str, Source<'_>> = BTreeMap::new();
    for package in packages.only_old() {
        let source = sources.entry(source_name(package.entry)).or_default();
        source.add_tree_of(package);
        raise(&mut source.old.highest_differing_version, package.entry);
    }
    for package in packages.only_new() {
        let source = sources.entry(source_name(package.entry)).or_default();
        source.add_tree_of(package);
        raise(&mut source.new.highest_differing_version, package.entry);
    }

    // The packages that have not changed tell whether a source is new, and what else it builds.
    for package in listed(&old.rpms) {
        if let Some(source) = sources.get_mut(source_name(package.entry)) {
            source.old.add(package.entry);
        }
    }
    for package in listed(&new.rpms) {
        if let Some(source) = sources.get_mut(source_name(package.entry)) {
            source.new.add(package.entry);
        }
    }

    sources
        .into_iter()
        .map(|(name, source)| source.into_change(name))
        .collect()
}

impl<'a> Builds<'a> {
    fn add(&mut self, rpm: &'a Rpm) {
        let size = self.sizes_by_nevra.entry(&rpm.nevra).or_default();
        *size = size.or(rpm.location.size());

        if let Some(nevra) = Nevra::parse(&rpm.nevra)
            && !nevra.is_source()
        {
            self.binary_names.insert(nevra.name);
        }
        raise(&mut self.highest_version, rpm);
    }

    fn size(&self) -> Option<i64> {
        let mut total: i64 = 0;
        for size in self.sizes_by_nevra.values() {
            total = total.checked_add((*size)?.try_into().ok()?)?;
        }
        Some(total)
    }
}

impl<'a> Source<'a> {
    fn add_tree_of(&mut self, package: &Listed<'a, Rpm>) {
        self.variants.insert(package.variant);
        self.arches.insert(package.arch);
    }

    fn into_change(self, name: &str) -> SourceChange {
        let added_packages = to_strings(&self.new.binary_names - &self.old.binary_names);
        let removed_packages = to_strings(&self.old.binary_names - &self.new.binary_names);
        let size_change = match (self.old.size(), self.new.size()) {
            (Some(old), Some(new)) => Some(new - old),
            _ => None,
        };

        // Dropping the older of two versions is no upgrade, nor is adding an older one a downgrade.
        let is_replaced = self.old.highest_differing_version.is_some()
            && self.new.highest_differing_version.is_some();
        let mut old_version = self.old.highest_version;
        let mut new_version = self.new.highest_version;
        if is_replaced {
            old_version = self.old.highest_differing_version;
            new_version = self.new.highest_differing_version;
        }

        SourceChange {
            name: name.to_owned(),
            change: classify(old_version.as_deref(), new_version.as_deref()),
            old_version,
            new_version,
            variants: to_strings(self.variants),
            arches: to_strings(self.arches),
            added_packages,
            removed_packages,
            size_change,
        }
    }
}

fn classify(old_version: Option<&str>, new_version: Option<&str>) -> SourceChangeKind {
    match (old_version, new_version) {
        (None, _) => SourceChangeKind::Added,
        (_, None) => SourceChangeKind::Removed,
        (Some(old), Some(new)) => match rpm_evr_compare(new, old) {
            Ordering::Greater => SourceChangeKind::Upgraded,
            Ordering::Less => SourceChangeKind::Downgraded,
            Ordering::Equal => SourceChangeKind::Changed,
        },
    }
}

/// Makes `highest` the version of the source of `rpm`, if that is higher.
fn raise(highest: &mut Option<String>, rpm: &Rpm) {
    let version = source_version(rpm);
    let is_higher = match highest {
        Some(known) => rpm_evr_compare(&version, known) == Ordering::Greater,
        None => true,
    };
    if is_higher {
        *highest = Some(version);
    }
}

/// In repodata a source package names no source, and then it stands for itself.
fn source_of(rpm: &Rpm) -> Option<Nevra<'_>> {
    Nevra::parse(&rpm.source_nevra).or_else(|| Nevra::parse(&rpm.nevra))
}

fn source_name(rpm: &Rpm) -> &str {
    source_of(rpm).map_or(&rpm.nevra, |source| source.name)
}

fn source_version(rpm: &Rpm) -> String {
    let Some(source) = source_of(rpm) else {
        return String::new();
    };

    // Repodata names the source by its file, which has no epoch.
    let epoch = source.epoch.or_else(|| Nevra::parse(&rpm.nevra)?.epoch);
    match epoch {
        Some(epoch @ 1..) => format!("{epoch}:{}-{}", source.version, source.release),
        _ => format!("{}-{}", source.version, source.release),
    }
}

fn to_strings(names: BTreeSet<&str>) -> Vec<String> {
    names.into_iter().map(str::to_owned).collect()
}
