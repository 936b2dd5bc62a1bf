//! Searches the source for files that no metadata names. It runs beside the reading of the indexes.

use std::collections::{BTreeMap, BTreeSet};

use artifact_transfer::{Expected, Item, Source};
use artifact_types::RelativePath;
use productmd_model::{Artifact, ArtifactKind, ChecksumList, Location, Target};

use super::{
    context::{DiscoveryOptions, MAX_SMALL_INDEX_SIZE},
    known_names,
    prefetch::Prefetched,
};
use crate::{
    listing::{Crawler, Entries, Listing, Place},
    loaded::{LoadedCompose, ReadFrom},
    locate::is_folder,
    paths::{METADATA_FOLDER, PUNGI_FOLDERS, REPODATA_FOLDER, is_package},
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

        let mut starts = match &root {
            Some(root) => loaded
                .extent
                .folders
                .iter()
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

    /// Returns each listed file of which `is_wanted` accepts the name.
    pub(super) fn listed_files<'a>(
        &'a self,
        is_wanted: impl Fn(&str) -> bool + Copy + 'a,
    ) -> impl Iterator<Item = Place> {
        self.listing.folders.values().flat_map(move |folder| {
            let names = folder.entries.files().filter(move |name| is_wanted(name));
            names.filter_map(|name| folder.place.child(name))
        })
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
        let expected = Expected::default().document(MAX_SMALL_INDEX_SIZE);
        let listed = self
            .listed_files(is_checksum_list)
            .map(|file| (file.path, file.source));

        let mut lists = Vec::new();
        for (path, source) in listed.chain(self.guesses.clone()) {
            let is_remote_list = is_checksum_list(path.file_name()) && source.as_path().is_none();
            if is_remote_list && !searcher.options.excluded.covers_file(&path) {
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

struct Searcher<'a> {
    loaded: &'a LoadedCompose,
    read_from: ReadFrom,
    options: &'a DiscoveryOptions,
}

impl Searcher<'_> {
    /// Format 2.0 may keep its metadata in one place, and give the artifacts URLs in another.
    fn root(&self) -> Option<Place> {
        let own_root = self.loaded.root.as_plain().cloned().map(Place::root);
        if self.read_from == ReadFrom::LocalPaths {
            return own_root;
        }

        let compose = &self.loaded.compose;
        let mut samples: Vec<Artifact<'_>> = compose.artifacts().take_while(is_folder).collect();
        if samples.is_empty() {
            samples.extend(compose.artifacts().next());
        }
        if samples.iter().all(|sample| !sample.location.is_remote()) {
            return own_root;
        }

        let mut bases = samples.iter().map(|sample| base_url_of(sample.location));
        let first = bases.next()??;
        if bases.all(|base| base.as_ref() == Some(&first)) {
            Some(Place::root(Source::url(first)))
        } else {
            None
        }
    }

    fn place_of(&self, location: &Location) -> Option<Place> {
        let path = location.local_path();
        let source = match (self.read_from, location.target()) {
            (ReadFrom::LocalPaths, _) => self.loaded.root.as_plain()?.join(path).ok()?,
            (_, Target::Relative(reference)) => self
                .loaded
                .root
                .as_plain()?
                .follow(reference.as_str())
                .ok()?,
            (_, Target::Oci(_)) => return None,
            _ => Source::url(location.url()),
        };
        Some(Place {
            path: path.clone(),
            source,
        })
    }

    /// Returns the folder of a file, unless its URL has a name of its own or is signed for it alone.
    fn folder_of(&self, file: &Location) -> Option<Place> {
        let is_read_by_url = self.read_from == ReadFrom::Urls && file.is_remote();
        if is_read_by_url && base_url_of(file).is_none() {
            return None;
        }
        self.place_of(file)?.child("..")
    }

    /// Returns the folders that the metadata names or has images in.
    fn known_folders(&self) -> Vec<Place> {
        let mut folders = BTreeMap::new();
        for artifact in self.loaded.compose.artifacts() {
            let folder = match artifact.kind {
                ArtifactKind::VariantPath => self.place_of(artifact.location),
                ArtifactKind::Image => self.folder_of(artifact.location),
                _ => None,
            };
            folders.extend(folder.map(|folder| (folder.path.clone(), folder)));
        }
        folders.into_values().collect()
    }

    fn crawl(&self, root: Option<&Place>, starts: &[Place], known_folders: &[Place]) -> Listing {
        let is_own_root = self.read_from == ReadFrom::LocalPaths
            || known_folders.is_empty()
            || !self.has_remote_folders();
        let enters = |folder: &RelativePath, _: &Entries| {
            // A root that only URLs point at may hold other things beside the compose.
            let is_named = || {
                known_folders
                    .iter()
                    .any(|known| known.path.strip_prefix(folder).is_some())
            };
            let is_at_top = folder.parent().is_root();
            let is_foreign =
                is_at_top && !is_own_root && folder.as_str() != METADATA_FOLDER && !is_named();

            !is_foreign && self.is_wanted(folder)
        };

        let boundary = root.unwrap_or(&starts[0]);
        let crawler = Crawler {
            reader: &self.loaded.reader,
            threads: self.options.threads,
            boundary: &boundary.source,
            enters: &enters,
        };
        match root {
            Some(root) if root.source.as_path().is_none() => {
                crawler.crawl(starts, &self.hints(root, known_folders))
            }
            _ => crawler.crawl(starts, &[]),
        }
    }

    fn has_remote_folders(&self) -> bool {
        let mut folders = self.loaded.compose.artifacts().take_while(is_folder);
        folders.any(|folder| folder.location.is_remote())
    }

    fn is_wanted(&self, folder: &RelativePath) -> bool {
        let options = self.options;
        let name = folder.as_str();
        if PUNGI_FOLDERS.contains(&name) {
            return options.pungi_folders.contains(&name);
        }
        !options.outputs.contains(folder) && !options.excluded.covers_folder(folder)
    }

    /// Returns every folder that is known to be there, sorted.
    fn hints(&self, root: &Place, known_folders: &[Place]) -> Vec<Place> {
        let mut paths = BTreeSet::new();
        for known in known_folders {
            paths.insert(known.path.clone());
            paths.extend(known.path.folders());
        }
        for artifact in self.loaded.compose.artifacts() {
            let path = artifact.location.local_path();
            if artifact.is_repository() {
                paths.extend(path.resolve(REPODATA_FOLDER));
            } else if is_package(path)
                && !paths.contains(path.as_str().rsplit_once('/').unwrap_or_default().0)
            {
                paths.insert(path.parent());
            }
        }

        paths.retain(|path| self.is_wanted(path));
        paths
            .iter()
            .filter_map(|path| root.child(path.as_str()))
            .collect()
    }
}

/// Returns what comes before the local path in the URL of `location`, if the URL ends with that.
fn base_url_of(location: &Location) -> Option<String> {
    let url = location.url();
    if !url.starts_with("http") {
        return None;
    }

    let url = url.trim_end_matches('/');
    let path = location.local_path();
    let base = url
        .strip_suffix(&*path.to_url_path())
        .or(url.strip_suffix(path.as_str()))?;
    Some(base.strip_suffix('/')?.to_owned())
}
