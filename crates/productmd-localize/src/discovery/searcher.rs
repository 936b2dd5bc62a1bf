//! Works out from the metadata where a compose's folders are, and has them listed.

use std::collections::{BTreeMap, BTreeSet};

use artifact_transfer::Source;
use artifact_types::RelativePath;
use productmd_model::{Artifact, ArtifactKind, Location, Target};

use super::context::DiscoveryOptions;
use crate::{
    listing::{Crawler, Entries, Listing, Place},
    loaded::{LoadedCompose, ReadFrom},
    locate::is_folder,
    paths::{METADATA_FOLDER, PUNGI_FOLDERS, REPODATA_FOLDER, is_package},
};

pub(super) struct Searcher<'a> {
    pub(super) loaded: &'a LoadedCompose,
    pub(super) read_from: ReadFrom,
    pub(super) options: &'a DiscoveryOptions,
}

impl Searcher<'_> {
    /// Format 2.0 may keep its metadata in one place, and give the artifacts URLs in another.
    pub(super) fn root(&self) -> Option<Place> {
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

        // The artifacts have a root only if all their URLs start with the same one.
        let mut bases = samples.iter().map(|sample| base_url_of(sample.location));
        let first = bases.next()??;
        if bases.all(|base| base.as_ref() == Some(&first)) {
            Some(Place::root(Source::url(first)))
        } else {
            None
        }
    }

    pub(super) fn place_of(&self, location: &Location) -> Option<Place> {
        let path = location.local_path();
        let root = self.loaded.root.as_plain();
        let source = match (self.read_from, location.target()) {
            (ReadFrom::LocalPaths, _) => root?.join(path).ok()?,
            (_, Target::Relative(reference)) => root?.follow(reference.as_str()).ok()?,
            (_, Target::Oci(_)) => return None,
            _ => Source::url(location.url()),
        };
        Some(Place {
            path: path.clone(),
            source,
        })
    }

    /// Returns the folder of a file, unless its URL has a name of its own or is signed for it alone.
    pub(super) fn folder_of(&self, file: &Location) -> Option<Place> {
        let is_read_by_url = self.read_from == ReadFrom::Urls && file.is_remote();
        if is_read_by_url && base_url_of(file).is_none() {
            return None;
        }
        self.place_of(file)?.child("..")
    }

    /// Returns the folders that the metadata names or has images in.
    pub(super) fn known_folders(&self) -> Vec<Place> {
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

    pub(super) fn crawl(
        &self,
        root: Option<&Place>,
        starts: &[Place],
        known_folders: &[Place],
    ) -> Listing {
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
        // Hints save round trips, which a disk does not have.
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
            } else if is_package(path) {
                // Half a million packages share a few folders, so this looks before it allocates.
                let (folder, _) = path.as_str().rsplit_once('/').unwrap_or_default();
                if !paths.contains(folder) {
                    paths.insert(path.parent());
                }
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
