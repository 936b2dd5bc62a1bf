//! The result of discovery: every file of a compose, and what is amiss.

use std::collections::{BTreeMap, BTreeSet};

use artifact_transfer::{Error, Expected, Item, Plan};
use artifact_types::{ErrorKind, RelativePath};

use productmd_model::Artifact;

use super::{
    context::DiscoveryOptions,
    index_record::{IndexRecord, NamedFile},
    known_names::MEDIA_FILES,
};
use crate::{
    base::Base,
    locate::{Locator, is_folder},
    report::{Failure, UnlistedFiles, UnverifiedReason},
    signed_list::SignedList,
    unavailable::Unavailable,
};

#[derive(Default)]
pub(crate) struct Inventory {
    pub(crate) plan: Plan,
    pub(crate) failures: Vec<Failure>,
    /// The indexes that start a chain of checksums and have none themselves, such as `repomd.xml`
    /// in format 1.2.
    roots_of_trust: BTreeSet<RelativePath>,
    /// Optional files that a tree names, so that their absence is worth a warning.
    pub(crate) named_by_tree: BTreeSet<RelativePath>,
    /// Optional files that the source may lack although they have a checksum, such as delta RPMs.
    pub(crate) dispensable: BTreeSet<RelativePath>,
    /// The files that only a listing, a guess or a list of checksums has named.
    pub(crate) unlisted: BTreeSet<RelativePath>,
    pub(crate) search: UnlistedFiles,
    /// The files beside `compose/`, with paths from there.
    pub(crate) beside: Plan,
    pub(crate) indexes: Vec<IndexRecord>,
    pub(crate) signed_list: Option<SignedList>,
    pub(crate) is_signed_list_refused: bool,
    /// What the JSON files state, if the packages of the indexes are recorded too.
    pub(crate) named_by_metadata: Vec<NamedFile>,
    /// The folders of the trees and repositories.
    pub(crate) trees: BTreeSet<RelativePath>,
    /// The arch of each tree that has a `.treeinfo`.
    pub(super) tree_arches: BTreeMap<RelativePath, String>,
    /// The indexes that the filter has changed or made.
    pub(crate) rewritten: BTreeSet<RelativePath>,
    /// The `.treeinfo` that was the input, with its source and the checksum that it had there.
    pub(crate) lone_treeinfo: Option<Item>,
    pub(crate) unavailable: Vec<Unavailable>,
    /// Each `repomd.xml` that the source lacks and that nothing says should be there.
    pub(crate) absent_repomds: Vec<Unavailable>,
    /// The folders of the repositories whose repodata could not be followed.
    pub(crate) broken_repositories: Vec<RelativePath>,
}

/// What one tree or repository adds to the [`Inventory`]. The fields mean what they mean there.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) files: Vec<Item>,
    /// What is stated for files that the plan has already, by their position in it. An item for each
    /// would take four times the memory.
    pub(super) statements: Vec<(usize, Expected)>,
    /// Indexes that were read, with the copy at hand as their source.
    pub(super) indexes: Vec<Item>,
    /// The signature of a `repomd.xml`, likewise. Nothing is verified by it here.
    pub(super) signature: Option<Item>,
    pub(super) named_by_tree: Vec<Item>,
    pub(super) failures: Vec<Failure>,
    pub(super) dispensable: Vec<Item>,
    pub(super) records: Vec<IndexRecord>,
    pub(super) tree_arch: Option<(RelativePath, String)>,
    pub(super) lone_treeinfo: Option<Item>,
    pub(super) unavailable: Vec<Unavailable>,
    pub(super) absent_repomd: Option<Unavailable>,
    pub(super) broken_repository: Option<RelativePath>,
}

impl Inventory {
    /// Tells whether `item` counts as unverified.
    pub(crate) fn lacks_checksum(&self, item: &Item) -> bool {
        item.expected.checksum.is_none() && !self.roots_of_trust.contains(&item.path)
    }

    /// Tells whether anything says that `item` exists. Other files are asked for on a guess.
    pub(crate) fn is_expected(&self, item: &Item) -> bool {
        !item.is_optional || self.named_by_tree.contains(&item.path)
    }

    pub(crate) fn may_be_absent(&self, item: &Item) -> bool {
        item.is_optional
            && (item.expected.checksum.is_none() || self.dispensable.contains(&item.path))
    }

