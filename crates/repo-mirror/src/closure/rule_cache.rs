//! Works out the rules of a package when it is first reached, and keeps them.

use std::cell::OnceCell;

use repo_spec::Kind;

use super::{deb_rules, rpm_rules, rules::Rules, universe::Universe};
use crate::catalog::{Detail, Id};

pub(super) struct RuleCache<'a> {
    pub(super) universe: &'a Universe<'a>,
    /// Boxed, so that a package that is never reached costs one pointer.
    rules: Vec<OnceCell<Box<Rules>>>,
}

impl<'a> RuleCache<'a> {
    pub(super) fn new(universe: &'a Universe<'a>) -> Self {
        let mut rules = Vec::new();
        rules.resize_with(universe.catalog.entries.len(), OnceCell::new);
        Self { universe, rules }
    }

    pub(super) fn of(&self, id: Id) -> &Rules {
        self.rules[id].get_or_init(|| Box::new(translate(self.universe, id)))
    }
}

fn translate(universe: &Universe<'_>, id: Id) -> Rules {
    let entry = universe.entry(id);
    let mut rules = match entry.detail {
        Detail::Deb { stanza, .. } => deb_rules::translate(universe, id, stanza),
        Detail::Rpm(package) => rpm_rules::translate(universe, package),
    };

    // "Provides: mta, Conflicts: mta" shuts out the others, and not the package itself.
    rules
        .conflicts
        .retain(|&other| universe.entry(other).name != entry.name);

    for &other in universe.named(entry.name) {
        if other != id && !can_stand_side_by_side(universe, id, other) {
            rules.conflicts.push(other);
        }
    }
    rules
}

/// A system has one version of a package, unless the two are for different arches.
fn can_stand_side_by_side(universe: &Universe<'_>, left: Id, right: Id) -> bool {
    if universe.arch_of(left) == universe.arch_of(right) {
        return false;
    }

    let left = universe.entry(left);
    let right = universe.entry(right);
    match left.kind() {
        Kind::Rpm => true,
        Kind::Deb => left.field("Multi-Arch") == Some("same") && left.version == right.version,
    }
}
