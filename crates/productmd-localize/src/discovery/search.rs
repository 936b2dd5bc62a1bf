//! Searches the source for files that no metadata names. It runs beside the reading of the indexes.

use std::collections::BTreeMap;

use artifact_transfer::{Expected, Item, Source};
use artifact_types::RelativePath;
use productmd_model::ChecksumList;

use super::{
    context::{DiscoveryOptions, MAX_SMALL_INDEX_SIZE},
    known_names,
    prefetch::Prefetched,
    searcher::Searcher,
};
use crate::{
    listing::{Listing, Place},
    loaded::{LoadedCompose, ReadFrom},
    locate::is_folder,
};

#[derive(Default)]
pub(super) struct Search {
    /// The root that the artifacts are below, if they have one.
    pub(super) root: Option<Place>,
    /// Whether there was any folder to look into. A registry has none.
    pub(super) has_looked: bool,
    pub(super) listing: Listing,
    /// Files that may be there, in the folders that were not listed.
    pub(super) guesses: BTreeMap<RelativePath, Source>,
    /// The lists of checksums among all these.
    pub(super) lists: Prefetched,
}

impl Search {
    pub(super) fn run(
        loaded: &LoadedCompose,
        read_from: ReadFrom,
        options: &DiscoveryOptions,
    ) -> Self {
        let searcher = Searcher {
            loaded,
            read_from,
            options,
        };
        let root = searcher.root();
        let known_folders = searcher.known_folders();

        let folders = loaded.extent.folders.iter();
        let mut starts = match &root {
            Some(root) => folders
                .filter_map(|path| root.child(path.as_str()))
                .collect(),
            None => known_folders.clone(),
        };
        starts.retain(|start| !options.excluded.covers_folder(&start.path));
        if starts.is_empty() || loaded.extent.folders.is_empty() {
            return Self::default();
        }

        let mut search = Self {
            listing: searcher.crawl(root.as_ref(), &starts, &known_folders),
            has_looked: true,
            root,
            ..Self::default()
        };
        search.guess(&searcher);
        search.prefetch_lists(&searcher);
        search
    }

    /// Tells whether a listing would have shown the file at `path`.
    pub(super) fn would_list(&self, path: &RelativePath) -> bool {
        for folder in path.folders() {
            if let Some(listed) = self.listing.folders.get(&folder) {
                let is_hidden =
                    path.file_name().starts_with('.') && listed.place.source.as_path().is_none();
                return !is_hidden;
            }
            if self.listing.gaps.contains(&folder) {
                return false;
            }
        }
        false
    }

    fn guess(&mut self, searcher: &Searcher<'_>) {
        let loaded = searcher.loaded;

        if let Some(root) = self.root.clone()
            && loaded.extent.folders.contains(&root.path)
        {
            self.add_guesses(&root, known_names::HIDDEN_IN_ROOT);
            self.add_guesses(&root, known_names::IN_ROOT);
        }

        for artifact in loaded.compose.artifacts().take_while(is_folder) {
            let Some(folder) = searcher.place_of(artifact.location) else {
                continue;
            };
            if artifact.category == Some("os_tree") {
                self.add_guesses(&folder, known_names::in_os_tree(artifact.arch));
            } else if artifact.is_repository() {
                self.add_guesses(&folder, known_names::IN_REPOSITORY);
            }
        }

        if let Some(info) = &loaded.compose.info
            && let Some(images) = &loaded.compose.images
        {
            for (variant, _, image) in images.iter() {
                if let Some(folder) = searcher.folder_of(&image.location) {
                    self.add_guesses(&folder, known_names::beside_image(info, variant, image));
                }
            }
        }
    }

    pub(super) fn add_guesses(
        &mut self,
        folder: &Place,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) {
        for name in names {
            if let Some(file) = folder.child(name.as_ref())
                && !self.would_list(&file.path)
            {
                self.guesses.insert(file.path, file.source);
            }
        }
    }

    fn prefetch_lists(&mut self, searcher: &Searcher<'_>) {
        let mut candidates = Vec::new();
        for folder in self.listing.folders.values() {
            let names = folder.entries.files().filter(|name| is_checksum_list(name));
            candidates.extend(names.filter_map(|name| folder.place.child(name)));
        }
        for (path, source) in self.guesses.clone() {
            if is_checksum_list(path.file_name()) {
                candidates.push(Place { path, source });
            }
        }

        let expected = Expected::default().document(MAX_SMALL_INDEX_SIZE);
        let mut lists = Vec::new();
        for Place { path, source } in candidates {
            // Nothing is gained by reading a local file ahead.
            if source.as_path().is_none() && !searcher.options.excluded.covers_file(&path) {
                lists.push(Item::new(path, source, expected.clone()));
            }
        }
        self.lists = Prefetched::fetch(&searcher.loaded.reader, &lists, searcher.options.threads);
    }
}

pub(super) fn is_checksum_list(file_name: &str) -> bool {
    // This is asked of every package, and the first test is the cheaper one.
    !file_name.ends_with(".rpm") && ChecksumList::is_list_name(file_name)
}
