//! Completes a tree whose files are all there.
//!
//! Readers take `metadata/composeinfo.json` to mean that the compose is whole, so a crash must
//! never leave it beside missing or older files. Nothing in this file touches the tree directly: it
//! stages files and removals, and `OutputTree::commit` then applies them.
//!
//! 1. The fetched data is flushed to disk.
//! 2. If files with new content were held back to keep an earlier compose whole, its
//!    `composeinfo.json` is removed and they get their names.
//! 3. The generated `.treeinfo` files and the other JSON files get theirs.
//! 4. What would be misread as part of this compose is removed: metadata files that it does not
//!    have, and the signature of a `repomd.xml` that was replaced.
//! 5. All this is flushed, and only then does the file that was staged last get its name. That is
//!    `composeinfo.json`.

use std::path::Path;

use artifact_transfer::{Client, Error as TransferError, Expected, Measured, OutputTree};
use artifact_types::RelativePath;
use productmd_model::{
    ArtifactKind, Compose, ComposeInfo, Document, DocumentKind, Location, OutputVersion,
};

use crate::{
    checksums::repeats_digest,
    discovery::Inventory,
    error::Error,
    generated_treeinfo::os_trees,
    metadata_output,
    paths::{TREEINFO, metadata_file_names, metadata_folder, metadata_path, path_in},
    unlisted,
};

pub(super) struct Commit<'a> {
    pub(super) tree: OutputTree,
    pub(super) compose: Compose,
    pub(super) inventory: &'a Inventory,
    /// What each item of the plan turned out to be, or `None` if the source lacks it.
    pub(super) measured: &'a [Option<Measured>],
    pub(super) stale_signatures: Vec<RelativePath>,
    pub(super) build_timestamp: Option<u64>,
}

/// Returns the signatures in the output at `root` that will not fit the new, unsigned `repomd.xml`.
///
/// People sign their own copy, so the signature of an unchanged file stays.
pub(super) fn stale_signatures(
    inventory: &Inventory,
    root: &Path,
    client: &Client,
) -> Vec<RelativePath> {
    let mut signatures = Vec::new();
    for path in &inventory.unsigned_repomds {
        let Some(repomd) = inventory.plan.get(path) else {
            continue;
        };

        let old_bytes = std::fs::read(path.under(root)).ok();
        let new_bytes = client.read(&repomd.source, &Expected::default()).ok();
        if old_bytes != new_bytes {
            signatures.extend(path.parent().resolve("repomd.xml.asc"));
        }
    }
    signatures
}

impl Commit<'_> {
    pub(super) fn run(mut self) -> Result<(), Error> {
        unlisted::drop_added_bundles(&mut self.compose);
        self.record_measurements();

        self.stage_treeinfos()?;
        self.stage_metadata()?;
        for signature in self.stale_signatures {
            self.tree.remove_at_commit(signature);
        }

        Ok(self.tree.commit()?)
    }

    /// Format 1.2 needs a size and a checksum for each image and extra file.
    fn record_measurements(&mut self) {
        for artifact in self.compose.artifacts_mut() {
            if !matches!(artifact.kind, ArtifactKind::Image | ArtifactKind::ExtraFile) {
                continue;
            }
            let location = artifact.location;
            let path = location.local_path();
            let Some(measured) = lookup(self.inventory, self.measured, path) else {
                continue;
            };

            // What was stated is of the unfiltered `.treeinfo`, or may be of a manifest.
            if self.inventory.rewritten.contains(path) || repeats_digest(location) {
                *location = Location::new(path.clone());
            }
            if location.size().is_none() {
                location.set_size(measured.size);
            }
            if location.checksums().next().is_none() {
                location.add_checksum(measured.checksum.clone());
            }
        }
    }

    fn stage_treeinfos(&mut self) -> Result<(), Error> {
        let Some(info) = &self.compose.info else {
            return Ok(());
        };
        let is_same_compose = self.id_in_output()?.as_ref() == Some(&info.compose.id);
        let checksum_of = |path: &RelativePath| {
            let measured = lookup(self.inventory, self.measured, path)?;
            Some(measured.checksum.clone())
        };

        for os_tree in os_trees(info) {
            let path = path_in(os_tree.path, TREEINFO)?;
            if checksum_of(&path).is_some() {
                continue;
            }

            // What the server refuses today may be what it gave yesterday, which is better than
            // a generated file.
            let target = path.under(self.tree.root());
            let was_refused = self
                .inventory
                .unavailable
                .iter()
                .any(|file| file.path == path);
            if was_refused && is_same_compose && target.exists() {
                continue;
            }

            let treeinfo = os_tree.treeinfo(self.build_timestamp, &checksum_of);
            self.tree.stage(&path, |writer| {
                write!(writer, "{treeinfo}").map_err(|cause| TransferError::Write {
                    path: target,
                    cause,
                })
            })?;
        }
        Ok(())
    }

    fn id_in_output(&self) -> Result<Option<String>, Error> {
        let path = metadata_path(DocumentKind::ComposeInfo)?.under(self.tree.root());
        Ok(ComposeInfo::open(path).ok().map(|info| info.compose.id))
    }

    fn stage_metadata(&mut self) -> Result<(), Error> {
        let folder = metadata_folder()?;
        metadata_output::stage(&mut self.tree, &folder, &self.compose, OutputVersion::V1_2)?;

        // A single file is added to whatever is there.
        if self.compose.info.is_none() {
            return Ok(());
        }
        for name in metadata_file_names() {
            let is_written = self.compose.kinds().any(|kind| kind.file_name() == name);
            if !is_written {
                self.tree.remove_at_commit(path_in(&folder, name)?);
            }
        }
        Ok(())
    }
}

/// Returns what the file at `path` turned out to be, if it is in the tree.
fn lookup<'a>(
    inventory: &Inventory,
    measured: &'a [Option<Measured>],
    path: &RelativePath,
) -> Option<&'a Measured> {
    measured[inventory.plan.position(path)?].as_ref()
}
