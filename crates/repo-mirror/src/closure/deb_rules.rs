//! Translates the relation fields of a deb package (Debian Policy, chapter 7) into rules.

use apt_format::{Relation, Stanza, alternatives};

use super::{
    rules::{Clause, Rules},
    universe::{Provided, Universe},
};
use crate::catalog::Id;

pub(super) fn translate(universe: &Universe<'_>, owner: Id, stanza: Stanza<'_>) -> Rules {
    let mut rules = Rules::default();
    let arch = universe.arch_of(owner);

    for item in stanza.list("Pre-Depends").chain(stanza.list("Depends")) {
        rules.needs.push(clause(universe, arch, item));
    }
    for item in stanza.list("Recommends") {
        rules.recommends.push(clause(universe, arch, item));
    }

    // `Breaks` differs from `Conflicts` only while packages are being unpacked.
    for item in stanza.list("Conflicts").chain(stanza.list("Breaks")) {
        let conflicts = matching(universe, item, |id, relation| match relation.qualifier {
            None | Some("any") => true,
            Some("native") => universe.arch_of(id) == universe.arch,
            Some(arch) => universe.arch_of(id) == arch,
        });
        rules.conflicts.extend(conflicts);
    }
    rules
}

fn clause(universe: &Universe<'_>, owner_arch: &str, item: &str) -> Clause {
    let mut any = matching(universe, item, |id, relation| {
        serves_arch(universe, id, relation, owner_arch)
    });
    // Not every client has a second arch enabled, so that is the last resort.
    any.sort_by_key(|&id| !universe.is_native(id));

    Clause {
        text: item.to_owned(),
        when: Vec::new(),
        any,
    }
}

/// The packages that match one of the alternatives in `item`, such as `a (>= 1) | b`.
fn matching(
    universe: &Universe<'_>,
    item: &str,
    has_right_arch: impl Fn(Id, &Relation<'_>) -> bool,
) -> Vec<Id> {
    let mut ids = Vec::new();

    // A relation that cannot be read matches nothing, and so is reported like any that is not met.
    for relation in alternatives(item).flatten() {
        let real = universe.named(relation.name).iter().copied();
        let real = real.filter(|&id| relation.allows(universe.entry(id).version));

        // A virtual package without a version meets only a relation without one.
        let providers = universe.providing(relation.name, |provided| match provided {
            Provided::Name(Some(version)) => relation.allows(version),
            Provided::Name(None) | Provided::Range(_) => relation.version.is_none(),
        });

        ids.extend(
            real.chain(providers)
                .filter(|&id| has_right_arch(id, &relation)),
        );
    }
    ids
}

/// Whether the package `id` can meet a dependency of a package that is for `owner_arch`.
fn serves_arch(universe: &Universe<'_>, id: Id, relation: &Relation<'_>, owner_arch: &str) -> bool {
    let multi_arch = || universe.entry(id).field("Multi-Arch");
    let arch = universe.arch_of(id);

    match relation.qualifier {
        None => arch == owner_arch || multi_arch() == Some("foreign"),
        Some("any") => multi_arch() == Some("allowed"),
        Some("native") => arch == universe.arch,
        Some(wanted) => arch == wanted,
    }
}
