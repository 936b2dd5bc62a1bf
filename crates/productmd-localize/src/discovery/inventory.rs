//! The result of discovery: every file of a compose, and what is amiss.

use std::collections::BTreeSet;

use artifact_transfer::{Error, Item, Plan};
use artifact_types::{ErrorKind, RelativePath};

use crate::{report::Failure, unavailable::Unavailable};

#[derive(Default)]
pub(crate) struct Inventory {
    pub(crate) plan: Plan,
    pub(crate) failures: Vec<Failure>,
    /// The indexes that start a chain of checksums and have none themselves, such as `repomd.xml`
    /// in format 1.2.
    roots_of_trust: BTreeSet<RelativePath>,
    /// Optional files that a tree names, so that their absence is worth a warning.
    pub(crate) named_by_tree: BTreeSet<RelativePath>,
    /// The `.treeinfo` files that the filter has changed.
    pub(crate) rewritten: BTreeSet<RelativePath>,
    /// The `.treeinfo` that was the input, with its source and the checksum that it had there.
    pub(crate) lone_treeinfo: Option<Item>,
    pub(crate) unavailable: Vec<Unavailable>,
    /// Each `repomd.xml` that the source lacks and that nothing says should be there.
    pub(crate) absent_repomds: Vec<Unavailable>,
    /// Each `repomd.xml` that has no signature beside it.
    pub(crate) unsigned_repomds: Vec<RelativePath>,
    /// The folders of the repositories whose repodata could not be followed.
    pub(crate) broken_repositories: Vec<RelativePath>,
}

/// What one tree or repository adds to the [`Inventory`]. The fields mean what they mean there.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) files: Vec<Item>,
    /// Indexes that were read, with the copy at hand as their source.
    pub(super) indexes: Vec<Item>,
    /// The signature of a `repomd.xml`, likewise. Nothing is verified by it here.
    pub(super) signature: Option<Item>,
    pub(super) named_by_tree: Vec<Item>,
    pub(super) failures: Vec<Failure>,
    pub(super) rewritten: Option<RelativePath>,
    pub(super) lone_treeinfo: Option<Item>,
    pub(super) unavailable: Vec<Unavailable>,
    pub(super) absent_repomd: Option<Unavailable>,
    pub(super) unsigned_repomd: Option<RelativePath>,
    pub(super) broken_repository: Option<RelativePath>,
}

impl Inventory {
    /// Tells whether `item` counts as unverified.
    pub(crate) fn lacks_checksum(&self, item: &Item) -> bool {
        item.expected.checksum.is_none() && !self.roots_of_trust.contains(&item.path)
    }

    /// Takes out the files that only the repodata of a broken repository could have verified. A run
    /// that goes on after failures would otherwise put them in place of verified ones.
    pub(crate) fn drop_unverifiable_files(&mut self) {
        if self.broken_repositories.is_empty() {
            return;
        }

        let whole_plan = std::mem::take(&mut self.plan);
        for item in whole_plan.items() {
            let mut broken = self.broken_repositories.iter();
            let is_affected = broken.any(|folder| item.path.strip_prefix(folder).is_some());
            if !is_affected || !self.lacks_checksum(item) {
                self.add(item.clone());
            }
        }
    }

    pub(super) fn add(&mut self, item: Item) {
        if let Err(error) = self.plan.add(item) {
            self.failures.push(conflict(error));
        }
    }

    fn replace(&mut self, item: Item) {
        if let Err(error) = self.plan.replace(item) {
            self.failures.push(conflict(error));
        }
    }

    pub(super) fn merge(&mut self, findings: Findings) {
        for item in findings.files {
            self.add(item);
        }
        for item in findings.named_by_tree {
            self.named_by_tree.insert(item.path.clone());
            self.add(item);
        }

        // These come last and replace, so that the copy at hand is what ends up in the tree.
        for item in findings.indexes {
            if item.expected.checksum.is_none() {
                self.roots_of_trust.insert(item.path.clone());
            }
            self.replace(item);
        }
        if let Some(item) = findings.signature {
            self.replace(item);
        }

        if findings.lone_treeinfo.is_some() {
            self.lone_treeinfo = findings.lone_treeinfo;
        }
        self.failures.extend(findings.failures);
        self.rewritten.extend(findings.rewritten);
        self.unavailable.extend(findings.unavailable);
        self.absent_repomds.extend(findings.absent_repomd);
        self.unsigned_repomds.extend(findings.unsigned_repomd);
        self.broken_repositories.extend(findings.broken_repository);
    }
}

fn conflict(error: Error) -> Failure {
    match error {
        Error::Conflict { path, cause } => {
            Failure::of_kind(path, ErrorKind::Conflict, format_args!("conflict: {cause}"))
        }
        other => Failure::new(".", other),
    }
}
