//! Cuts an inventory down to what a filter wants, and makes the indexes say what is left.
//!
//! Each file is first judged by its own path. Then the indexes follow the files: one that names any
//! file that is taken comes along, and is rewritten without the others. So the copy verifies.

mod metadata;
mod repodata;
mod signatures;
mod tree_indexes;
mod wanted;

use std::collections::BTreeSet;

use artifact_transfer::{Client, Item, Source};
use artifact_types::{ErrorKind, RelativePath};

pub(crate) use self::{
    signatures::{Drained, Signatures},
    wanted::Wanted,
};
use crate::{
    cause::Cause,
    checksums::expected_of_bytes,
    discovery::{IndexKind, IndexRecord, Inventory},
    earlier::EarlierCopy,
    error::Error,
    glob::Glob,
    loaded::LoadedCompose,
    paths::signature_paths,
    report::Failure,
};

/// An index comes after those that it may name: a `.treeinfo` names `repomd.xml`, and a list of
/// checksums may name both.
const ORDER_OF_INDEXES: [IndexKind; 4] = [
    IndexKind::Repomd,
    IndexKind::ExtraFiles,
    IndexKind::TreeInfo,
    IndexKind::ChecksumList,
];

struct Trim<'a> {
    client: &'a Client,
    inventory: &'a mut Inventory,
    wanted: &'a Wanted,
    earlier: &'a EarlierCopy,
    /// The files of the plan that are not taken.
    removed: BTreeSet<RelativePath>,
}

/// Applies `wanted` to the files, the indexes and the metadata.
pub(crate) fn trim(
    loaded: &mut LoadedCompose,
    inventory: &mut Inventory,
    wanted: &Wanted,
    earlier: &EarlierCopy,
) -> Result<(), Error> {
    let filter = &wanted.excluded.filter;
    if filter.is_empty() {
        return Ok(());
    }
    warn_of_unmatched_patterns(&filter.includes, inventory, &loaded.client);

    let paths = inventory.plan.items().iter().map(|item| &item.path);
    let removed = paths.filter(|path| !wanted.wants(path)).cloned().collect();
    let mut trim = Trim {
        client: &loaded.client,
        inventory,
        wanted,
        earlier,
        removed,
    };
    trim.adjust_indexes();

    let removed = trim.removed;
    inventory.remove(&removed);
    inventory
        .failures
        .retain(|failure| !is_about_any(failure, &removed));
    metadata::trim(&mut loaded.compose, inventory, &removed, filter)?;

    let items = inventory.plan.items();
    let is_anything_left = items.iter().any(|item| inventory.is_expected(item));
    if filter.picks_files() && !is_anything_left && inventory.failures.is_empty() {
        return Err(Error::NothingSelected);
    }
    Ok(())
}

impl Trim<'_> {
    fn adjust_indexes(&mut self) {
        let records = std::mem::take(&mut self.inventory.indexes);

        for kind in ORDER_OF_INDEXES {
            for record in records.iter().filter(|record| record.kind == kind) {
                if let Err(cause) = self.adjust_index(record) {
                    let failure = Failure::new(&record.path, cause);
                    self.inventory.failures.push(failure);
                }
                self.adjust_signatures(&record.path);
            }
        }
        self.inventory.indexes = records;
    }

    fn adjust_index(&mut self, record: &IndexRecord) -> Result<(), Cause> {
        match record.kind {
            IndexKind::Repomd => self.adjust_repodata(record)?,
            IndexKind::ExtraFiles => self.adjust_extra_files(record)?,
            IndexKind::TreeInfo => self.adjust_treeinfo(record)?,
            IndexKind::ChecksumList => self.adjust_list(record),
        }
        Ok(())
    }

    /// A list stays as it is, since its signature would not survive a change.
    fn adjust_list(&mut self, list: &IndexRecord) {
        if list.files.iter().any(|file| self.is_taken(&file.path)) {
            self.take_unless_refused(&list.path);
        } else if list.files.iter().any(|file| self.is_lost(&file.path))
            && !self.is_included(&list.path)
        {
            self.removed.insert(list.path.clone());
        }
    }

    fn adjust_signatures(&mut self, index: &RelativePath) {
        for signature in signature_paths(index) {
            if self.is_taken(index) {
                self.take_unless_refused(&signature);
            } else {
                self.removed.insert(signature);
            }
        }
    }

    fn is_included(&self, path: &RelativePath) -> bool {
        !self.wanted.excluded.filter.includes.is_empty() && self.wanted.wants(path)
    }

    fn is_taken(&self, path: &RelativePath) -> bool {
        self.inventory.plan.get(path).is_some() && !self.removed.contains(path)
    }

    /// Tells whether the copy will lack this file because of the filter.
    fn is_lost(&self, path: &RelativePath) -> bool {
        let is_left_out = self.removed.contains(path) || self.wanted.leaves_out(path);
        is_left_out && !self.is_taken(path) && !self.earlier.has(path)
    }

    fn take_unless_refused(&mut self, path: &RelativePath) {
        if !self.wanted.is_refused(path) {
            self.removed.remove(path);
        }
    }

    /// Makes `bytes` the content of the index at `path`, which may be a new one.
    fn rewrite(&mut self, path: &RelativePath, bytes: Vec<u8>) {
        let name = match self.inventory.plan.get(path) {
            Some(original) => original.source.to_string(),
            None => path.to_string(),
        };
        let expected = expected_of_bytes(&bytes);

        self.inventory.replace(Item::new(
            path.clone(),
            Source::bytes(name, bytes),
            expected,
        ));
        self.inventory.rewritten.insert(path.clone());
        self.removed.remove(path);
    }
}

/// A pattern that excludes nothing is not worth a word: yesterday's compose may have needed it.
fn warn_of_unmatched_patterns(includes: &[Glob], inventory: &Inventory, client: &Client) {
    let items = inventory.plan.items();
    for glob in includes {
        if !items.iter().any(|item| glob.matches(&item.path)) {
            client.warn(format_args!("the pattern {glob} includes no file"));
        }
    }
}

fn is_about_any(failure: &Failure, paths: &BTreeSet<RelativePath>) -> bool {
    // A broken index has left its files without checksums, also if it is not copied itself.
    failure.kind == ErrorKind::Conflict && paths.contains(failure.path.as_str())
}
