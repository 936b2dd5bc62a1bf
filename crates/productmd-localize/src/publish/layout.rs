//! Builds and pushes the manifests of a compose's artifacts.
//!
//! Every file is a layer of its own, so that the registry stores equal files once. A group that is
//! too large for one manifest gets several, under an index.

use std::collections::{BTreeMap, HashMap};

use artifact_transfer::{Measured, Source, parallel_map};
use artifact_types::{Checksum, RelativePath};
use oci_registry::{Blob, Descriptor, Error, Manifest, Pushed, Repository, Sealed};
use productmd_model::Compose;

use super::grouping::{Group, Role, group_files};

const FILE_MEDIA_TYPE: &str = "application/octet-stream";

pub(super) struct Layout {
    files: BTreeMap<RelativePath, Blob>,
    placements: HashMap<RelativePath, Placement>,
    /// The digest that stands for a whole group: that of its manifest, or of its index.
    group_digests: BTreeMap<Group, Checksum>,
    /// The digest that stands for a folder without files of its own.
    empty_digest: Checksum,
    /// Groups with equal files share a manifest, so these are kept by digest.
    manifests: BTreeMap<Checksum, Sealed>,
    indexes: BTreeMap<Checksum, Sealed>,
}

/// Where one file is in the registry.
pub(super) struct Placement {
    pub(super) group: Group,
    /// The digest of the manifest that has it as a layer.
    pub(super) manifest: Checksum,
}

pub(super) fn blob(source: Source, measured: Measured) -> Blob {
    // The title depends on the group, and is set in the manifest.
    let descriptor = Descriptor::file("", FILE_MEDIA_TYPE, measured.checksum, measured.size);
    Blob::new(descriptor, source)
}

impl Layout {
    pub(super) fn new(
        compose: &Compose,
        files: BTreeMap<RelativePath, Blob>,
        unlisted: &[RelativePath],
    ) -> Self {
        let groups = group_files(compose, files.keys(), unlisted);

        // The image specification asks for one placeholder layer in an artifact without files.
        let placeholder = vec![Blob::empty().descriptor];
        let empty = Manifest::artifact(Role::Files.artifact_type(), placeholder).seal();

        let mut layout = Self {
            files,
            placements: HashMap::new(),
            group_digests: BTreeMap::new(),
            empty_digest: empty.digest().clone(),
            manifests: BTreeMap::from([(empty.digest().clone(), empty)]),
            indexes: BTreeMap::new(),
        };
        for (group, paths) in groups {
            layout.add_group(group, paths);
        }
        layout
    }

    fn add_group(&mut self, group: Group, paths: Vec<RelativePath>) {
        let folder = group.folder();
        let layers = paths.iter().map(|path| self.layer(path, &folder)).collect();
        let parts: Vec<Sealed> = Manifest::artifacts(group.role.artifact_type(), layers)
            .into_iter()
            .map(Manifest::seal)
            .collect();

        let group_digest = if let [only] = &parts[..] {
            only.digest().clone()
        } else {
            let index = Manifest::index(parts.iter().map(Sealed::descriptor).collect()).seal();
            let digest = index.digest().clone();
            self.indexes.insert(digest.clone(), index);
            digest
        };

        // The parts hold the layers in the order of the paths.
        let mut paths = paths.into_iter();
        for part in parts {
            let layer_count = part.manifest().layers().count();
            for path in paths.by_ref().take(layer_count) {
                let placement = Placement {
                    group: group.clone(),
                    manifest: part.digest().clone(),
                };
                self.placements.insert(path, placement);
            }
            self.manifests.insert(part.digest().clone(), part);
        }
        self.group_digests.insert(group, group_digest);
    }

    fn layer(&self, path: &RelativePath, folder: &RelativePath) -> Descriptor {
        let blob = &self.files[path].descriptor;
        let title = path.relative_to(folder);
        Descriptor::file(&title, FILE_MEDIA_TYPE, blob.digest.clone(), blob.size)
    }

    /// Returns the paths of all files, sorted.
    pub(super) fn paths(&self) -> impl Iterator<Item = &RelativePath> {
        self.files.keys()
    }

    pub(super) fn descriptor(&self, path: &RelativePath) -> Option<&Descriptor> {
        self.files.get(path).map(|blob| &blob.descriptor)
    }

    pub(super) fn placement(&self, path: &RelativePath) -> Option<&Placement> {
        self.placements.get(path)
    }

    pub(super) fn digest_of(&self, group: &Group) -> &Checksum {
        self.group_digests.get(group).unwrap_or(&self.empty_digest)
    }

    /// Uploads blobs, manifests and indexes in that order, since each needs the ones before it.
    pub(super) fn push(self, repository: &Repository, workers: usize) -> Result<Pushed, Error> {
        let mut blobs: Vec<Blob> = self.files.into_values().collect();
        blobs.push(Blob::empty());
        let pushed = repository.push_blobs(&blobs, workers)?;

        // Each is sent also if the registry has it, which gives it the tag that it may lack.
        for batch in [self.manifests, self.indexes] {
            let batch: Vec<Sealed> = batch.into_values().collect();
            for outcome in parallel_map(&batch, workers, |sealed| repository.push_protected(sealed))
            {
                outcome?;
            }
        }
        Ok(pushed)
    }
}
