//! Walks through a folder, to find its files and the folders that have records.

use std::{
    io,
    path::{Path, PathBuf},
};

use artifact_transfer::{RECORD_FOLDER, RelativePath, STAGING_FOLDER};
use walkdir::{DirEntry, WalkDir};

use crate::Error;

/// Where release 0.1.0 keeps its ledgers.
const OLD_LEDGERS: [&str; 2] = [".repo-spec", ".deb-collections.json"];

/// What a walk through a folder finds, by the paths in that folder.
#[derive(Default)]
pub(crate) struct Listing {
    /// The folders that have records, sorted.
    pub(crate) outputs: Vec<RelativePath>,
    /// All files but those that our programs keep for themselves.
    pub(crate) files: Vec<String>,
}

impl Listing {
    pub(crate) fn of(folder: &Path) -> Result<Self, Error> {
        let mut listing = Self::default();

        let mut walk = WalkDir::new(folder).min_depth(1).into_iter();
        while let Some(entry) = walk.next() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) if can_be_skipped(&error) => continue,
                Err(error) => {
                    let path = error.path().unwrap_or(folder).to_owned();
                    return Err(Error::reading(&path)(error.into()));
                }
            };

            listing.add(&entry, folder);
            if entry.file_type().is_dir() && is_private(&entry) {
                walk.skip_current_dir();
            }
        }

        // As a `PathBuf` and not as text, since that is the order in which writers take their locks.
        listing
            .outputs
            .sort_by_key(|path| PathBuf::from(path.as_str()));
        Ok(listing)
    }

    fn add(&mut self, entry: &DirEntry, folder: &Path) {
        let relative = entry.path().strip_prefix(folder).unwrap_or(entry.path());

        if !entry.file_type().is_dir() {
            if !is_private(entry) {
                self.files.push(relative.to_string_lossy().into_owned());
            }
        } else if entry.file_name() == RECORD_FOLDER
            && let Some(text) = relative.to_str()
            && let Ok(path) = text.parse::<RelativePath>()
        {
            self.outputs.push(path.parent());
        }
    }
}

fn is_private(entry: &DirEntry) -> bool {
    let name = entry.file_name();
    name == RECORD_FOLDER || name == STAGING_FOLDER || OLD_LEDGERS.iter().any(|old| name == *old)
}

/// A run below may be pruning meanwhile, and only root can read a disk's `lost+found`.
fn can_be_skipped(error: &walkdir::Error) -> bool {
    let is_gone = error.io_error().map(io::Error::kind) == Some(io::ErrorKind::NotFound);
    let is_lost_and_found = error
        .path()
        .is_some_and(|path| path.ends_with("lost+found"));
    is_gone || is_lost_and_found
}
