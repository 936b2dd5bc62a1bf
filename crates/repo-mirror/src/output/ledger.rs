//! The record of what has been put into a folder for one repository.
//!
//! Only files in a ledger are ever pruned. It also spares hashing those that have not been touched
//! since they were verified.

use std::{
    collections::BTreeMap,
    fs, io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use artifact_transfer::{Item, Shard};
use artifact_types::RelativePath;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, error::Within};

pub(super) const FOLDER: &str = ".repo-spec";
const VERSION: u64 = 1;

/// What `repo-spec` has put into a folder for one repository, as it keeps it in
/// `.repo-spec/NAME.json`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Ledger {
    /// The version of this format, which is 1.
    version: u64,
    /// The files, by their path in the folder.
    pub(super) files: BTreeMap<String, Record>,
}

/// The JSON Schema of the record that a mirror keeps of its files.
pub fn ledger_schema() -> schemars::Schema {
    schemars::schema_for!(Ledger)
}

/// One file.
#[derive(Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(super) struct Record {
    /// What its index says of it.
    checksum: Option<String>,
    /// The size, and the seconds and nanoseconds of the last change, when the file was verified.
    seen: Option<(u64, i64, i64)>,
}

impl Ledger {
    pub(super) fn new() -> Self {
        Self {
            version: VERSION,
            files: BTreeMap::new(),
        }
    }

    pub(super) fn path(name: &str) -> Result<RelativePath, Error> {
        format!("{FOLDER}/{name}.json").parse().within(name)
    }

    pub(super) fn read(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Header {
            version: u64,
        }

        let bytes = match fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self::new()),
            bytes => bytes.within(path.display())?,
        };
        let damaged = |cause: serde_json::Error| {
            Error::invalid(
                path.display(),
                format_args!(
                    "this record of a repository's files is damaged ({cause}); restore it, or \
                     delete it and run again: every file is then checked, and none of those that \
                     it listed is pruned"
                ),
            )
        };

        // A newer format may not parse as this one, so its version is looked for on its own.
        let ledger = serde_json::from_slice::<Self>(&bytes);
        let version = match &ledger {
            Ok(ledger) => ledger.version,
            Err(_) => {
                serde_json::from_slice::<Header>(&bytes)
                    .map_err(damaged)?
                    .version
            }
        };
        match version {
            VERSION => ledger.map_err(damaged),
            other => Err(Error::invalid(
                path.display(),
                format_args!("found format {other}, expected {VERSION}; a newer release wrote it"),
            )),
        }
    }

    /// Where a shard notes its files for the last run, such as `NAME.json.1-of-4`.
    pub(super) fn path_of_shard(name: &str, shard: Shard) -> Result<RelativePath, Error> {
        let suffix = shard.to_string().replace('/', "-of-");
        format!("{FOLDER}/{name}.json.{suffix}")
            .parse()
            .within(name)
    }

    /// Reads the ledger of `name` with the notes of all shards in it, and lists those notes.
    pub(super) fn read_with_shards(
        root: &Path,
        name: &str,
    ) -> Result<(Self, Vec<RelativePath>), Error> {
        let mut ledger = Self::read(&Self::path(name)?.under(root))?;

        let mut notes = Vec::new();
        for path in paths_in(&root.join(FOLDER)) {
            if let Some(note) = as_shard_note(&path, name) {
                ledger.files.append(&mut Self::read(&path)?.files);
                notes.push(note);
            }
        }
        Ok((ledger, notes))
    }

    /// Reads the ledgers of the other repositories in the folder of the ledger at `path`.
    pub(super) fn neighbours(path: &Path) -> Result<Vec<Self>, Error> {
        let Some(folder) = path.parent() else {
            return Ok(Vec::new());
        };

        let mut ledgers = Vec::new();
        for other in paths_in(folder) {
            if other != path && other.extension().is_some_and(|suffix| suffix == "json") {
                ledgers.push(Self::read(&other)?);
            }
        }
        Ok(ledgers)
    }

    /// Whether the file was verified against the same checksum, and is untouched since.
    pub(super) fn vouches_for(&self, item: &Item, now: &Record) -> bool {
        now.checksum.is_some()
            && now.seen.is_some()
            && self.files.get(item.path.as_str()) == Some(now)
    }
}

/// Lists a folder, which need not exist.
fn paths_in(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = folder.read_dir() else {
        return Vec::new();
    };
    entries.flatten().map(|entry| entry.path()).collect()
}

/// Returns the path from the mirror's root, if the file is the note of a shard of `repository`.
fn as_shard_note(path: &Path, repository: &str) -> Option<RelativePath> {
    let file_name = path.file_name()?.to_str()?;
    let shard = file_name.strip_prefix(repository)?.strip_prefix(".json.")?;

    // A repository's name may have dots, so a longer suffix belongs to another repository.
    if shard.contains('.') || !shard.contains("-of-") {
        return None;
    }
    format!("{FOLDER}/{file_name}").parse().ok()
}

impl Record {
    /// A file that gets its name later, and is hashed by the next run.
    pub(super) fn staged(item: &Item) -> Self {
        Self {
            checksum: item.expected.checksum.as_ref().map(ToString::to_string),
            seen: None,
        }
    }

    pub(super) fn as_it_is(item: &Item, root: &Path) -> Self {
        let mut record = Self::staged(item);
        if let Ok(metadata) = item.path.under(root).symlink_metadata()
            && metadata.is_file()
        {
            record.seen = Some((metadata.len(), metadata.mtime(), metadata.mtime_nsec()));
        }
        record
    }
}
