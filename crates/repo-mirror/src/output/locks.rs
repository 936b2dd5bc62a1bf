//! Locks the folders of all mirrors of a run.

use std::{collections::HashMap, path::PathBuf};

use artifact_transfer::{Client, Tree};

use super::options::CloneOptions;
use crate::{Error, error::Within, mirror::Mirror};

/// The locked folder of each repository. Suites of one archive share theirs.
pub(crate) struct Trees {
    by_repository: HashMap<String, Tree>,
    first: Option<Tree>,
}

impl Trees {
    pub(crate) fn lock(mirror: &Mirror, options: &CloneOptions) -> Result<Self, Error> {
        let mut folders = Vec::new();
        for repository in mirror.repositories_to_copy() {
            let folder = mirror.folder_of(repository)?;
            let absolute = std::path::absolute(&folder).within(folder.display())?;
            folders.push((absolute, folder, repository.name.clone()));
        }
        // In one order for all runs, so that no two can wait for each other.
        folders.sort();

        let mut by_real_path: HashMap<PathBuf, Tree> = HashMap::new();
        let mut trees = Self {
            by_repository: HashMap::new(),
            first: None,
        };
        for (_, folder, name) in folders {
            // Locking one folder twice would wait for ever, and a link can give it two names.
            let locked = folder
                .canonicalize()
                .ok()
                .and_then(|real| by_real_path.get(&real));
            let tree = match (locked, options.shard) {
                (Some(tree), _) => tree.clone(),
                _ if options.dry_run => Tree::without_lock(&folder, &mirror.client),
                (None, Some(shard)) => Tree::lock_for_shard(&folder, shard, &mirror.client)?,
                (None, None) => Tree::lock(&folder, &mirror.client)?,
            };

            if let Ok(real) = folder.canonicalize() {
                by_real_path.insert(real, tree.clone());
            }
            trees.first.get_or_insert_with(|| tree.clone());
            trees.by_repository.insert(name, tree);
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

impl Drop for Trees {
    fn drop(&mut self) {
        // The first lock may have made the folder above all others, and can remove it only last.
        self.by_repository.clear();
    }
}
