//! What runs have put into a folder for one owner, such as a repository, a suite or a compose.
//!
//! The record has three uses. Only the files in it are ever pruned. A file whose size and time match
//! it need not be hashed again. And it describes the tree well enough to check or copy it offline.
//!
//! A record changes only at a commit. Work that is not committed leaves a *note* beside it, in the
//! same format: a run claims the paths that it is about to write, a shard vouches for its files, and
//! a check names the files that it found damaged. The next commit takes the notes in.

mod entry;
mod storage;

use std::{collections::BTreeMap, path::PathBuf};

use artifact_types::RelativePath;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::entry::{RecordedFile, Role};
pub(crate) use self::{
    entry::modified_of,
    storage::{RecordStore, write_durably},
};

/// The folder of an output that holds its records.
pub const RECORD_FOLDER: &str = ".distrokit";

const VERSION: u64 = 1;

/// What runs have put into a folder for one owner, as `.distrokit/OWNER.json` holds it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Record {
    /// The version of this format, which is 1.
    version: u64,
    /// Whose files these are, such as `mirror-debian` or `compose`.
    pub owner: String,
    /// The folder that the paths start from, below the output.
    pub folder: RelativePath,
    /// When the record last changed, in nanoseconds since 1970. It grows with every change, and is 0
    /// before the first.
    pub committed: u64,
    /// What the owner wants to remember for its next run.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub facts: BTreeMap<String, String>,
    /// The indexes that clients start from, in the order in which they must get their names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub root_indexes: Vec<RelativePath>,
    /// Those of them that show the tree to be complete. They come after all others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub markers: Vec<Marker>,
    /// The files, sorted by path.
    pub(crate) files: Vec<RecordedFile>,
    /// The notes that have been taken in. The next commit removes them.
    #[serde(skip)]
    pub(crate) notes: Vec<PathBuf>,
    /// Whether `files` has more than the stored record, from notes or from an older format.
    #[serde(skip)]
    pub(crate) is_amended: bool,
}

/// The index whose arrival completes a tree, such as `InRelease` or `composeinfo.json`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Marker {
    /// Its path.
    pub path: RelativePath,
    /// While files below this folder are being replaced, the marker is taken away.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vouches_for: Option<RelativePath>,
}

impl Marker {
    /// A marker that is swapped in one step, so that clients always find one.
    pub fn new(path: RelativePath) -> Self {
        Self {
            path,
            vouches_for: None,
        }
    }

    /// Makes it a promise that `folder` is whole. It is then absent for the moment in which files
    /// there are replaced, so that a crash cannot leave it beside a mix of two trees.
    #[must_use]
    pub fn vouching_for(mut self, folder: RelativePath) -> Self {
        self.vouches_for = Some(folder);
        self
    }
}

impl Record {
    pub(crate) fn new(owner: &str, folder: RelativePath) -> Self {
        Self {
            version: VERSION,
            owner: owner.to_owned(),
            folder,
            committed: 0,
            facts: BTreeMap::new(),
            root_indexes: Vec::new(),
            markers: Vec::new(),
            files: Vec::new(),
            notes: Vec::new(),
            is_amended: false,
        }
    }

    /// Whether a run has ever committed for this owner.
    pub fn exists(&self) -> bool {
        self.committed > 0
    }

    /// The record's own file, from the output.
    pub fn path(&self) -> RelativePath {
        storage::path_of(&self.owner)
    }

    /// The files, sorted by path.
    pub fn files(&self) -> &[RecordedFile] {
        &self.files
    }

    /// The file at `path`.
    pub fn get(&self, path: &RelativePath) -> Option<&RecordedFile> {
        let position = self.position(path)?;
        Some(&self.files[position])
    }

    pub(crate) fn position(&self, path: &RelativePath) -> Option<usize> {
        self.files.binary_search_by(|file| file.path.cmp(path)).ok()
    }

    /// The fact that the last run stored under `name`.
    pub fn fact(&self, name: &str) -> Option<&str> {
        self.facts.get(name).map(String::as_str)
    }

    /// Takes over the files of a record in an older format. Those that are known already stay as
    /// they are.
    pub fn adopt(&mut self, files: impl IntoIterator<Item = RecordedFile>) {
        self.is_amended = true;
        self.files.extend(files);
        self.sort_files();
    }

    /// Leaves the files of earlier runs to the user, so that they are never pruned.
    pub fn disown_files(&mut self) {
        self.is_amended = true;
        self.files.clear();
    }

    /// Takes in a note. It is newer than the record, so what it says of a file's content counts.
    pub(crate) fn take_in(&mut self, note: Self) {
        self.is_amended = true;

        let mut new_files = Vec::new();
        for noted in note.files {
            let Some(position) = self.position(&noted.path) else {
                new_files.push(noted);
                continue;
            };

            let known = &mut self.files[position];
            if noted.sha256.is_some() {
                *known = noted;
            } else {
                // The file may have been replaced, or is damaged. It stays on record, untrusted.
                known.modified = None;
            }
        }
        self.files.append(&mut new_files);
        self.sort_files();
    }

    /// Of several entries for one path, the first stays.
    pub(crate) fn sort_files(&mut self) {
        self.files.sort_by(|left, right| left.path.cmp(&right.path));
        self.files.dedup_by(|later, first| later.path == first.path);
    }
}
