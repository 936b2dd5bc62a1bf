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
    /// New bytes under old names.
    pub(super) replacements: Vec<&'a ManifestFile>,
    pub(super) indexes: Vec<&'a ManifestFile>,
    pub(super) release_files: Vec<&'a ManifestFile>,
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

        for file in &manifest.files {
            // The records have the times of this machine's files, which mean nothing in a bucket.
            if file.is_record() {
                continue;
            }

            let is_root_index = file.role == Role::RootIndex;
            if record.has(file) {
                plan.unchanged += 1;
            } else if marker_paths.contains(&file.path) {
                plan.markers.push(file);
            } else if is_root_index && RELEASE_FILES.contains(&file.path.file_name()) {
                plan.release_files.push(file);
            } else if is_root_index {
                plan.indexes.push(file);
            } else if record.was_served(&file.path) {
                plan.replacements.push(file);
            } else {
                plan.new_files.push(file);
            }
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
            if !self.replaces_a_file_in(folder, record) {
                continue;
            }

            // It has to come back, even if it has not changed.
            self.withdrawn.push(&marker.path);
            if !self.markers.contains(&file) {
                self.markers.push(file);
                self.unchanged -= 1;
            }
        }
    }

    fn replaces_a_file_in(&self, folder: &RelativePath, record: &BucketRecord) -> bool {
        let mut files = self.swaps().into_iter().flatten();
        files.any(|file| record.was_served(&file.path) && file.path.strip_prefix(folder).is_some())
    }

    /// The steps between the new files and the markers. Each ends before the next starts.
    pub(super) fn swaps(&self) -> [&[&'a ManifestFile]; 3] {
        [&self.replacements, &self.indexes, &self.release_files]
    }

    pub(super) fn uploads(&self) -> impl Iterator<Item = &'a ManifestFile> {
        let swaps = self.swaps().into_iter().flatten();
        self.new_files
            .iter()
            .chain(swaps)
            .chain(&self.markers)
            .copied()
    }
}