    pub(crate) fn why_unverified(&self, item: &Item) -> UnverifiedReason {
        let name = item.path.file_name();
        let is_always_tried = MEDIA_FILES.contains(&name) || name.starts_with("repomd.xml.");

        if self.unlisted.contains(&item.path) || (is_always_tried && !self.is_expected(item)) {
            UnverifiedReason::Unlisted
        } else {
            UnverifiedReason::NoChecksum
        }
    }

    /// Adds the files of one location. For a folder, returns what its other files are read from.
    pub(super) fn add_location(
        &mut self,
        locator: &Locator<'_>,
        artifact: &Artifact<'_>,
        options: &DiscoveryOptions,
    ) -> Option<Base> {
        let located = match locator.locate(artifact) {
            Ok(located) => located,
            Err(error) => {
                self.failures
                    .push(Failure::new(artifact.location.local_path(), error));
                return None;
            }
        };

        for item in located.files {
            // A folder in a registry lists all its files, also those that the filter took out.
            if !is_folder(artifact) || !options.excluded.extra_files.contains(&item.path) {
                self.add_listed(item, options);
            }
        }
        located.base
    }

    /// Adds a file that the JSON metadata names.
    pub(crate) fn add_listed(&mut self, item: Item, options: &DiscoveryOptions) {
        if options.excluded.contains(&item.path) {
            return;
        }
        if options.records_packages && item.expected.checksum.is_some() {
            self.named_by_metadata.push(NamedFile::of(&item));
        }
        self.add(item);
    }

    /// Takes out the files that only the repodata of a broken repository could have verified. A run
    /// that goes on after failures would otherwise put them in place of verified ones.
    pub(crate) fn drop_unverifiable_files(&mut self) {
        if self.broken_repositories.is_empty() {
            return;
        }

        for item in std::mem::take(&mut self.plan).into_items() {
            let mut broken = self.broken_repositories.iter();
            let is_affected = broken.any(|folder| item.path.strip_prefix(folder).is_some());
            if !is_affected || !self.lacks_checksum(&item) {
                self.add(item);
            }
        }
    }

    /// Takes the files at `paths` out of the plan.
    pub(crate) fn remove(&mut self, paths: &BTreeSet<RelativePath>) {
        if !paths.iter().any(|path| self.plan.get(path).is_some()) {
            return;
        }

        for item in std::mem::take(&mut self.plan).into_items() {
            if !paths.contains(&item.path) {
                self.add(item);
            }
        }
    }

    /// Puts the copy at hand of an index in the place of whatever the plan has for it.
    pub(super) fn add_index(&mut self, item: Item) {
        if item.expected.checksum.is_none() {
            self.roots_of_trust.insert(item.path.clone());
        }
        self.replace(item);
    }

    /// Does what [`add`](Self::add) does, and blames `list` for a contradiction.
    pub(super) fn add_stated_by(&mut self, item: Item, list: &RelativePath) {
        if let Err(Error::Conflict { path, cause }) = self.plan.add(item) {
            let message = format_args!("conflict: {list} contradicts another index: {cause}");
            self.failures
                .push(Failure::of_kind(path, ErrorKind::Conflict, message));
        }
    }

    pub(crate) fn add(&mut self, item: Item) {
        if let Err(error) = self.plan.add(item) {
            self.failures.push(conflict(error));
        }
    }

    pub(crate) fn replace(&mut self, item: Item) {
        if let Err(error) = self.plan.replace(item) {
            self.failures.push(conflict(error));
        }
    }

    pub(super) fn merge(&mut self, findings: Findings) {
        for item in findings.files {
            self.add(item);
        }
        for (position, expected) in findings.statements {
            let known = &self.plan.items()[position];
            self.add(Item::new(
                known.path.clone(),
                known.source.clone(),
                expected,
            ));
        }
        for item in findings.named_by_tree {
            self.named_by_tree.insert(item.path.clone());
            self.add(item);
        }
        for item in findings.dispensable {
            self.dispensable.insert(item.path.clone());
            self.add(item);
        }

        // These come last and replace, so that the copy at hand is what ends up in the tree.
        for item in findings.indexes {
            self.add_index(item);
        }
        if let Some(item) = findings.signature {
            self.replace(item);
        }

        if findings.lone_treeinfo.is_some() {
            self.lone_treeinfo = findings.lone_treeinfo;
        }
        self.failures.extend(findings.failures);
        self.indexes.extend(findings.records);
        self.tree_arches.extend(findings.tree_arch);
        self.unavailable.extend(findings.unavailable);
        self.absent_repomds.extend(findings.absent_repomd);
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
