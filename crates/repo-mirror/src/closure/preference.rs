//! Chooses among packages that all meet a dependency and can all be installed.

use std::collections::{HashMap, HashSet};

use repo_spec::Kind;
use rpm_md::{Comparison, compare_versions};

use super::{
    rule_cache::RuleCache,
    rules::{Clause, Rules},
};
use crate::catalog::{Detail, Entry, Id};

/// What a choice depends on.
pub(super) struct Situation<'s, 'a> {
    pub(super) rules: &'s RuleCache<'a>,
    /// The packages that the subset has in any case.
    pub(super) is_favoured: &'s [bool],
    pub(super) is_installed: &'s [bool],
    pub(super) installed: &'s [Id],
}

impl Situation<'_, '_> {
    /// `viable` has the best first, as far as that is known without the situation.
    pub(super) fn choose(&self, mut viable: Vec<Id>) -> Option<Id> {
        let universe = self.rules.universe;
        // Nothing here makes a worse version of a package win: priorities still hold.
        if viable.len() > 1 {
            let mut seen_names = HashSet::new();
            viable.retain(|&id| seen_names.insert(universe.entry(id).name));
        }

        match universe.kind {
            // Choosing a package again keeps the subset small.
            Kind::Deb => narrow(&mut viable, |id| self.is_favoured[id]),
            // Rival providers, such as Java's, differ much in size. So what other requests bring
            // plays no part, and dnf installs from the subset what it would from upstream.
            Kind::Rpm => self.narrow_as_dnf_does(&mut viable),
        }
        viable.first().copied()
    }

    /// These are the steps of libsolv's policy, in its order.
    fn narrow_as_dnf_does(&self, viable: &mut Vec<Id>) {
        let universe = self.rules.universe;

        narrow(viable, |id| universe.is_native(id));
        let best_rank = viable.iter().map(|&id| universe.catalog.rank(id)).min();
        narrow(viable, |id| Some(universe.catalog.rank(id)) == best_rank);

        let rivals = viable.clone();
        narrow(viable, |id| {
            !rivals
                .iter()
                .any(|&rival| self.rules.of(rival).obsoletes.contains(&id))
        });

        narrow(viable, |id| {
            self.is_named_by_installed(id, |rules| &rules.recommends)
                || self.holds_any(&self.rules.of(id).supplements)
        });
        narrow(viable, |id| {
            self.is_named_by_installed(id, |rules| &rules.suggests)
                || self.holds_any(&self.rules.of(id).enhances)
        });

        self.narrow_to_newest_capabilities(viable);
        // A library that has moved to another package is still in old versions of the first.
        narrow(viable, |id| {
            let entry = universe.entry(id);
            universe.entry(universe.named(entry.name)[0]).version == entry.version
        });
        viable.sort_by_key(|&id| universe.entry(id).name);
    }

    /// Of two packages that provide `java-headless = 11` and `= 17`, the second wins.
    fn narrow_to_newest_capabilities(&self, viable: &mut Vec<Id>) {
        if viable.len() < 2 {
            return;
        }
        let universe = self.rules.universe;

        let newest = newest_capabilities(viable.iter().map(|&id| universe.entry(id)));
        narrow(viable, |id| {
            let mut provided = newest_capabilities([universe.entry(id)]).into_iter();
            provided.all(|(name, version)| compare_versions(version, newest[name]).is_ge())
        });
    }

    /// Whether an installed package names `id` in the list that `weak_dependencies` picks.
    fn is_named_by_installed(
        &self,
        id: Id,
        weak_dependencies: impl Fn(&Rules) -> &Vec<Clause>,
    ) -> bool {
        let mut clauses = self
            .installed
            .iter()
            .flat_map(|&owner| weak_dependencies(self.rules.of(owner)));
        clauses.any(|clause| clause.any.contains(&id) && clause.applies(|id| self.is_installed[id]))
    }

    fn holds_any(&self, formulas: &[Vec<Clause>]) -> bool {
        formulas
            .iter()
            .any(|formula| Clause::all_hold(formula, |id| self.is_installed[id]))
    }
}

/// The newest version in which any of `entries` provides each capability that has one.
fn newest_capabilities<'a>(
    entries: impl IntoIterator<Item = &'a Entry<'a>>,
) -> HashMap<&'a str, &'a str> {
    let mut versions = HashMap::new();
    for entry in entries {
        let Detail::Rpm(package) = entry.detail else {
            continue;
        };
        for capability in &package.provides {
            if let Some((Comparison::Equal, version)) = &capability.range {
                let known = versions.entry(&*capability.name).or_insert(&**version);
                if compare_versions(version, known).is_gt() {
                    *known = version;
                }
            }
        }
    }
    versions
}

/// Keeps those that pass `test`, unless none does.
fn narrow(ids: &mut Vec<Id>, test: impl Fn(Id) -> bool) {
    if ids.len() < 2 {
        return;
    }
    let passing: Vec<Id> = ids.iter().copied().filter(|&id| test(id)).collect();
    if !passing.is_empty() {
        *ids = passing;
    }
}
