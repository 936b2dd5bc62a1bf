//! Manifests to push, with the blobs that they name.

use std::collections::{HashMap, HashSet};

use artifact_transfer::AUTOMATIC_WORKERS;
use artifact_types::Checksum;

use crate::{Blob, Sealed, tag_names};

/// What [`Repository::push_all`](crate::Repository::push_all) is to push, and how.
#[derive(Clone, Debug)]
pub struct PushPlan {
    pub(crate) manifests: Vec<PlannedManifest>,
    pub(crate) digests: HashSet<Checksum>,
    pub(crate) blobs: HashMap<Checksum, Blob>,
    pub(crate) workers: usize,
    pub(crate) checks_blobs: bool,
    pub(crate) mount_from: Vec<String>,
    pub(crate) successor_tag: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct PlannedManifest {
    pub(crate) sealed: Sealed,
    pub(crate) tag: Option<String>,
}

impl Default for PushPlan {
    fn default() -> Self {
        let config = Blob::empty();
        Self {
            manifests: Vec::new(),
            digests: HashSet::new(),
            blobs: HashMap::from([(config.descriptor.digest.clone(), config)]),
            workers: AUTOMATIC_WORKERS,
            checks_blobs: false,
            mount_from: Vec::new(),
            successor_tag: None,
        }
    }
}

impl PushPlan {
    /// Sets how many blobs are uploaded at once at most. By default that adapts to the registry.
    #[must_use]
    pub fn with_workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }

    /// Sets whether the registry is asked for every blob. By default, a manifest that it has
    /// vouches for its blobs.
    #[must_use]
    pub fn with_checks_blobs(mut self, checks_blobs: bool) -> Self {
        self.checks_blobs = checks_blobs;
        self
    }

    /// Adds a repository of the same registry, such as `team/nightly`, to mount blobs from.
    #[must_use]
    pub fn with_mount_from(mut self, repository: impl Into<String>) -> Self {
        self.mount_from.push(repository.into());
        self
    }

    /// Says which tag this content is for. What the tag before it in sorted order leads to is
    /// likely to share many blobs, and the registry is not asked for each of those.
    #[must_use]
    pub fn with_successor_tag(mut self, tag: impl Into<String>) -> Self {
        self.successor_tag = Some(tag.into());
        self
    }

    /// Adds a blob. It is pushed only if a manifest names it. The empty config is always there.
    pub fn add_blob(&mut self, blob: Blob) {
        let digest = blob.descriptor.digest.clone();
        self.blobs.insert(digest, blob);
    }

    /// Adds a manifest, after those that it names. One that is there already is left as it is.
    pub fn add_manifest(&mut self, manifest: Sealed, tag: Option<&str>) {
        if self.digests.insert(manifest.digest().clone()) {
            self.manifests.push(PlannedManifest {
                sealed: manifest,
                tag: tag.map(str::to_owned),
            });
        }
    }

    /// Adds a manifest with the tag that [`push_protected`](crate::Repository::push_protected)
    /// gives.
    pub fn add_protected(&mut self, manifest: Sealed) {
        let tag = tag_names::content(manifest.digest());
        self.add_manifest(manifest, Some(&tag));
    }

    /// The blobs of the plan that `manifest` names, each once.
    pub(crate) fn blobs_of(&self, manifest: &Sealed) -> Vec<&Blob> {
        let mut seen = HashSet::new();
        let mut blobs = Vec::new();
        for descriptor in manifest.manifest().blobs() {
            if seen.insert(&descriptor.digest) {
                blobs.extend(self.blobs.get(&descriptor.digest));
            }
        }
        blobs
    }

    /// Whether `manifest` has to wait for another one of the plan.
    pub(crate) fn depends_on_another(&self, manifest: &Sealed) -> bool {
        let mut links = manifest.manifest().links();
        links.any(|link| self.digests.contains(&link.digest))
    }
}
