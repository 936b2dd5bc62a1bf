//! Several processes that fill one tree, each with a staging folder of its own inside the tree's.

use std::{
    fmt,
    fs::{self, File},
    io,
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::Path,
    sync::Arc,
};

use artifact_types::RelativePath;
use rustix::fs::OFlags;

use super::{
    fill::{fill, first_real_failure},
    lock::{Access, lock_file},
    options::FillOptions,
    staging::{Staging, staging_folder},
};
use crate::{Client, Error, Placed, Plan, STAGING_FOLDER, Shard, job::Job};

/// A tree that other shards may be filling at the same time. It can take files, and no metadata.
///
/// When all shards are done, an ordinary [`OutputTree`](crate::OutputTree) keeps their files,
/// fetches the rest and commits.
pub struct ShardTree {
    job: Job,
    staging: Arc<Staging>,
    _shard_lock: File,
    _tree_lock: File,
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
        let (mut staging, tree_lock) = Staging::open(job, output, folder, Access::Shared)?;

        let name = format!("{}-of-{}", shard.number, shard.count);
        if let Ok(shard_folder) = staging_folder().resolve(&name) {
            staging.folders.create(&shard_folder)?;
        }
        staging.handed_over = Some(staging.folder.clone());
        staging.folder.push(name);
        staging.has_shards = true;

        // Across machines, NFS locks only files and not folders. This file also keeps the shard's
        // folder there, for the last run to find.
        let lock_path = staging.folder.join("lock");
        let shard_lock = open_lock_file(&lock_path).map_err(Error::writing(&lock_path))?;
        lock_file(job, &shard_lock, &staging.folder, Access::Exclusive)?;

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
        fill(&self.job, &self.staging, part, options)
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
        let shared_folder = self.root().join(STAGING_FOLDER);

        // Links were held after their download. Going backwards removes them first, which leaves the
        // download with one name. The last run makes the links again.
        for held in self.staging.take_held().iter().rev() {
            let staged = &held.staged;
            let is_link = staged.metadata().is_ok_and(|metadata| metadata.nlink() > 1);
            let handed_over = if is_link {
                fs::remove_file(staged)
            } else {
                fs::rename(
                    staged,
                    shared_folder.join(staged.file_name().unwrap_or_default()),
                )
            };
            handed_over.map_err(Error::writing(staged))?;
        }
        self.staging.flush()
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

fn open_lock_file(path: &Path) -> io::Result<File> {
    let no_links = OFlags::NOFOLLOW.bits().cast_signed();
    File::options()
        .append(true)
        .create(true)
        .custom_flags(no_links)
        .open(path)
}
