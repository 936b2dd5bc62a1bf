//! Several processes that fill one tree, each with a staging folder of its own inside the tree's.

use std::{
    fs::{self, File},
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::Path,
    sync::PoisonError,
};

use artifact_types::RelativePath;

use super::{Access, OutputTree, STAGING_FOLDER, lock};
use crate::{Client, Error, FillOptions, Placed, Plan, Shard};

/// A tree that other shards may be filling at the same time. It can take files, and no metadata.
///
/// When all shards are done, an ordinary [`OutputTree`] keeps their files, fetches the rest and commits.
pub struct ShardTree {
    tree: OutputTree,
    _lock: File,
}

impl ShardTree {
    /// Like [`OutputTree::open`]. It waits for an [`OutputTree`], and for another run of the same shard.
    pub fn open(
        output: &Path,
        folder: &RelativePath,
        shard: Shard,
        client: &Client,
    ) -> Result<Self, Error> {
        let mut tree = OutputTree::open_with(output, folder, Access::Shared, client)?;
        let own = format!("{STAGING_FOLDER}/{}-of-{}", shard.number, shard.count);
        own.parse()
            .iter()
            .try_for_each(|own| tree.folders.create(own))?;
        (tree.handed_over, tree.staging, tree.has_shards) =
            (Some(tree.staging.clone()), tree.root.join(own), true);
        // NFS locks only files across machines. This one also keeps the folder there, for the last run to find.
        let (path, no_links) = (
            tree.staging.join("lock"),
            rustix::fs::OFlags::NOFOLLOW.bits().cast_signed(),
        );
        let file = File::options()
            .append(true)
            .create(true)
            .custom_flags(no_links)
            .open(&path);
        let file = file.map_err(Error::writing(&path))?;
        lock(&file, &tree.staging, Access::Exclusive, client)?;
        Ok(Self { tree, _lock: file })
    }

    /// The tree's folder.
    pub fn root(&self) -> &Path {
        self.tree.root()
    }

    /// Like [`OutputTree::fill`], for the shard's [part](Plan::shard) of a plan. Right files stay.
    pub fn fill(&self, part: &Plan, options: &FillOptions) -> Vec<Result<Option<Placed>, Error>> {
        self.tree.fill(part, options)
    }

    /// Like [`OutputTree::fill_all`].
    pub fn fill_all(
        &self,
        part: &Plan,
        options: &FillOptions,
    ) -> Result<Vec<Option<Placed>>, Error> {
        self.tree.fill_all(part, options)
    }

    /// Puts the data on disk. Files that wait for the commit go where the last run looks for its downloads.
    pub fn finish(mut self) -> Result<(), Error> {
        let held = std::mem::take(
            self.tree
                .held
                .get_mut()
                .unwrap_or_else(PoisonError::into_inner),
        );
        // Links come after their download, and the last run makes them again.
        for (staged, _) in held.iter().rev() {
            let is_link = staged.metadata().is_ok_and(|found| found.nlink() > 1);
            let shared = self
                .tree
                .root
                .join(STAGING_FOLDER)
                .join(staged.file_name().unwrap_or_default());
            if is_link {
                fs::remove_file(staged)
            } else {
                fs::rename(staged, shared)
            }
            .map_err(Error::writing(staged))?;
        }
        self.tree.sync()
    }
}

/// Whether shards have worked on the tree since its last commit.
pub(super) fn have_worked(staging: &Path) -> bool {
    staging
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .any(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()))
}
