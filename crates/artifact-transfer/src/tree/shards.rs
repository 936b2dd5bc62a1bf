//! Several processes that fill one tree, each with a staging folder of its own inside the tree's.

use std::{fmt, fs::File, path::Path, sync::Arc};

use artifact_types::RelativePath;

use super::{
    fill::{fill_plan, first_real_failure},
    lock::{Access, FolderLock},
    options::FillOptions,
    staging::{Staging, flush_all},
};
use crate::{Client, Error, Placed, Plan, Shard, job::Job};

/// A tree that other shards may be filling at the same time. It can take files, and no metadata.
///
/// When all shards are done, an ordinary [`OutputTree`](crate::OutputTree) keeps their files,
/// fetches the rest and commits.
pub struct ShardTree {
    job: Job,
    staging: Arc<Staging>,
    _shard_lock: File,
    _tree_lock: FolderLock,
}

impl ShardTree {
    /// Like [`OutputTree::open`](crate::OutputTree::open). It waits for an `OutputTree`, and for
    /// another run of the same shard.
    ///
    /// # Errors
    ///
    /// Fails as `OutputTree::open` does.
    pub fn open(
        output: &Path,
        folder: &RelativePath,
        shard: Shard,
        client: &Client,
    ) -> Result<Self, Error> {
        let job = &client.0;
        let tree_lock = FolderLock::take(job, output, Access::Shared)?;
        let mut staging = Staging::open(output, folder)?;
        let shard_lock = staging.enter_shard(job, shard)?;

        Ok(Self {
            job: job.clone(),
            staging: Arc::new(staging),
            _shard_lock: shard_lock,
            _tree_lock: tree_lock,
        })
    }

    /// The tree's folder.
    pub fn root(&self) -> &Path {
        &self.staging.root
    }

    /// Like [`OutputTree::fill`](crate::OutputTree::fill), for the shard's [part](Plan::shard) of a
    /// plan. Right files stay.
    pub fn fill(&self, part: &Plan, options: &FillOptions) -> Vec<Result<Option<Placed>, Error>> {
        fill_plan(&self.job, &self.staging, part, options)
    }

    /// Like [`OutputTree::fill_all`](crate::OutputTree::fill_all).
    ///
    /// # Errors
    ///
    /// Returns the failure that stopped the rest.
    pub fn fill_all(
        &self,
        part: &Plan,
        options: &FillOptions,
    ) -> Result<Vec<Option<Placed>>, Error> {
        first_real_failure(self.fill(part, options))
    }

    /// Puts the data on disk. Files that wait for the commit go where the last run looks for its
    /// downloads.
    ///
    /// # Errors
    ///
    /// Fails if the tree cannot be written.
    pub fn finish(self) -> Result<(), Error> {
        self.staging.hand_over(&self.staging.take_held())?;
        flush_all(&[&self.staging])
    }
}

impl fmt::Debug for ShardTree {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ShardTree")
            .field("root", &self.root())
            .finish_non_exhaustive()
    }
}
