//! Writes the files that can only be made once all others are there: the metadata in format 1.2, and
//! a `.treeinfo` for each OS tree that has none.

use std::{
    fs::File,
    io::{self, Seek, Write},
    path::Path,
};

use artifact_transfer::{Error as TransferError, Expected, Origin, Update};
use artifact_types::RelativePath;
use productmd_model::{ArtifactKind, DocumentKind, Location, OutputVersion};

use super::plan::LocalizePlan;
use crate::{
    checksums::repeats_digest,
    earlier::ComposeMatch,
    error::Error,
    generated_treeinfo::os_trees,
    loaded::DocumentFile,
    paths::{
        TREEINFO, TREEINFO_NAMES, metadata_file_names, metadata_folder, metadata_path, path_in,
    },
    unlisted,
};

impl LocalizePlan {
    pub(super) fn write_generated_files(&mut self, update: &mut Update) -> Result<(), Error> {
        unlisted::drop_added_bundles(&mut self.loaded.compose);
        self.record_measurements(update);

        for (path, text) in self.missing_treeinfos(update)? {
            let target = path.under(update.root());
            update.write_index(&path, |writer| {
                writer
                    .write_all(text.as_bytes())
                    .map_err(failed_to_write(&target))
            })?;
        }
        for kind in self.loaded.compose.kinds() {
            self.write_document(kind, update)?;
        }
        self.supersede_other_documents(update)
    }

    /// Format 1.2 needs a size and a checksum for each image and extra file.
    fn record_measurements(&mut self, update: &Update) {
        for artifact in self.loaded.compose.artifacts_mut() {
            if !matches!(artifact.kind, ArtifactKind::Image | ArtifactKind::ExtraFile) {
                continue;
            }
            let location = artifact.location;
            let path = location.local_path();
            let Some(placed) = update.placed(path) else {
                continue;
            };

            // What was stated is of the unfiltered index, or may be of a manifest.
            if self.inventory.rewritten.contains(path) || repeats_digest(location) {
                *location = Location::new(path.clone());
            }
            if location.size().is_none() {
                location.set_size(placed.measured.size);
            }
            if location.checksums().next().is_none() {
                location.add_checksum(placed.measured.checksum);
            }
        }
    }

    /// Returns the path and the text of each `.treeinfo` that is to be generated.
    pub(super) fn missing_treeinfos(
        &self,
        update: &mut Update,
    ) -> Result<Vec<(RelativePath, String)>, Error> {
        let Some(info) = &self.loaded.compose.info else {
            return Ok(Vec::new());
        };
        // It would be the one file that nobody has signed.
        if self.proof.is_some() || self.signatures.keeps_signed_list {
            return Ok(Vec::new());
        }

        let mut treeinfos = Vec::new();
        for os_tree in os_trees(info) {
            let path = path_in(os_tree.path, TREEINFO)?;
            if has_own_treeinfo(os_tree.path, update) {
                continue;
            }
            if !self.inventory.trees.contains(os_tree.path) || self.wanted.is_refused(&path) {
                continue;
            }

            // What the server refuses today may be what it gave yesterday, which is better than
            // a generated file.
            let mut refused = self.inventory.unavailable.iter();
            let was_refused = refused.any(|file| file.path == path);
            let is_same_compose = self.earlier.compose_match == ComposeMatch::Same;
            if was_refused && is_same_compose && self.earlier.has(&path) {
                update.keep(path);
                continue;
            }

            let checksum_of = |path: &RelativePath| match update.placed(path) {
                Some(placed) => Some(placed.measured.checksum),
                None if self.wanted.leaves_out(path) && self.earlier.has(path) => {
                    update.earlier().get(path)?.sha256.clone()
                }
                None => None,
            };
            let treeinfo = os_tree.treeinfo(self.options.build_timestamp, &checksum_of);
            treeinfos.push((path, treeinfo.to_string()));
        }
        Ok(treeinfos)
    }

    fn write_document(&self, kind: DocumentKind, update: &mut Update) -> Result<(), Error> {
        let path = metadata_path(kind)?;
        let target = path.under(update.root());
        let original = self.loaded.documents.iter().find(|file| file.path == path);

        if self.signatures.keeps_metadata
            && let Some(original) = original
        {
            let file = self
                .loaded
                .client
                .open(&original.content, &Expected::default())?;
            update.write_index(&path, |writer| {
                copy(&file, writer).map_err(failed_to_write(&target))
            })?;
        } else if kind == DocumentKind::Rpms
            && let Some(file) = &self.package_list
        {
            update.write_index(&path, |writer| {
                copy(file, writer).map_err(failed_to_write(&target))
            })?;
        } else {
            update.write_index(&path, |writer| {
                let outcome = self.loaded.compose.write(kind, OutputVersion::V1_2, writer);
                outcome.map_err(|cause| Error::Metadata {
                    path: target.display().to_string(),
                    cause,
                })
            })?;
        }

        if let Some(original) = original {
            self.take_over_time(original, update);
        }
        Ok(())
    }

    /// A file that came out as the source has it gets the source's time, as all others do.
    fn take_over_time(&self, original: &DocumentFile, update: &Update) {
        let Some(placed) = update.placed(&original.path) else {
            return;
        };

        let same = Expected::new(Some(placed.measured.size), Some(placed.measured.checksum));
        if placed.origin != Origin::Existing
            && let Some(time) = original.modified
            && self.loaded.client.measure(&original.content, &same).is_ok()
            && let Ok(file) = File::open(update.place_of(&original.path))
        {
            // Not every file system can set a time, and the copy is right without it.
            let _ = file.set_modified(time);
        }
    }

    /// The metadata files that this compose does not have would be misread as part of it.
    fn supersede_other_documents(&self, update: &mut Update) -> Result<(), Error> {
        // A single file is added to whatever is there.
        if self.loaded.compose.info.is_none() {
            return Ok(());
        }

        let folder = metadata_folder()?;
        for name in metadata_file_names() {
            update.supersede(path_in(&folder, name)?);
        }
        Ok(())
    }
}

/// Tells whether the source has a `.treeinfo` for `tree`, or still may.
fn has_own_treeinfo(tree: &RelativePath, update: &Update) -> bool {
    for name in TREEINFO_NAMES {
        let Ok(path) = tree.resolve(name) else {
            continue;
        };
        if update.plan().files().get(&path).is_none() {
            continue;
        }
        if update.placed(&path).is_some() || update.pending().any(|item| item.path == path) {
            return true;
        }
    }
    false
}

fn copy(mut file: &File, writer: &mut dyn Write) -> io::Result<()> {
    file.rewind()?;
    io::copy(&mut file, writer)?;
    Ok(())
}

fn failed_to_write(path: &Path) -> impl FnOnce(io::Error) -> TransferError {
    |cause| TransferError::Write {
        path: path.to_owned(),
        cause,
    }
}
