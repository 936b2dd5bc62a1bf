//! A tree that one run fills and commits, and that keeps no record.

use std::{
    fmt, fs,
    io::{BufWriter, Write},
    path::Path,
    sync::Arc,
};

use artifact_types::RelativePath;

use super::{
    fill::{fill_plan, first_real_failure},
    lock::{Access, FolderLock},
    options::FillOptions,
    staging::{StagedFile, Staging, flush_all},
    swap::{Swap, swap_all},
};
use crate::{Client, Error, Placed, Plan, job::Job, local_file::create_anew};

/// A folder that this process alone writes to, until the value is dropped.
///
/// It remembers nothing. For a folder that later runs update and prune, use a [`Tree`](crate::Tree).
pub struct OutputTree {
    job: Job,
    staging: Arc<Staging>,
    indexes: Vec<StagedFile>,
    obsolete: Vec<RelativePath>,
    _lock: FolderLock,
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
        let lock = FolderLock::take(&client.0, output, Access::Exclusive)?;
        let staging = Staging::open(output, folder)?;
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
        fill_plan(&self.job, &self.staging, plan, options)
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
        let target = path.under(self.root());
        let staged = self.staging.path_for(path, "index")?;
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
        let staging = &*self.staging;
        let mut files = staging.take_held();
        let mut indexes = self.indexes.clone();
        let markers = Vec::from_iter(indexes.pop());

        let mut withdrawn = Vec::new();
        if !files.is_empty() {
            withdrawn.extend(markers.iter().map(|marker| marker.path.clone()));
        }
        files.append(&mut indexes);

        let swap = Swap {
            staging,
            files,
            markers,
            withdrawn,
            obsolete: self.obsolete.clone(),
        };
        swap_all(&self.job, vec![swap])?;
        staging.clear()?;
        flush_all(&[staging])
    }
}

impl Drop for OutputTree {
    fn drop(&mut self) {
        for index in &self.indexes {
            let _ = fs::remove_file(&index.staged);
        }
        self.staging.remove_if_empty();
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
