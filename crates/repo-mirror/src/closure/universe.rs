//! The packages that one machine can install, and the rules between them in one form for deb and RPM.

use std::{cell::OnceCell, collections::HashMap};

use repo_spec::{Kind, PackageRequest};

use super::{deb_rules, rpm_rules};
use crate::{
    arch,
    catalog::{Catalog, Detail, Id},
};

pub(super) struct Universe<'a> {
    pub(super) catalog: &'a Catalog<'a>,
    pub(super) arch: &'a str,
    kind: Kind,
    members: Vec<Id>,
    by_name: HashMap<&'a str, Vec<Id>>,
    providers: HashMap<&'a str, Vec<(Id, Provided<'a>)>>,
    /// Worked out only for the packages that are reached.
    rules: Vec<OnceCell<Box<Rules>>>,
}

#[derive(Clone, Copy)]
pub(super) enum Provided<'a> {
    /// A deb's virtual package or an RPM's file, with its version if it has one.
    Name(Option<&'a str>),
    Range(&'a rpm_md::Dependency),
}

#[derive(Default)]
pub(super) struct Rules {
    pub(super) needs: Vec<Clause>,
    pub(super) wishes: Vec<Clause>,
    pub(super) conflicts: Vec<Id>,
}

/// If a package of each set in `when` is installed, one of `any` must be. The best candidate is first.
#[derive(Clone, Default)]
pub(super) struct Clause {
    pub(super) text: String,
    pub(super) when: Vec<Vec<Id>>,
    pub(super) any: Vec<Id>,
}

impl Clause {
    pub(super) fn is_open(&self, has: impl Fn(Id) -> bool) -> bool {
        !self.any.iter().any(|id| has(*id))
            && self.when.iter().all(|set| set.iter().any(|id| has(*id)))
    }
}

impl<'a> Universe<'a> {
    pub(super) fn new(catalog: &'a Catalog<'a>, kind: Kind, machine: &'a str) -> Self {
        let fits = |id: &Id| {
            catalog.entries[*id].kind() == kind
                && arch::is_installable(machine, catalog.entries[*id].arch)
        };
        let members: Vec<Id> = (0..catalog.entries.len()).filter(fits).collect();
        let (mut by_name, mut providers) =
            (HashMap::<_, Vec<Id>>::new(), HashMap::<_, Vec<_>>::new());
        for id in members.iter().copied() {
            by_name
                .entry(catalog.entries[id].name)
                .or_default()
                .push(id);
            let mut provide =
                |name: &'a str, provided| providers.entry(name).or_default().push((id, provided));
            match catalog.entries[id].detail {
                Detail::Deb { provides, .. } => {
                    let relations = provides
                        .split(',')
                        .filter(|item| !item.is_empty())
                        .flat_map(apt_format::alternatives)
                        .flatten();
                    relations.for_each(|relation| {
                        provide(relation.name, Provided::Name(relation.version))
                    });
                }
                Detail::Rpm(package) => {
                    package
                        .provides
                        .iter()
                        .for_each(|provided| provide(&provided.name, Provided::Range(provided)));
                    package
                        .files
                        .iter()
                        .for_each(|path| provide(path, Provided::Name(None)));
                }
            }
        }
        let is_foreign = |id: Id| !arch::is_native(machine, catalog.entries[id].arch);
        for ids in by_name.values_mut() {
            ids.sort_by(|left, right| {
                is_foreign(*left)
                    .cmp(&is_foreign(*right))
                    .then_with(|| catalog.preference(*left, *right))
            });
        }
        let rules = std::iter::repeat_with(OnceCell::new)
            .take(catalog.entries.len())
            .collect();
        Self {
            catalog,
            arch: machine,
            kind,
            members,
            by_name,
            providers,
            rules,
        }
    }

    pub(super) fn members(&self) -> impl Iterator<Item = Id> {
        self.members.iter().copied()
    }

    /// The versions of a package, the best first.
    pub(super) fn named(&self, name: &str) -> &[Id] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }

    /// The packages that provide `name` in a way that `accepts` takes. One of that very name is the best, and then one
    /// that most systems have.
    pub(super) fn providing(&self, name: &str, accepts: impl Fn(Provided<'_>) -> bool) -> Vec<Id> {
        let providers = self
            .providers
            .get(name)
            .into_iter()
            .flatten()
            .filter(|(_, provided)| accepts(*provided));
        let mut ids: Vec<Id> = providers.map(|(id, _)| *id).collect();
        ids.sort_by_cached_key(|id| {
            let entry = &self.catalog.entries[*id];
            let standing = ["required", "important", "standard"]
                .iter()
                .position(|word| entry.field("Priority") == Some(word));
            let place = self.named(entry.name).iter().position(|other| other == id);
            (
                entry.name != name,
                !arch::is_native(self.arch, entry.arch),
                self.catalog.rank(*id),
                standing.unwrap_or(3),
                entry.name,
                place,
            )
        });
        ids.dedup();
        ids
    }

    /// A package of that name, or else those that provide it.
    pub(super) fn candidates_for(&self, request: &PackageRequest) -> Vec<Id> {
        let (named, allows) = (self.named(&request.name), |version: &str| {
            request.allows(self.kind, version)
        });
        if !named.is_empty() {
            return named
                .iter()
                .copied()
                .filter(|id| allows(self.catalog.entries[*id].version))
                .collect();
        }
        self.providing(&request.name, |provided| match provided {
            Provided::Name(version) => version.map_or(request.allows_any(), allows),
            Provided::Range(range) => range
                .range
                .as_ref()
                .is_none_or(|(_, version)| allows(version)),
        })
    }

    pub(super) fn rules(&self, id: Id) -> &Rules {
        self.rules[id].get_or_init(|| {
            let entry = &self.catalog.entries[id];
            let mut rules = match entry.detail {
                Detail::Deb { stanza, .. } => deb_rules::of(self, stanza),
                Detail::Rpm(package) => rpm_rules::of(self, package),
            };
            // Packages do not conflict with themselves, and only RPM's two word sizes can be installed side by side.
            rules
                .conflicts
                .retain(|other| self.catalog.entries[*other].name != entry.name);
            let is_native = |id: Id| arch::is_native(self.arch, self.catalog.entries[id].arch);
            rules.conflicts.extend(
                self.named(entry.name)
                    .iter()
                    .filter(|other| **other != id && is_native(**other) == is_native(id)),
            );
            Box::new(rules)
        })
    }
}
