//! Tells what has changed between two locks.

use std::{
    cmp::Ordering,
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::file::{Lock, LockedPackage, LockedRepository};
use crate::kind::Kind;

/// What has changed between two locks. It prints as one line for each change.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct LockDiff {
    /// The packages that differ, sorted by name.
    pub packages: Vec<PackageChange>,
    /// What else differs, such as `base: updateinfo changed`.
    pub repositories: Vec<String>,
}

/// What has happened to one package.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PackageChange {
    /// The name of the package.
    pub name: String,
    /// Its arch.
    pub arch: String,
    /// The sort of change.
    pub change: Change,
    /// The version in the old lock, unless the package is added.
    pub old_version: Option<String>,
    /// The version in the new lock, unless the package is removed.
    pub new_version: Option<String>,
    /// The repository that has it in the new lock, or else in the old one.
    pub repository: String,
}

/// The sorts of change of a package.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Change {
    /// Only the new lock has it.
    Added,
    /// Only the old lock has it.
    Removed,
    /// The new lock has a newer version in its place.
    Upgraded,
    /// The new lock has an older version in its place.
    Downgraded,
    /// The version is the same, and the bytes are not.
    Rebuilt,
    /// The bytes are the same, and the repository, the URL or the index entry is not.
    Changed,
}

/// A package with its repository.
#[derive(Clone, Copy)]
struct Entry<'a> {
    locked: &'a LockedRepository,
    package: &'a LockedPackage,
}

/// The versions of one package for one arch, in each of the two locks.
#[derive(Default)]
struct Versions<'a> {
    old: Vec<Entry<'a>>,
    new: Vec<Entry<'a>>,
}

impl LockDiff {
    /// Compares two locks. The URLs of a repository with mirrors do not count, since they are those
    /// of whichever mirror answered.
    pub fn between(old: &Lock, new: &Lock) -> Self {
        let mut by_name: BTreeMap<_, Versions<'_>> = BTreeMap::new();
        for (locked, package) in old.packages() {
            let entry = Entry { locked, package };
            by_name.entry(entry.key()).or_default().old.push(entry);
        }
        for (locked, package) in new.packages() {
            let entry = Entry { locked, package };
            by_name.entry(entry.key()).or_default().new.push(entry);
        }

        Self {
            packages: by_name.into_values().flat_map(Versions::changes).collect(),
            repositories: repository_changes(old, new),
        }
    }

    /// Tells whether the two locks give the same mirrors.
    pub fn is_empty(&self) -> bool {
        self.packages.is_empty() && self.repositories.is_empty()
    }
}

impl<'a> Versions<'a> {
    fn changes(mut self) -> Vec<PackageChange> {
        // What is the same in both locks is no change, and is dropped.
        self.take_pairs(Entry::is_same);
        let mut pairs = self.take_pairs(|old, new| old.package.version == new.package.version);

        // Of the versions that are left, the newest has taken the place of the newest.
        self.old.sort_by(Entry::compare_versions);
        self.new.sort_by(Entry::compare_versions);
        let count = self.old.len().min(self.new.len());
        let old = self.old.split_off(self.old.len() - count);
        let new = self.new.split_off(self.new.len() - count);
        pairs.extend(old.into_iter().zip(new));

        let mut changes = Vec::new();
        changes.extend(self.old.iter().map(|old| old.changed(Change::Removed)));
        for (old, new) in pairs {
            let mut change = new.changed(kind_of_change(old, new));
            change.old_version = Some(old.package.version.clone());
            changes.push(change);
        }
        changes.extend(self.new.iter().map(|new| new.changed(Change::Added)));
        changes
    }

    /// Takes out each old package together with a new one that `belong_together` with it.
    fn take_pairs(
        &mut self,
        belong_together: impl Fn(&Entry<'a>, &Entry<'a>) -> bool,
    ) -> Vec<(Entry<'a>, Entry<'a>)> {
        let mut pairs = Vec::new();
        self.old.retain(|old| {
            let Some(position) = self.new.iter().position(|new| belong_together(old, new)) else {
                return true;
            };
            pairs.push((*old, self.new.remove(position)));
            false
        });
        pairs
    }
}

