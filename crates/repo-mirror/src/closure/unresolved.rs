//! Reports the dependencies that no package satisfies.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use super::{requests::requests, rule_cache::RuleCache, universe::Universe};
use crate::{
    Error, Unresolved,
    catalog::{Catalog, Id},
    mirror::Mirror,
    streams::{StreamSet, Streams},
};

/// Each dependency that nothing satisfies, with the names of those who have it.
#[derive(Default)]
struct Missing(BTreeMap<String, BTreeSet<String>>);

impl Missing {
    fn add(&mut self, dependency: &str, needed_by: &str) {
        let names = self.0.entry(dependency.to_owned()).or_default();
        names.insert(needed_by.to_owned());
    }

    fn into_report(self) -> Vec<Unresolved> {
        let report = self.0.into_iter().map(|(dependency, names)| Unresolved {
            dependency,
            needed_by: names.into_iter().collect(),
        });
        report.collect()
    }
}

/// Looks at the requirements and all that they lead to, or at every package if there are none.
pub(crate) fn unresolved(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<Vec<Unresolved>, Error> {
    let streams = Streams::load(catalog)?;
    let universes = Universe::all(mirror, catalog)?;
    let mut missing = Missing::default();

    let Some(requirements) = &mirror.requirements else {
        for universe in &universes {
            let members = universe.own_members();
            let roots = members.filter(|&id| catalog.repository_of(id).copy);
            follow_dependencies(universe, roots.collect(), &HashMap::new(), &mut missing);
        }
        return Ok(missing.into_report());
    };

    let all_requests = requests(requirements, mirror, &universes, &streams)?;
    for (universe, requests) in universes.iter().zip(all_requests) {
        let mut enabled = StreamSet::new();
        for request in &requests {
            if let Some(stream) = request.stream_to_enable() {
                enabled.insert(stream.module, stream.name);
            }
        }
        let hidden = streams.hidden(catalog, &enabled);

        let mut roots = VecDeque::new();
        for request in requests {
            match best_of(&request.candidates, &hidden) {
                Some(best) => roots.push_back(best),
                None => missing.add(&request.text, "the requirements"),
            }
        }
        follow_dependencies(universe, roots, &hidden, &mut missing);
    }
    Ok(missing.into_report())
}

/// A package that a module hides is still there, so it stands in if there is no other.
fn best_of(candidates: &[Id], hidden: &HashMap<Id, String>) -> Option<Id> {
    let visible = candidates.iter().find(|id| !hidden.contains_key(id));
    visible.or(candidates.first()).copied()
}

/// Follows the best candidate of each dependency. Conflicts play no part here.
fn follow_dependencies(
    universe: &Universe<'_>,
    mut pending: VecDeque<Id>,
    hidden: &HashMap<Id, String>,
    missing: &mut Missing,
) {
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
            match best_of(&clause.any, hidden) {
                Some(best) => pending.push_back(best),
                None => missing.add(&clause.text, universe.entry(id).name),
            }
        }
    }
}
