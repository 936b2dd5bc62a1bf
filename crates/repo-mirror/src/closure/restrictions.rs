//! The packages that a search must leave alone, although a machine could install them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::universe::Universe;
use crate::catalog::Id;

#[derive(Default)]
pub(super) struct Restrictions {
    /// Each such package, and why it is one.
    pub(super) reasons: HashMap<Id, String>,
    /// The one repository that packages may come from.
    pub(super) only_upstream: Option<usize>,
}

impl Restrictions {
    pub(super) fn reason(&self, id: Id, universe: &Universe<'_>) -> Option<&str> {
        if let Some(upstream) = self.only_upstream
            && universe.entry(id).upstream != upstream
        {
            return Some("it is in another repository");
        }
        self.reasons.get(&id).map(String::as_str)
    }
}

/// The versions that some packages are bound to. Two pins of one package allow the versions of both.
#[derive(Default)]
pub(super) struct Pins<'a>(BTreeMap<&'a str, Pin<'a>>);

struct Pin<'a> {
    /// The first request that has bound the package.
    request: String,
    versions: BTreeSet<&'a str>,
}

impl<'a> Pins<'a> {
    pub(super) fn allow(&mut self, id: Id, request: &str, universe: &Universe<'a>) {
        let entry = universe.entry(id);
        let pin = self.0.entry(entry.name).or_insert_with(|| Pin {
            request: request.to_owned(),
            versions: BTreeSet::new(),
        });
        pin.versions.insert(entry.version);
    }

    /// The other versions of the bound packages, each with the reason.
    pub(super) fn ruled_out(&self, universe: &Universe<'_>) -> HashMap<Id, String> {
        let mut reasons = HashMap::new();
        for (name, pin) in &self.0 {
            for &id in universe.named(name) {
                if !pin.versions.contains(universe.entry(id).version) {
                    reasons.insert(id, format!("the requirements pin {}", pin.request));
                }
            }
        }
        reasons
    }
}