fn kind_of_change(old: Entry<'_>, new: Entry<'_>) -> Change {
    match old.compare_versions(&new) {
        Ordering::Less => Change::Upgraded,
        Ordering::Greater => Change::Downgraded,
        Ordering::Equal if old.package.file.sha256 == new.package.file.sha256 => Change::Changed,
        Ordering::Equal => Change::Rebuilt,
    }
}

impl<'a> Entry<'a> {
    fn key(&self) -> (&'a str, &'a str, Kind) {
        let kind = self.locked.repository.kind;
        (&self.package.name, &self.package.arch, kind)
    }

    fn compare_versions(&self, other: &Self) -> Ordering {
        let kind = self.locked.repository.kind;
        kind.compare_versions(&self.package.version, &other.package.version)
    }

    fn is_same(&self, other: &Self) -> bool {
        let repository = &self.locked.repository;
        if repository.name != other.locked.repository.name {
            return false;
        }
        if !repository.has_mirrors() {
            return self.package == other.package;
        }
        without_urls(self.package) == without_urls(other.package)
    }

    fn changed(&self, change: Change) -> PackageChange {
        let version = Some(self.package.version.clone());
        let (old_version, new_version) = match change {
            Change::Removed => (version, None),
            _ => (None, version),
        };

        PackageChange {
            name: self.package.name.clone(),
            arch: self.package.arch.clone(),
            change,
            old_version,
            new_version,
            repository: self.locked.repository.name.clone(),
        }
    }
}

fn without_urls(package: &LockedPackage) -> LockedPackage {
    let mut package = package.clone();
    package.file.url.clear();
    for file in &mut package.more_files {
        file.url.clear();
    }
    package
}

fn repository_changes(old: &Lock, new: &Lock) -> Vec<String> {
    let all = old.repositories.iter().chain(&new.repositories);
    let names: BTreeSet<&str> = all.map(|locked| locked.repository.name.as_str()).collect();

    let mut changes = Vec::new();
    for name in names {
        match (find(old, name), find(new, name)) {
            (Some(old), Some(new)) => {
                let parts = differing_parts(old, new).into_iter();
                changes.extend(parts.map(|part| format!("{name}: {part} changed")));
            }
            (None, _) => changes.push(format!("{name}: repository added")),
            (_, None) => changes.push(format!("{name}: repository removed")),
        }
    }
    changes
}

fn find<'a>(lock: &'a Lock, name: &str) -> Option<&'a LockedRepository> {
    lock.repositories
        .iter()
        .find(|locked| locked.repository.name == name)
}

fn differing_parts<'a>(old: &'a LockedRepository, new: &'a LockedRepository) -> BTreeSet<&'a str> {
    let mut parts = BTreeSet::new();
    // A lock that has just been made still has its logins, and its file has none.
    if json!(old.repository) != json!(new.repository) {
        parts.insert("settings");
    }
    if old.release != new.release || old.indexes != new.indexes {
        parts.insert("Release");
    }
    for kind in old.metadata.keys().chain(new.metadata.keys()) {
        if old.metadata.get(kind) != new.metadata.get(kind) {
            parts.insert(kind);
        }
    }
    parts
}

impl fmt::Display for LockDiff {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines: Vec<String> = self.packages.iter().map(ToString::to_string).collect();
        lines.extend(self.repositories.iter().cloned());
        formatter.write_str(&lines.join("\n"))
    }
}

impl fmt::Display for PackageChange {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let change = match self.change {
            Change::Added => "added",
            Change::Removed => "removed",
            Change::Upgraded => "upgraded",
            Change::Downgraded => "downgraded",
            Change::Rebuilt => "rebuilt",
            Change::Changed => "changed",
        };
        let versions = self.old_version.iter().chain(&self.new_version);
        let mut versions: Vec<&str> = versions.map(String::as_str).collect();
        versions.dedup();

        write!(
            formatter,
            "{change}  {}  {}  {}  {}",
            self.name,
            versions.join(" -> "),
            self.arch,
            self.repository
        )
    }
}
