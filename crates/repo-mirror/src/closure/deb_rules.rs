//! Translates the relation fields of a deb package (Debian Policy, chapter 7) into rules.

use apt_format::{Relation, Stanza, alternatives};

use super::{
    rules::{Clause, Rules},
    universe::{Provided, Universe},
};
use crate::catalog::Id;

/// `name:any` means different things in the two kinds of field.
#[derive(Clone, Copy)]
enum FieldKind {
    Dependency,
    Conflict,
}

pub(super) fn translate(universe: &Universe<'_>, stanza: Stanza<'_>) -> Rules {
    let mut rules = Rules::default();

    for item in stanza.list("Pre-Depends").chain(stanza.list("Depends")) {
        rules.needs.push(clause(universe, item));
    }
    for item in stanza.list("Recommends") {
        rules.recommends.push(clause(universe, item));
    }

    // `Breaks` differs from `Conflicts` only while packages are being unpacked.
    for item in stanza.list("Conflicts").chain(stanza.list("Breaks")) {
        let conflicts = matching(universe, item, FieldKind::Conflict);
        rules.conflicts.extend(conflicts);
    }
    rules
}

fn clause(universe: &Universe<'_>, item: &str) -> Clause {
    Clause {
        text: item.to_owned(),
        when: Vec::new(),
        any: matching(universe, item, FieldKind::Dependency),
    }
}

/// The packages that match one of the alternatives in `item`, such as `a (>= 1) | b`.
fn matching(universe: &Universe<'_>, item: &str, field: FieldKind) -> Vec<Id> {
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

        for id in real.chain(providers) {
            if fits_qualifier(universe, id, &relation, field) {
                ids.push(id);
            }
        }
    }
    ids
}

fn fits_qualifier(
    universe: &Universe<'_>,
    id: Id,
    relation: &Relation<'_>,
    field: FieldKind,
) -> bool {
    match (relation.qualifier, field) {
        (None | Some("native"), _) | (Some("any"), FieldKind::Conflict) => true,
        (Some("any"), FieldKind::Dependency) => {
            universe.entry(id).field("Multi-Arch") == Some("allowed")
        }
        // Each arch is closed on its own, so `libc6:i386` is never met on amd64.
        (Some(arch), _) => arch == universe.arch,
    }
}
