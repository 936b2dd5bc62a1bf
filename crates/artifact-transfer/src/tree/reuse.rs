//! Finds the files of an earlier tree that a new one can take over.

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Mutex, OnceLock},
};

use artifact_types::Checksum;
use walkdir::WalkDir;

use crate::{
    Error, Expected, Item, Source,
    job::Job,
    parallel::lock,
    transfer::{Meter, measure_local},
};

pub(super) struct EarlierTrees {
    roots: Vec<PathBuf>,
    /// Made when the first file is not at its old path.
    by_size: OnceLock<HashMap<u64, Mutex<SameSize>>>,
}

/// The earlier files of one size. Each is hashed at most once, and only when that size is wanted.
#[derive(Default)]
struct SameSize {
    unread: Vec<PathBuf>,
    by_checksum: HashMap<Checksum, PathBuf>,
}

impl EarlierTrees {
    pub(super) fn new(roots: Vec<PathBuf>) -> Self {
        Self {
            roots,
            by_size: OnceLock::new(),
        }
    }

    /// The files that have the item's path and size. Their content is not checked.
    pub(super) fn at_same_path(&self, item: &Item) -> Vec<PathBuf> {
        let mut found = Vec::new();
        for root in &self.roots {
            let path = item.path.under(root);
            if let Ok(metadata) = path.metadata()
                && metadata.is_file()
                && item.expected.size.is_none_or(|size| size == metadata.len())
            {
                found.push(path);
            }
        }
        found
    }

    /// A file with the expected content under any name. Images get a new name every day.
    pub(super) fn renamed(&self, job: &Job, expected: &Expected) -> Option<PathBuf> {
        if self.roots.is_empty() {
            return None;
        }
        let wanted = expected.content_id()?;
        let by_size = self.by_size.get_or_init(|| index_by_size(&self.roots));
        let mut same_size = lock(by_size.get(&expected.size?)?);

        while !same_size.by_checksum.contains_key(wanted) {
            let path = same_size.unread.pop()?;
            let checksum = match measure_local(&Source::path(&path), expected, Meter::silent(job)) {
                Ok(_) => wanted.clone(),
                Err(Error::WrongChecksum { found, .. }) => *found,
                Err(_) => continue,
            };
            same_size.by_checksum.insert(checksum, path);
        }
        same_size.by_checksum.get(wanted).cloned()
    }
}

fn index_by_size(roots: &[PathBuf]) -> HashMap<u64, Mutex<SameSize>> {
    let mut by_size: HashMap<u64, Mutex<SameSize>> = HashMap::new();

    // What cannot be listed is only not reused.
    for entry in roots.iter().flat_map(WalkDir::new).flatten() {
        if entry.file_type().is_file()
            && let Ok(metadata) = entry.metadata()
        {
            let same_size = by_size.entry(metadata.len()).or_default();
            lock(same_size).unread.push(entry.into_path());
        }
    }
    by_size
}
