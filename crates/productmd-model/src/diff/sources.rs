//! Sums up the differences of packages by source package, once for all variants and arches.

use std::{
    cmp::Ordering,
    collections::{BTreeMap, BTreeSet},
};

use rpm_version::rpm_evr_compare;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{nevra::Nevra, rpm::Rpm};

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

/// A package, with the variant and the arch of its tree.
pub(super) type InTree<'a> = (&'a str, &'a str, &'a Rpm);

/// The packages of one compose, and those of them that the other compose lacks.
pub(super) struct Side<'a, All> {
    pub(super) all: All,
    pub(super) differing: Vec<InTree<'a>>,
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
    old: Side<'a, impl Iterator<Item = &'a Rpm>>,
    new: Side<'a, impl Iterator<Item = &'a Rpm>>,
) -> Vec<SourceChange> {
    let mut sources: BTreeMap<&str, Source<'_>> = BTreeMap::new();
    for &(variant, arch, rpm) in old.differing.iter().chain(&new.differing) {
        let source = sources.entry(source_name(rpm)).or_default();
        source.variants.insert(variant);
        source.arches.insert(arch);
    }

    old.add_to(&mut sources, |source| &mut source.old);
    new.add_to(&mut sources, |source| &mut source.new);

    sources
        .into_iter()
        .map(|(name, source)| source.into_change(name))
        .collect()
}

impl<'a, All: Iterator<Item = &'a Rpm>> Side<'a, All> {
    fn add_to(
        self,
        sources: &mut BTreeMap<&str, Source<'a>>,
        builds_of: for<'s> fn(&'s mut Source<'a>) -> &'s mut Builds<'a>,
    ) {
        for rpm in self.all {
            if let Some(source) = sources.get_mut(source_name(rpm)) {
                builds_of(source).add(rpm);
            }
        }
        for (_, _, rpm) in self.differing {
            if let Some(source) = sources.get_mut(source_name(rpm)) {
                raise(&mut builds_of(source).highest_differing_version, rpm);
            }
        }
    }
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

impl Source<'_> {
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
        let (old_version, new_version) = if is_replaced {
            (
                self.old.highest_differing_version,
                self.new.highest_differing_version,
            )
        } else {
            (self.old.highest_version, self.new.highest_version)
        };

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
