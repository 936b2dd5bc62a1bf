//! Builds the manifests of a compose's artifacts.
//!
//! Every file is a layer of its own, so that the registry stores equal files once. A group that is
//! too large for one manifest gets several, under an index.

use std::collections::{BTreeMap, HashMap, HashSet};

use artifact_transfer::{Measured, Source};
use artifact_types::{Checksum, RelativePath};
use oci_registry::{Blob, Descriptor, Error, Manifest, PushPlan, Sealed};
use productmd_model::Compose;

use super::{
    grouping::{Group, Role, group_files},
    packing::Packing,
};

const FILE_MEDIA_TYPE: &str = "application/octet-stream";

pub(super) type Files = BTreeMap<RelativePath, Blob>;

pub(super) struct Layout<'a> {
    files: &'a Files,
    packing: Packing,
    placements: HashMap<RelativePath, Placement>,
    /// The layers that stand for empty files.
    stand_ins: Vec<Blob>,
    /// The digest that stands for a whole group: that of its manifest, or of its index.
    group_digests: BTreeMap<Group, Checksum>,
    /// The digest that stands for a folder without files of its own.
    empty_digest: Checksum,
    /// Groups with equal files share a manifest, so these are kept by digest.
    manifests: BTreeMap<Checksum, Sealed>,
    /// Each comes after the one that is its subject.
    indexes: Vec<Sealed>,
}

/// Where one file is in the registry.
pub(super) struct Placement {
    pub(super) group: Group,
    /// The digest of the manifest that has it as a layer.
    pub(super) manifest: Checksum,
    /// The digest of that layer, which is the file's own unless the file is empty.
    pub(super) layer: Checksum,
}

pub(super) fn blob(source: Source, measured: Measured) -> Blob {
    // The title depends on the group, and is set in the manifest.
    let mut descriptor = Descriptor::file("", FILE_MEDIA_TYPE, measured.checksum, measured.size);
    descriptor.annotations.clear();
    Blob::new(descriptor, source)
}

impl<'a> Layout<'a> {
    pub(super) fn new(
        compose: &Compose,
        files: &'a Files,
        unlisted: &[RelativePath],
        packing: Packing,
    ) -> Result<Self, Error> {
        let groups = group_files(compose, files.keys(), unlisted);

        // The image specification asks for one placeholder layer in an artifact without files.
        let placeholder = vec![Blob::empty().descriptor];
        let empty = Manifest::artifact(Role::Files.artifact_type(), placeholder).seal();

        let mut layout = Self {
            files,
            packing,
            placements: HashMap::new(),
            stand_ins: Vec::new(),
            group_digests: BTreeMap::new(),
            empty_digest: empty.digest().clone(),
            manifests: BTreeMap::from([(empty.digest().clone(), empty)]),
            indexes: Vec::new(),
        };
        for (group, paths) in groups {
            layout.add_group(group, paths)?;
        }
        Ok(layout)
    }

    fn add_group(&mut self, group: Group, paths: Vec<RelativePath>) -> Result<(), Error> {
        let folder = group.folder();
        let mut layers = Vec::new();
        for path in &paths {
            layers.push(self.layer(path, &folder)?);
        }
        let parts = self.packing.manifests(group.role.artifact_type(), layers);

        let mut whole = parts.first();
        if parts.len() > 1 {
            let entries = parts.iter().map(Sealed::descriptor).collect();
            self.packing.add_indexes(&mut self.indexes, entries);
            whole = self.indexes.last();
        }
        if let Some(whole) = whole {
            self.group_digests
                .insert(group.clone(), whole.digest().clone());
        }

        // The parts hold the layers in the order of the paths.
        let mut paths = paths.into_iter();
        for part in parts {
            for (layer, path) in part.manifest().layers().zip(paths.by_ref()) {
                let placement = Placement {
                    group: group.clone(),
                    manifest: part.digest().clone(),
                    layer: layer.digest.clone(),
                };
                self.placements.insert(path, placement);
            }
            self.manifests.insert(part.digest().clone(), part);
        }
        Ok(())
    }

    fn layer(&mut self, path: &RelativePath, folder: &RelativePath) -> Result<Descriptor, Error> {
        let blob = &self.files[path].descriptor;

        if blob.size == 0
            && let Packing::Within(_) = self.packing
        {
            let name = path.strip_prefix(folder).unwrap_or_else(|| path.clone());
            let stand_in = Blob::of_empty_file(&name)?;
            let layer = stand_in.descriptor.clone();
            self.stand_ins.push(stand_in);
            return Ok(layer);
        }

        let title = path.relative_to(folder);
        Ok(Descriptor::file(
            &title,
            FILE_MEDIA_TYPE,
            blob.digest.clone(),
            blob.size,
        ))
    }

    /// Lists the manifests that no index has yet, and returns the index that leads to everything.
    pub(super) fn link_content(&mut self) -> Option<&Sealed> {
        let links = self
            .indexes
            .iter()
            .flat_map(|index| index.manifest().links());
        let listed: HashSet<&Checksum> = links.map(|link| &link.digest).collect();

        let mut unlisted: Vec<Descriptor> =
            self.manifests.values().map(Sealed::descriptor).collect();
        unlisted.retain(|manifest| !listed.contains(&manifest.digest));
        self.packing.add_indexes(&mut self.indexes, unlisted);
        self.indexes.last()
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

    /// Adds all blobs, manifests and indexes to `plan`.
    pub(super) fn add_to(self, plan: &mut PushPlan) {
        for blob in self.files.values().cloned().chain(self.stand_ins) {
            plan.add_blob(blob);
        }
        for manifest in self.manifests.into_values().chain(self.indexes) {
            plan.add_protected(manifest);
        }
    }
}
