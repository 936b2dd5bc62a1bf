//! A tree that one run fills and commits.
//!
//! The commit goes in an order that leaves a usable tree wherever a crash cuts it off:
//!
//! 1. All data is flushed, so that no index can reach the disk before the files that it names.
//! 2. If files are about to be replaced, the old completion marker goes. Until step 5 the tree is
//!    neither the old one nor the new one, and must not claim to be.
//! 3. The replacements and the indexes get their names, and obsolete files go.
//! 4. That is flushed.
//! 5. The completion marker, which is the index that clients start from, gets its name.

use std::{
    fmt,
    fs::{self, File},
    io::{BufWriter, Write},
    path::Path,
    sync::Arc,
};

use artifact_types::RelativePath;

use super::{
    fill::{fill, first_real_failure},
    lock::Access,
    options::FillOptions,
    staging::{StagedFile, Staging},
};
use crate::{Client, Error, Placed, Plan, job::Job, local_file::create_anew};

/// A folder that this process alone writes to, until the value is dropped.
pub struct OutputTree {
    job: Job,
    staging: Arc<Staging>,
    indexes: Vec<StagedFile>,
    obsolete: Vec<RelativePath>,
    _lock: File,
}

impl OutputTree {
    /// Makes and locks `output`, and takes `folder` inside it as the tree. It waits while another
    /// process has the lock.
    ///
    /// # Errors
    ///
    /// Fails if `output` is a URL or cannot be written, if `folder` is a symbolic link, and if the
    /// client's job is cancelled.
    pub fn open(output: &Path, folder: &RelativePath, client: &Client) -> Result<Self, Error> {
        let (staging, lock) = Staging::open(&client.0, output, folder, Access::Exclusive)?;
        Ok(Self {
            job: client.0.clone(),
            staging: Arc::new(staging),
            indexes: Vec::new(),
            obsolete: Vec::new(),
            _lock: lock,
        })
    }

    /// The tree's folder.
    pub fn root(&self) -> &Path {
        &self.staging.root
    }

    /// Brings in every file of `plan`, and tells for each how that went. `None` is an optional file
    /// that is absent.
    pub fn fill(&self, plan: &Plan, options: &FillOptions) -> Vec<Result<Option<Placed>, Error>> {
        fill(&self.job, &self.staging, plan, options)
    }

    /// Does [`fill`](Self::fill) for a caller who needs every file.
    ///
    /// # Errors
    ///
    /// Returns the failure that stopped the rest.
    pub fn fill_all(
        &self,
        plan: &Plan,
        options: &FillOptions,
    ) -> Result<Vec<Option<Placed>>, Error> {
        first_real_failure(self.fill(plan, options))
    }

    /// Writes an index or another file of metadata, which gets its name at the commit. The one that
    /// is staged last marks the tree as complete.
    ///
    /// # Errors
    ///
    /// Fails if `write` does, or the file cannot be written.
    pub fn stage<E: From<Error>>(
        &mut self,
        path: &RelativePath,
        write: impl FnOnce(&mut dyn Write) -> Result<(), E>,
    ) -> Result<(), E> {
        // A link on the way should fail the run now, and not in the middle of the commit.
        self.staging.folders.exists(&path.parent())?;

        let target = path.under(self.root());
        let staged = self.staging.path_for(&format!("index {path}"));
        let file = create_anew(&staged).map_err(Error::writing(&target))?;
        self.indexes.push(StagedFile {
            staged,
            path: path.clone(),
        });

        let mut writer = BufWriter::new(file);
        write(&mut writer)?;
        writer.flush().map_err(Error::writing(target))?;
        Ok(())
    }

    /// Has the commit remove the file at `path`, if there is one.
    pub fn remove_at_commit(&mut self, path: RelativePath) {
        self.obsolete.push(path);
    }

    /// Puts the data on disk, names the staged files in their order, and removes what is left of
    /// unfinished ones.
    ///
    /// # Errors
    ///
    /// Fails if the tree cannot be written. If the client's job has been cancelled, it fails with
    /// [`Error::Interrupted`] before it has changed anything.
    pub fn commit(self) -> Result<(), Error> {
        let staging = &self.staging;
        let replacements = staging.take_held();
        let (indexes, marker) = match self.indexes.split_last() {
            Some((marker, indexes)) => (indexes, Some(marker)),
            None => (&[][..], None),
        };

        // The flush can take minutes, so a wish to stop is heard on both sides of it.
        self.job.check()?;
        staging.flush()?;
        self.job.check()?;
        tracing::info!(tree = %self.root().display(), replacements = replacements.len(), "committing");

        if let Some(marker) = marker
            && !replacements.is_empty()
        {
            staging.remove(&marker.path)?;
        }
        for file in replacements.iter().chain(indexes) {
            staging.publish(&file.staged, &file.path)?;
        }
        for path in &self.obsolete {
            staging.remove(path)?;
        }
        staging.flush()?;

        if let Some(marker) = marker {
            staging.publish(&marker.staged, &marker.path)?;
        }
        fs::remove_dir_all(&staging.folder).map_err(Error::writing(&staging.folder))?;
        staging.flush()
    }
}

impl Drop for OutputTree {
    fn drop(&mut self) {
        for index in &self.indexes {
            let _ = fs::remove_file(&index.staged);
        }
        // The folder stays if it holds downloads for the next run to resume.
        let _ = fs::remove_dir(&self.staging.folder);
    }
}

impl fmt::Debug for OutputTree {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("OutputTree")
            .field("root", &self.root())
            .finish_non_exhaustive()
    }
}
