//! Orders the uploads of a plan, and tells when a manifest has all its blobs.
//!
//! Registries drop a blob that no manifest has named for a while, often an hour. So the blobs go
//! up manifest by manifest, and each manifest follows its last blob at once.

use std::{
    cmp::Reverse,
    collections::{HashMap, HashSet},
    sync::atomic::{AtomicUsize, Ordering},
};

use artifact_types::Checksum;

use crate::{Blob, PushPlan, push_plan::PlannedManifest};

pub(crate) struct Schedule<'a> {
    pub(crate) blobs: Vec<&'a Blob>,
    /// Manifests that need no upload.
    pub(crate) ready: Vec<&'a PlannedManifest>,
    /// Manifests that name others, in the order in which they can be pushed.
    pub(crate) last: Vec<&'a PlannedManifest>,
    waiting: Vec<Waiting<'a>>,
    /// For each blob, the positions in `waiting` of the manifests that name it.
    needed_by: HashMap<&'a Checksum, Vec<usize>>,
}

struct Waiting<'a> {
    manifest: &'a PlannedManifest,
    missing_blobs: AtomicUsize,
}

impl<'a> Schedule<'a> {
    /// Schedules `manifests`, and those of their blobs that are not `known` to be there.
    pub(crate) fn new(
        plan: &'a PushPlan,
        manifests: &[&'a PlannedManifest],
        known: &HashSet<Checksum>,
    ) -> Self {
        let mut schedule = Self {
            blobs: Vec::new(),
            ready: Vec::new(),
            last: Vec::new(),
            waiting: Vec::new(),
            needed_by: HashMap::new(),
        };

        let mut batches = Vec::new();
        for &manifest in manifests {
            let mut blobs = plan.blobs_of(&manifest.sealed);
            blobs.retain(|blob| !known.contains(&blob.descriptor.digest));
            blobs.sort_by_key(|blob| Reverse(blob.descriptor.size));

            if plan.depends_on_another(&manifest.sealed) {
                schedule.last.push(manifest);
            } else if blobs.is_empty() {
                schedule.ready.push(manifest);
            } else {
                schedule.wait_for(manifest, &blobs);
            }
            batches.push(blobs);
        }

        // The largest blobs come first, so that none is left to run alone at the end.
        batches.sort_by_key(|blobs| Reverse(blobs.first().map(|blob| blob.descriptor.size)));
        let mut seen = HashSet::new();
        for blob in batches.into_iter().flatten() {
            if seen.insert(&blob.descriptor.digest) {
                schedule.blobs.push(blob);
            }
        }
        schedule
    }

    fn wait_for(&mut self, manifest: &'a PlannedManifest, blobs: &[&'a Blob]) {
        for blob in blobs {
            let needed_by = self.needed_by.entry(&blob.descriptor.digest).or_default();
            needed_by.push(self.waiting.len());
        }
        self.waiting.push(Waiting {
            manifest,
            missing_blobs: AtomicUsize::new(blobs.len()),
        });
    }

    /// Notes that `blob` is in the registry, and returns the manifests that waited only for it.
    pub(crate) fn finish(&self, blob: &Blob) -> Vec<&'a PlannedManifest> {
        let mut complete = Vec::new();
        let needed_by = self.needed_by.get(&blob.descriptor.digest);

        for &position in needed_by.into_iter().flatten() {
            let waiting = &self.waiting[position];
            if waiting.missing_blobs.fetch_sub(1, Ordering::AcqRel) == 1 {
                complete.push(waiting.manifest);
            }
        }
        complete
    }
}
