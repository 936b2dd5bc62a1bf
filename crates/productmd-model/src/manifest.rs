//! What the four list files have in common: entries by variant, and then by arch.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{
    compose_identity::ComposeIdentity,
    json::{Envelope, Fields, Place, mapping},
};

pub(crate) type ByArch<T> = BTreeMap<String, Vec<T>>;

pub(crate) type ByVariant<T> = BTreeMap<String, ByArch<T>>;

/// A file that lists artifacts by variant and arch.
#[derive(Clone, Debug, PartialEq)]
pub struct Manifest<T> {
    /// Which compose the file belongs to.
    pub compose: ComposeIdentity,
    /// The artifacts by variant UID, then by the arch of the tree. Sources are listed under each
    /// binary arch.
    pub entries: BTreeMap<String, BTreeMap<String, Vec<T>>>,
    pub(crate) envelope: Envelope,
}

impl<T> Manifest<T> {
    /// Makes an empty list.
    pub fn new(compose: ComposeIdentity) -> Self {
        Self::with_entries(compose, ByVariant::new())
    }

    pub(crate) fn with_entries(compose: ComposeIdentity, entries: ByVariant<T>) -> Self {
        Self {
            compose,
            entries,
            envelope: Envelope::default(),
        }
    }

    /// Lists `entry` under a variant UID and an arch.
    pub fn add(&mut self, variant: &str, arch: &str, entry: T) {
        let by_arch = self.entries.entry(variant.to_owned()).or_default();
        by_arch.entry(arch.to_owned()).or_default().push(entry);
    }

    /// Returns every entry, each with its variant UID and its arch.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str, &T)> {
        self.entries.iter().flat_map(|(variant, by_arch)| {
            by_arch.iter().flat_map(move |(arch, list)| {
                list.iter()
                    .map(move |entry| (variant.as_str(), arch.as_str(), entry))
            })
        })
    }

    /// Does what [`iter`](Self::iter) does, with mutable entries.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&str, &str, &mut T)> {
        self.entries.iter_mut().flat_map(|(variant, by_arch)| {
            by_arch.iter_mut().flat_map(move |(arch, list)| {
                list.iter_mut()
                    .map(move |entry| (variant.as_str(), arch.as_str(), entry))
            })
        })
    }

    /// Keeps the entries that `keep` accepts, and drops the arches and variants that have none
    /// left. `keep` is given the variant UID, the arch and the entry.
    pub fn retain(&mut self, mut keep: impl FnMut(&str, &str, &T) -> bool) {
        self.entries.retain(|variant, by_arch| {
            by_arch.retain(|arch, list| {
                list.retain(|entry| keep(variant, arch, entry));
                !list.is_empty()
            });
            !by_arch.is_empty()
        });
    }

    /// Reads a payload whose entries are under `key`. `read_arch` is given each arch, with what is
    /// listed under it.
    pub(crate) fn read_payload(
        payload: &mut Fields<'_>,
        key: &str,
        mut read_arch: impl FnMut(&str, Value, &Place<'_>) -> Option<Vec<T>>,
    ) -> Option<Self> {
        let compose = payload.required("compose");
        let entries = payload.required_with(key, |variants, place| {
            mapping(variants, place, |_, arches, place| {
                mapping(arches, place, &mut read_arch)
            })
        });

        Some(Self::with_entries(compose?, entries?))
    }
}
