//! Rewrites the metadata of a compose so that every location points into a registry.

use std::collections::{BTreeMap, HashSet};

use artifact_types::{Checksum, RelativePath};
use oci_registry::Reference;
use productmd_model::{Compose, ExtraFile, FileEntry, Location, LocationError};
use rpm_md::Repomd;

use super::{
    grouping::{Group, Role},
    layout::Layout,
};
use crate::{
    locate::is_folder,
    unlisted::{self, VariantArch},
};

/// Gives every location its digest in the repository of `to`, and lists the files that had none.
pub(super) fn point_into_registry(
    compose: &mut Compose,
    layout: &Layout<'_>,
    to: &Reference,
) -> Result<(), LocationError> {
    let mut relocator = Relocator {
        layout,
        to,
        listed: HashSet::new(),
    };

    for artifact in compose.artifacts_mut() {
        if artifact.is_repository() {
            relocator.relocate_folder(artifact.location, Role::Repository)?;
        } else if is_folder(&artifact) {
            relocator.relocate_folder(artifact.location, Role::Files)?;
        } else if artifact.location.contents().is_empty() {
            relocator.relocate_file(artifact.location)?;
        } else {
            relocator.relocate_bundle(artifact.location)?;
        }
    }
    relocator.list_remaining_files(compose)
}

struct Relocator<'a> {
    layout: &'a Layout<'a>,
    to: &'a Reference,
    /// The files that some location names.
    listed: HashSet<RelativePath>,
}

/// The files that no location names get one bundle for each of these.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BundleKey<'a> {
    tree: VariantArch<'a>,
    folder: &'a RelativePath,
    manifest: &'a Checksum,
}

impl Relocator<'_> {
    fn url_of(&self, digest: &Checksum) -> String {
        self.to.sibling(digest).to_string()
    }

    fn relocate_folder(&self, location: &mut Location, role: Role) -> Result<(), LocationError> {
        let path = location.local_path().clone();
        let digest = self.layout.digest_of(&Group::new(role, path.clone()));

        // The artifact lists its own files.
        *location = location.clone().with_contents(Vec::new())?;
        location.set_url(&self.url_of(digest))?;

        if role == Role::Repository {
            self.record_measurement(&path.resolve(Repomd::PATH)?, location);
        }
        Ok(())
    }

    fn relocate_file(&mut self, location: &mut Location) -> Result<(), LocationError> {
        let path = location.local_path().clone();
        let Some(placement) = self.layout.placement(&path) else {
            // This is a module that names a folder, or a modulemd file that is gone.
            *location = Location::new(path);
            return Ok(());
        };

        self.record_measurement(&path, location);
        location.set_url(&self.url_of(&placement.manifest))?;
        self.listed.insert(path);
        Ok(())
    }

    fn relocate_bundle(&mut self, location: &mut Location) -> Result<(), LocationError> {
        let folder = location.local_path().clone();
        let entries = location.contents().iter();
        let paths: Vec<RelativePath> = entries.map(|entry| folder.join(&entry.file)).collect();

        // All files of a bundle are in one group.
        let Some(placement) = self.layout.placement(&paths[0]) else {
            return self.relocate_file(location);
        };
        *location = self.bundle(&folder, &paths, self.layout.digest_of(&placement.group))?;
        self.listed.extend(paths);
        Ok(())
    }

    fn record_measurement(&self, path: &RelativePath, location: &mut Location) {
        if let Some(blob) = self.layout.descriptor(path) {
            location.set_size(blob.size);
            location.add_checksum(blob.digest.clone());
        }
    }

    fn bundle(
        &self,
        folder: &RelativePath,
        paths: &[RelativePath],
        digest: &Checksum,
    ) -> Result<Location, LocationError> {
        let mut contents = Vec::new();
        for path in paths {
            if let Some(blob) = self.layout.descriptor(path)
                && let Some(placement) = self.layout.placement(path)
                && let Some(file) = path.strip_prefix(folder)
            {
                let checksum = blob.digest.clone();
                let layer = placement.layer.clone();
                contents.push(FileEntry::new(file, blob.size, checksum, layer));
            }
        }

        Location::new(folder.clone())
            .with_url(&self.url_of(digest))?
            .with_size(contents.iter().map(|entry| entry.size).sum())
            .with_checksum(digest.clone())
            .with_contents(contents)
    }

    /// A repository's files are found through its repodata. Any other file needs an entry.
    fn list_remaining_files(&self, compose: &mut Compose) -> Result<(), LocationError> {
        let Some(info) = compose.info.clone() else {
            return Ok(());
        };

        let mut bundles: BTreeMap<BundleKey<'_>, Vec<RelativePath>> = BTreeMap::new();
        for path in self.layout.paths() {
            let Some(placement) = self.layout.placement(path) else {
                continue;
            };
            if placement.group.role != Role::Files || self.listed.contains(path) {
                continue;
            }

            for tree in unlisted::nearest_trees(&info, path) {
                let key = BundleKey {
                    tree,
                    folder: &placement.group.path,
                    manifest: &placement.manifest,
                };
                bundles.entry(key).or_default().push(path.clone());
            }
        }

        let mut entries = Vec::new();
        for (key, paths) in bundles {
            let os_tree = info.variants[key.tree.variant].path("os_tree", key.tree.arch);
            let is_os_tree = os_tree.is_some_and(|tree| tree.local_path() == key.folder);
            let name = if is_os_tree {
                "boot-files"
            } else {
                "other-files"
            };

            let mut file = ExtraFile::new(self.bundle(key.folder, &paths, key.manifest)?);
            file.name = name.to_owned();
            entries.push((key.tree, file));
        }
        unlisted::add_bundles(compose, &info, entries);
        Ok(())
    }
}
