//! Turns the result of the search into files of the plan, and sums it up for the report.

use artifact_transfer::{Expected, Item};
use artifact_types::RelativePath;

use super::{Discovery, folder::Folder, known_names, search::Search};
use crate::{
    base::Base,
    listing::Place,
    paths::{METADATA_FOLDER, SIGNED_LIST, metadata_file_names},
    report::{FoundBy, UnlistedFiles},
};

impl Discovery<'_> {
    /// Notes the trees and repositories that only the listing shows, such as kickstart trees. Their
    /// indexes have the checksums of nearly all their files.
    pub(super) fn add_listed_trees(&mut self, search: &Search) {
        for (path, listed) in &search.listing.folders {
            if listed.entries.is_tree() && !self.trees.contains_key(path) {
                let folder = Folder {
                    path: path.clone(),
                    base: Base::Plain(listed.place.source.clone()),
                };
                self.trees.insert(path.clone(), folder);
            }
        }
    }

    /// Adds what the search has found and nothing else has named.
    pub(super) fn add_unlisted_files(&mut self, search: &mut Search) {
        self.guess_in_trees_without_metadata(search);
        self.inventory.failures.append(&mut search.listing.failures);

        for listed in search.listing.folders.values() {
            for name in listed.entries.files() {
                // Most files are packages that the plan has, and those need no source.
                if let Ok(path) = listed.place.path.resolve(name)
                    && self.is_new_and_wanted(&path)
                    && let Some(file) = listed.place.child(name)
                {
                    self.add_unlisted(file.into_item());
                }
            }
        }

        for (path, source) in &search.guesses {
            if self.is_new_and_wanted(path) {
                let item = Item::new(path.clone(), source.clone(), Expected::default());
                self.add_unlisted(item.optional());
            }
        }
        self.inventory.search = self.sum_up(search);
    }

    /// Only its `.treeinfo` tells the arch of such a tree.
    fn guess_in_trees_without_metadata(&self, search: &mut Search) {
        if self.loaded.compose.info.is_some() {
            return;
        }

        for (path, arch) in &self.inventory.tree_arches {
            if let Some(source) = self.trees.get(path).and_then(|tree| tree.base.as_plain()) {
                let tree = Place {
                    path: path.clone(),
                    source: source.clone(),
                };
                search.add_guesses(&tree, known_names::in_os_tree(arch));
                search.add_guesses(&tree, known_names::IN_REPOSITORY);
            }
        }
    }

    pub(super) fn is_new_and_wanted(&self, path: &RelativePath) -> bool {
        self.inventory.plan.position(path).is_none()
            && !self.is_metadata(path)
            && !self.options.excluded.covers_file(path)
    }

    /// The copy gets metadata of its own making, and the signed list only if that fits it.
    pub(super) fn is_metadata(&self, path: &RelativePath) -> bool {
        let name = path.file_name();
        if !metadata_file_names().any(|known| known == name) {
            return path.as_str() == SIGNED_LIST;
        }

        let folder = path.parent();
        let is_document_in_root =
            folder.is_root() && self.loaded.documents.iter().any(|file| file.path == *path);
        is_document_in_root
            || (folder.as_str() == METADATA_FOLDER && self.loaded.compose.identity().is_some())
    }

    pub(super) fn add_unlisted(&mut self, item: Item) {
        self.inventory.unlisted.insert(item.path.clone());
        self.inventory.add(item);
    }

    fn sum_up(&self, search: &Search) -> UnlistedFiles {
        if !search.has_looked {
            return self.sum_up_without_search();
        }

        let listing = &search.listing;
        let found_by = match listing.folders.values().next() {
            Some(listed) if listed.place.source.as_path().is_some() => FoundBy::Folder,
            Some(_) => FoundBy::Listings,
            None => FoundBy::KnownNames,
        };

        let has_skipped = self.warn_of_skipped(search);
        let is_whole =
            search.root.is_some() && !listing.folders.is_empty() && listing.gaps.is_empty();
        UnlistedFiles {
            found_by,
            files: 0,
            may_be_more: has_skipped || !is_whole,
        }
    }

    fn sum_up_without_search(&self) -> UnlistedFiles {
        let mut summary = UnlistedFiles::default();
        // Publishing lists every file of a compose.
        if self.loaded.root.as_plain().is_none() {
            summary.found_by = FoundBy::Registry;
            summary.may_be_more = false;
        }
        summary
    }

    /// Returns whether anything that is wanted was left out.
    fn warn_of_skipped(&self, search: &Search) -> bool {
        let client = &self.loaded.client;
        let filter = &self.options.excluded.filter;
        let mut has_skipped = false;

        for path in &search.listing.loops {
            client.warn(format_args!(
                "{path} is left out: it is a link to a folder above it"
            ));
        }
        for (folder, listed) in &search.listing.folders {
            for skipped in &listed.entries.skipped {
                // Pungi can make each package a link into Koji's store, and those are listed.
                if let Ok(path) = folder.resolve(&skipped.name)
                    && !(self.is_new_and_wanted(&path) && filter.wants_path(&path))
                {
                    continue;
                }
                client.warn(format_args!(
                    "{folder}/{} is left out: {}",
                    skipped.name, skipped.reason
                ));
                has_skipped = true;
            }
        }
        has_skipped
    }
}
