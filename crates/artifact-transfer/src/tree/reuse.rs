//! Finds the files of an earlier tree that a new one can take over.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Mutex, OnceLock, PoisonError},
};

use artifact_types::Checksum;
use walkdir::WalkDir;

use crate::{Client, Expected, Item, Source};

pub(super) struct EarlierTrees<'a> {
    roots: &'a [PathBuf],
    by_size: OnceLock<HashMap<u64, Mutex<SameSize>>>,
}

/// Each file is hashed at most once, and only when a file of its size is looked for.
#[derive(Default)]
struct SameSize {
    unread: Vec<PathBuf>,
    read: HashMap<Checksum, PathBuf>,
}

impl<'a> EarlierTrees<'a> {
    pub(super) fn new(roots: &'a [PathBuf]) -> Self {
        Self {
            roots,
            by_size: OnceLock::new(),
        }
    }

    /// The files that may be `item`: those at its path, then one that was renamed, as images are every day.
    pub(super) fn candidates(&self, item: &Item, client: &Client) -> impl Iterator<Item = PathBuf> {
        let fits = |path: &PathBuf| {
            path.metadata().is_ok_and(|found| {
                found.is_file() && item.expected.size.is_none_or(|size| size == found.len())
            })
        };
        let same_path = self
            .roots
            .iter()
            .map(|root| item.path.under(root))
            .filter(fits);
        same_path.chain(std::iter::once_with(|| self.renamed(&item.expected, client)).flatten())
    }

    fn renamed(&self, expected: &Expected, client: &Client) -> Option<PathBuf> {
        let wanted = expected.content_id().filter(|_| !self.roots.is_empty())?;
        let same_size = self
            .by_size
            .get_or_init(|| index(self.roots))
            .get(&expected.size?)?;
        let mut same_size = same_size.lock().unwrap_or_else(PoisonError::into_inner);
        while !same_size.read.contains_key(wanted) {
            let path = same_size.unread.pop()?;
            match client.measure(&Source::path(&path), expected) {
                Ok(measured) => drop(same_size.read.insert(measured.checksum, path)),
                Err(crate::Error::WrongChecksum { found, .. }) => {
                    drop(same_size.read.insert(*found, path))
                }
                Err(_) => {}
            }
        }
        same_size.read.get(wanted).cloned()
    }
}

fn index(roots: &[impl AsRef<Path>]) -> HashMap<u64, Mutex<SameSize>> {
    let mut by_size: HashMap<u64, SameSize> = HashMap::new();
    for entry in roots
        .iter()
        .flat_map(WalkDir::new)
        .flatten()
        .filter(|entry| entry.file_type().is_file())
    {
        if let Ok(metadata) = entry.metadata() {
            by_size
                .entry(metadata.len())
                .or_default()
                .unread
                .push(entry.into_path());
        }
    }
    by_size
        .into_iter()
        .map(|(size, files)| (size, Mutex::new(files)))
        .collect()
}
