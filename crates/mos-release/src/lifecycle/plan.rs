//! A change of one release, as a value that is checked before anything is written.

use mos_versioning::{Finding, Pocket, ReleaseName};

use super::{
    holdings::Held,
    state::{Release, State},
    succession::outdated,
};

pub(super) struct Plan {
    pub(super) release: ReleaseName,
    pub(super) add: Vec<Held>,
    pub(super) remove: Vec<Held>,
    pub(super) findings: Vec<Finding>,
    pub(super) state: State,
    pub(super) republishes_all: bool,
    pub(super) forgets_lost: bool,
}

impl Plan {
    pub(super) fn new(state: &State, release: &ReleaseName) -> Self {
        let (add, remove, findings, republishes_all, forgets_lost) = Default::default();
        Self {
            release: release.clone(),
            add,
            remove,
            findings,
            state: state.clone(),
            republishes_all,
            forgets_lost,
        }
    }

    pub(super) fn release(&mut self) -> &mut Release {
        self.state
            .releases
            .entry(self.release.clone())
            .or_insert_with(|| Release::new(Vec::new()))
    }

    /// Leaves only the newest of each source that gains packages: of those that come, and those that are `held`.
    pub(super) fn replace_older(&mut self, mut held: Vec<Held>) {
        held.retain(|Held { entry: old, .. }| {
            let mut arrivals = self.add.iter().map(|new| &new.entry);
            arrivals.any(|new| {
                (new.kind, new.pocket, &new.source) == (old.kind, old.pocket, &old.source)
            })
        });
        let outdated = outdated(self.add.iter().chain(&held).map(|own| &own.entry));
        let is_outdated = |own: &Held| outdated.binary_search(&own.entry).is_ok();
        self.add.retain(|own| !is_outdated(own));
        self.remove.extend(held.into_iter().filter(is_outdated));
    }

    pub(super) fn drop_records_of_removed_holdbacks(&mut self) {
        let gone = self
            .remove
            .iter()
            .map(|held| &held.entry)
            .filter(|entry| entry.pocket == Pocket::Holdback);
        let Some(release) = self.state.releases.get_mut(&self.release) else {
            return;
        };
        for entry in gone {
            release.holdbacks.retain(|own| {
                (&own.package, &own.version) != (&entry.source, &entry.source_version)
            });
        }
    }
}
