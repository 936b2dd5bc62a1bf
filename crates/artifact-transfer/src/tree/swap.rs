//! Gives the files that have waited for a commit their names.
//!
//! The order leaves a usable tree wherever a crash cuts it off:
//!
//! 1. All data is flushed, so that no index can reach the disk before the files that it names, and
//!    no good file is replaced by one that a power cut would empty.
//! 2. A marker that vouches for files which are about to be replaced is taken away. Until step 5 the
//!    tree is neither the old one nor the new one, and must not claim to be.
//! 3. The replacements and then the indexes get their names, and obsolete files go.
//! 4. That is flushed.
//! 5. The markers get their names.
//!
//! Several trees go through each step together, so that the moment in which some are new and others
//! are old is as short as it can be.

use std::{collections::HashSet, fs, io, path::PathBuf};

use artifact_types::RelativePath;

use super::staging::{StagedFile, Staging, flush_all};
use crate::{Error, job::Job};

/// The renames and removals that turn one tree into the next.
pub(crate) struct Swap<'a> {
    pub(crate) staging: &'a Staging,
    /// The replacements, followed by the indexes in their order.
    pub(crate) files: Vec<StagedFile>,
    pub(crate) markers: Vec<StagedFile>,
    /// The markers that must be absent while `files` get their names.
    pub(crate) withdrawn: Vec<RelativePath>,
    pub(crate) obsolete: Vec<RelativePath>,
}

/// Carries out `swaps`. The last renames are not flushed yet when it returns.
pub(crate) fn swap_all(job: &Job, mut swaps: Vec<Swap<'_>>) -> Result<(), Error> {
    let stagings: Vec<&Staging> = swaps.iter().map(|swap| swap.staging).collect();

    // The flush can take minutes, so a wish to stop is heard on both sides of it.
    job.check()?;
    flush_all(&stagings)?;
    job.check()?;

    // Suites that share a pool have staged a file that both want under one name.
    let mut published = HashSet::new();
    for swap in &mut swaps {
        tracing::info!(tree = %swap.staging.root.display(), files = swap.files.len(), "committing");
        swap.withdraw_markers()?;
        swap.publish_files(&mut published)?;
    }
    flush_all(&stagings)?;

    for swap in &swaps {
        for marker in &swap.markers {
            swap.staging.publish(&marker.staged, &marker.path)?;
        }
    }
    Ok(())
}

impl Swap<'_> {
    fn withdraw_markers(&mut self) -> Result<(), Error> {
        for path in &self.withdrawn {
            if self.markers.iter().any(|marker| marker.path == *path) {
                self.staging.remove(path)?;
                continue;
            }

            // A marker whose content stays is only put aside.
            let staged = self.staging.path_for(path, "marker")?;
            let target = path.under(&self.staging.root);
            match fs::rename(&target, &staged) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                renamed => renamed.map_err(Error::writing(target))?,
            }
            self.markers.push(StagedFile {
                staged,
                path: path.clone(),
            });
        }
        Ok(())
    }

    fn publish_files(&self, published: &mut HashSet<PathBuf>) -> Result<(), Error> {
        for file in &self.files {
            if published.insert(file.staged.clone()) {
                self.staging.publish(&file.staged, &file.path)?;
            }
        }
        for path in &self.obsolete {
            self.staging.remove(path)?;
        }
        Ok(())
    }
}
