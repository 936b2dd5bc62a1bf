//! Compares the trees with the bucket's record, and puts the work in its order.

use std::collections::HashSet;

use artifact_transfer::{RelativePath, Role};

use super::record::BucketRecord;
use crate::{Manifest, ManifestFile};

/// These list a suite's other indexes, and so follow them.
const RELEASE_FILES: [&str; 2] = ["Release", "Release.gpg"];

/// The requests that make the bucket equal to the trees.
#[derive(Default)]
pub(super) struct PushPlan<'a> {
    /// Files under new names. No index in the bucket names them, so they can take any time.
    pub(super) new_files: Vec<&'a ManifestFile>,
    /// The markers that must be absent while files below them are replaced.
    pub(super) withdrawn: Vec<&'a RelativePath>,
    /// New bytes under old names, then the indexes, then each `Release`.
    pub(super) swaps: [Vec<&'a ManifestFile>; 3],
    /// Indexes and signatures that the trees no longer have. They would contradict the new ones.
    pub(super) superseded: Vec<RelativePath>,
    pub(super) markers: Vec<&'a ManifestFile>,
    /// The other objects that the trees no longer have.
    pub(super) stale: Vec<RelativePath>,
    pub(super) unchanged: u64,
}

impl<'a> PushPlan<'a> {
    pub(super) fn new(manifest: &'a Manifest, record: &BucketRecord) -> Self {
        let marker_paths: HashSet<&RelativePath> =
            manifest.markers.iter().map(|marker| &marker.path).collect();
        let mut plan = Self::default();

        // The records have the times of this machine's files, which mean nothing in a bucket.
        for file in manifest.files.iter().filter(|file| !file.is_record()) {
            let pushed = record.objects.get(&file.path);
            let list = if pushed.is_some_and(|object| object.sha256.as_ref() == Some(&file.sha256))
            {
                plan.unchanged += 1;
                continue;
            } else if marker_paths.contains(&file.path) {
                &mut plan.markers
            } else if file.role == Role::RootIndex {
                let is_release = RELEASE_FILES.contains(&file.path.file_name());
                &mut plan.swaps[if is_release { 2 } else { 1 }]
            } else if pushed.is_some_and(|object| object.was_served) {
                &mut plan.swaps[0]
            } else {
                &mut plan.new_files
            };
            list.push(file);
        }

        for (path, object) in &record.objects {
            match manifest.get(path) {
                Some(_) => {}
                None if object.role == Role::RootIndex => plan.superseded.push(path.clone()),
                None => plan.stale.push(path.clone()),
            }
        }

        plan.withdraw_markers(manifest, record);
        plan
    }

    fn withdraw_markers(&mut self, manifest: &'a Manifest, record: &BucketRecord) {
        for marker in &manifest.markers {
            let Some(folder) = &marker.vouches_for else {
                continue;
            };
            let Some(file) = manifest.get(&marker.path) else {
                continue;
            };

            let mut swapped = self.swaps.iter().flatten();
            let replaces_a_file = swapped.any(|file| {
                let was_served = record
                    .objects
                    .get(&file.path)
                    .is_some_and(|object| object.was_served);
                was_served && file.path.strip_prefix(folder).is_some()
            });
            if !replaces_a_file {
                continue;
            }

            self.withdrawn.push(&marker.path);
            if !self.markers.contains(&file) {
                self.markers.push(file);
                self.unchanged -= 1;
            }
        }
    }

    pub(super) fn uploads(&self) -> impl Iterator<Item = &'a ManifestFile> {
        let swaps = self.swaps.iter().flatten();
        self.new_files
            .iter()
            .chain(swaps)
            .chain(&self.markers)
            .copied()
    }
}
