//! Reports the dependencies that no package satisfies.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::{requests::requests, rule_cache::RuleCache, universe::Universe};
use crate::{
    Error, Unresolved,
    catalog::{Catalog, Id},
    mirror::Mirror,
};

/// Each dependency that nothing satisfies, with the names of those who have it.
#[derive(Default)]
struct Missing(BTreeMap<String, BTreeSet<String>>);

impl Missing {
    fn add(&mut self, dependency: &str, needed_by: &str) {
        let names = self.0.entry(dependency.to_owned()).or_default();
        names.insert(needed_by.to_owned());
    }
}

/// Looks at the requirements and all that they lead to, or at every package if there are none.
pub(crate) fn unresolved(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<Vec<Unresolved>, Error> {
    let universes = Universe::all(mirror, catalog)?;
    let mut missing = Missing::default();

    for universe in &universes {
        let mut roots = VecDeque::new();
        match &mirror.requirements {
            None => roots.extend(universe.members()),
            Some(requirements) => {
                for request in requests(requirements, universe, &universes)? {
                    match request.candidates.first() {
                        Some(&best) => roots.push_back(best),
                        None => missing.add(&request.text, "the requirements"),
                    }
                }
            }
        }
        follow_dependencies(universe, roots, &mut missing);
    }

    let report = missing.0.into_iter().map(|(dependency, names)| Unresolved {
        dependency,
        needed_by: names.into_iter().collect(),
    });
    Ok(report.collect())
}

/// Follows the best candidate of each dependency. Conflicts play no part here.
fn follow_dependencies(universe: &Universe<'_>, mut pending: VecDeque<Id>, missing: &mut Missing) {
    let rules = RuleCache::new(universe);
    let mut is_visited = vec![false; universe.catalog.entries.len()];

    while let Some(id) = pending.pop_front() {
        if is_visited[id] {
            continue;
        }
        is_visited[id] = true;

        for clause in &rules.of(id).needs {
            // `(a if b)` depends on what else is installed, which is not known here.
            if clause.is_conditional() {
                continue;
            }
            match clause.any.first() {
                Some(&best) => pending.push_back(best),
                None => missing.add(&clause.text, universe.entry(id).name),
            }
        }
    }
}
