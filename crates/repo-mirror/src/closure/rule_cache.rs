//! Works out the rules of a package when it is first reached, and keeps them.

use std::cell::OnceCell;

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
        Detail::Deb { stanza, .. } => deb_rules::translate(universe, stanza),
        Detail::Rpm(package) => rpm_rules::translate(universe, package),
    };

    // "Provides: mta, Conflicts: mta" shuts out the others, and not the package itself.
    rules
        .conflicts
        .retain(|&other| universe.entry(other).name != entry.name);

    // A system has one version of a package, except that RPM's two word sizes go side by side.
    for &other in universe.named(entry.name) {
        if other != id && universe.is_native(other) == universe.is_native(id) {
            rules.conflicts.push(other);
        }
    }
    rules
}
