//! Pairs the entries of two composes.
//!
//! Entries are sorted into slots by what stays the same from one compose to the next, such as a
//! package's name and arch. Within a slot, the entries that both sides have are dropped. The rest
//! are paired as changes, and what is left over was added or removed.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What differs in one kind of artifact.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Changes<T> {
    /// The artifacts that only the new compose has.
    pub added: Vec<T>,
    /// The artifacts that only the old compose has.
    pub removed: Vec<T>,
    /// The artifacts that both have, with another version or content.
    pub changed: Vec<Change<T>>,
}

/// One artifact before and after.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Change<T> {
    /// The artifact in the old compose.
    pub old: T,
    /// The artifact in the new compose.
    pub new: T,
}

impl<T> Changes<T> {
    /// Tells whether nothing differs.
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty() && self.changed.is_empty()
    }

    pub(super) fn only_old(&self) -> impl Iterator<Item = &T> {
        let replaced = self.changed.iter().map(|change| &change.old);
        self.removed.iter().chain(replaced)
    }

    pub(super) fn only_new(&self) -> impl Iterator<Item = &T> {
        let replacing = self.changed.iter().map(|change| &change.new);
        self.added.iter().chain(replacing)
    }

    pub(super) fn summarize(&self) -> Changes<T::Summary>
    where
        T: Comparable,
    {
        let changed = self.changed.iter().map(|change| Change {
            old: change.old.summary(),
            new: change.new.summary(),
        });

        Changes {
            added: self.added.iter().map(T::summary).collect(),
            removed: self.removed.iter().map(T::summary).collect(),
            changed: changed.collect(),
        }
    }
}

/// A listed package or image.
pub(super) trait Comparable: Copy {
    /// What an entry shares with its counterpart in the other compose.
    type Key: Ord;
    type Summary;

    fn key(&self) -> Self::Key;
    fn is_same(&self, other: &Self) -> bool;
    fn summary(&self) -> Self::Summary;
}

/// The entries of one key. There may be several, as for a package in two versions.
struct Slot<T> {
    old: Vec<T>,
    new: Vec<T>,
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self {
            old: Vec::new(),
            new: Vec::new(),
        }
    }
}

pub(super) fn compare<T: Comparable>(
    old: impl Iterator<Item = T>,
    new: impl Iterator<Item = T>,
) -> Changes<T> {
    let mut slots: BTreeMap<T::Key, Slot<T>> = BTreeMap::new();
    for entry in old {
        add_once(&mut slots.entry(entry.key()).or_default().old, entry);
    }
    for entry in new {
        add_once(&mut slots.entry(entry.key()).or_default().new, entry);
    }

    let mut changes = Changes {
        added: Vec::new(),
        removed: Vec::new(),
        changed: Vec::new(),
    };
    for slot in slots.into_values() {
        let mut only_old = difference(&slot.old, &slot.new);
        let mut only_new = difference(&slot.new, &slot.old);

        let pair_count = only_old.len().min(only_new.len());
        for (old, new) in only_old
            .drain(..pair_count)
            .zip(only_new.drain(..pair_count))
        {
            changes.changed.push(Change { old, new });
        }
        changes.removed.extend(only_old);
        changes.added.extend(only_new);
    }
    changes
}

/// A source image is listed under every arch, and counts once.
fn add_once<T: Comparable>(entries: &mut Vec<T>, entry: T) {
    if !entries.iter().any(|known| known.is_same(&entry)) {
        entries.push(entry);
    }
}

/// Returns those of `entries` that are not among `others`.
fn difference<T: Comparable>(entries: &[T], others: &[T]) -> Vec<T> {
    entries
        .iter()
        .filter(|entry| !others.iter().any(|other| entry.is_same(other)))
        .copied()
        .collect()
}
