//! Locks the folders of all mirrors of a run.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use artifact_transfer::{Client, Tree};

use super::options::CloneOptions;
use crate::{Error, error::Within, mirror::Mirror};

/// The locked folder of each repository. Suites of one archive share theirs.
pub(crate) struct Trees {
    by_repository: HashMap<String, Tree>,
    /// The folder that was locked first.
    first: Option<Tree>,
}

/// The folder of one repository. These sort by their absolute paths.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Folder {
    absolute: PathBuf,
    /// As it was given, for messages.
    path: PathBuf,
    repository: String,
}

impl Trees {
    pub(crate) fn lock(mirror: &Mirror, options: &CloneOptions) -> Result<Self, Error> {
        let mut folders = Vec::new();
        for repository in mirror.repositories_to_copy() {
            let path = mirror.folder_of(repository)?;
            folders.push(Folder {
                absolute: std::path::absolute(&path).within(path.display())?,
                path,
                repository: repository.name.clone(),
            });
        }
        // In one order for all runs, so that no two can wait for each other.
        folders.sort();

        let mut by_real_path: HashMap<PathBuf, Tree> = HashMap::new();
        let mut trees = Self {
            by_repository: HashMap::new(),
            first: None,
        };
        for folder in folders {
            // Locking one folder twice would wait for ever, and a link can give it two names.
            let already_locked = match folder.path.canonicalize() {
                Ok(real) => by_real_path.get(&real),
                Err(_) => None,
            };
            let tree = match already_locked {
                Some(tree) => tree.clone(),
                None => lock_folder(&folder.path, options, &mirror.client)?,
            };

            // The lock has created the folder if it was not there.
            if let Ok(real) = folder.path.canonicalize() {
                by_real_path.insert(real, tree.clone());
            }
            trees.first.get_or_insert_with(|| tree.clone());
            trees.by_repository.insert(folder.repository, tree);
        }
        Ok(trees)
    }

    pub(crate) fn of(&self, repository: &str) -> Result<&Tree, Error> {
        let tree = self.by_repository.get(repository);
        tree.ok_or_else(|| Error::Unclear(format!("the repository {repository} has no folder")))
    }

    /// A client that keeps the downloaded indexes beside the mirrors, and not in `TMPDIR`.
    pub(crate) fn client(&self) -> Option<&Client> {
        self.first.as_ref().map(Tree::client)
    }
}

fn lock_folder(folder: &Path, options: &CloneOptions, client: &Client) -> Result<Tree, Error> {
    if options.dry_run {
        return Ok(Tree::without_lock(folder, client));
    }
    match options.shard {
        Some(shard) => Ok(Tree::lock_for_shard(folder, shard, client)?),
        None => Ok(Tree::lock(folder, client)?),
    }
}

impl Drop for Trees {
    fn drop(&mut self) {
        // The first lock may have made the folder above all others, and can remove it only last.
        self.by_repository.clear();
    }
}
