use apt_format::{Relation, Stanza, alternatives};

use super::universe::{Clause, Provided, Rules, Universe};
use crate::catalog::Id;

pub(super) fn of(universe: &Universe<'_>, stanza: Stanza<'_>) -> Rules {
    // A relation that cannot be read has no candidate, and so is reported like any other that is not met.
    let clause = |item: &str| Clause {
        text: item.to_owned(),
        when: Vec::new(),
        any: alternatives(item)
            .flatten()
            .flat_map(|relation| satisfying(universe, relation, true))
            .collect(),
    };
    let clashes = stanza
        .list("Conflicts")
        .chain(stanza.list("Breaks"))
        .flat_map(alternatives)
        .flatten();
    Rules {
        needs: stanza
            .list("Pre-Depends")
            .chain(stanza.list("Depends"))
            .map(clause)
            .collect(),
        wishes: stanza.list("Recommends").map(clause).collect(),
        conflicts: clashes
            .flat_map(|relation| satisfying(universe, relation, false))
            .collect(),
    }
}

fn satisfying(universe: &Universe<'_>, relation: Relation<'_>, is_needed: bool) -> Vec<Id> {
    let entries = &universe.catalog.entries;
    let real = universe
        .named(relation.name)
        .iter()
        .copied()
        .filter(|id| relation.allows(entries[*id].version));
    // A virtual package without a version meets only a relation without one.
    let provided = universe.providing(relation.name, |provided| match provided {
        Provided::Name(Some(version)) => relation.allows(version),
        _ => relation.version.is_none(),
    });
    let has_the_arch = |id: &Id| match relation.qualifier {
        Some("any") => !is_needed || entries[*id].field("Multi-Arch") == Some("allowed"),
        Some(arch) => arch == "native" || arch == universe.arch,
        None => true,
    };
    real.chain(provided).filter(has_the_arch).collect()
}
