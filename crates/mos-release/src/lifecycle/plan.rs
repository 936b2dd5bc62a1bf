//! A change to one release, as a value that is checked before anything is written.

use mos_versioning::{Entry, Finding, Pocket, ReleaseName};
use tempfile::TempPath;

use super::{
    inventory::Package,
    state::{Release, State},
    superseded::superseded,
};

pub(super) struct Plan {
    pub(super) release: ReleaseName,
    pub(super) add: Vec<Package>,
    pub(super) remove: Vec<Package>,
    pub(super) findings: Vec<Finding>,
    /// What `state.json` will hold afterwards.
    pub(super) state: State,
    /// Whether every repository is verified and indexed, and not only those that change.
    pub(super) republishes_all: bool,
    /// Whether files and records that are lost are given up, instead of stopping the change.
    pub(super) forgets_lost: bool,
    /// The signed copies of uploaded RPMs, which are deleted with the plan.
    pub(super) signed_rpms: Vec<TempPath>,
}

impl Plan {
    /// Creates a plan that changes nothing.
    pub(super) fn new(state: &State, release: &ReleaseName) -> Self {
        Self {
            release: release.clone(),
            add: Vec::new(),
            remove: Vec::new(),
            findings: Vec::new(),
            state: state.clone(),
            republishes_all: false,
            forgets_lost: false,
            signed_rpms: Vec::new(),
        }
    }

    pub(super) fn changes_mirror(&self) -> bool {
        self.republishes_all || !self.add.is_empty() || !self.remove.is_empty()
    }

    /// Returns the release's record in the new state, and creates it if there is none.
    pub(super) fn release_record(&mut self) -> &mut Release {
        self.state
            .releases
            .entry(self.release.clone())
            .or_insert_with(Release::new)
    }

    /// Keeps only the newest packages of each source that the plan adds to a pocket.
    ///
    /// Older ones among `present` are removed, and older ones among the additions are left out.
    pub(super) fn drop_superseded(&mut self, mut present: Vec<Package>) {
        present.retain(|old| self.adds_source_of(&old.entry));

        let candidates = self
            .add
            .iter()
            .chain(&present)
            .map(|package| &package.entry);
        let superseded = superseded(candidates);

        self.add
            .retain(|package| !superseded.contains(&package.entry));
        present.retain(|package| superseded.contains(&package.entry));
        self.remove.extend(present);
    }

    /// Returns whether the plan adds any version of the source of `old` to the pocket of `old`.
    fn adds_source_of(&self, old: &Entry) -> bool {
        let mut added = self.add.iter().map(|package| &package.entry);
        added
            .any(|new| new.kind == old.kind && new.pocket == old.pocket && new.source == old.source)
    }

    pub(super) fn drop_records_of_removed_holdbacks(&mut self) {
        let Some(release) = self.state.releases.get_mut(&self.release) else {
            return;
        };
        for package in &self.remove {
            if package.entry.pocket == Pocket::Holdback {
                release
                    .holdbacks
                    .retain(|holdback| !holdback.is_for(&package.entry));
            }
        }
    }
}
