//! What this tool has put into a folder for one repository. It is what may be pruned, and it spares hashing the files
//! that have not been touched since.

use std::{collections::BTreeMap, os::unix::fs::MetadataExt, path::Path};

use artifact_transfer::{Item, Shard};
use artifact_types::RelativePath;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, error::Within};

pub(super) const FOLDER: &str = ".repo-spec";
const VERSION: u64 = 1;

/// What `repo-spec` has put into a folder for one repository, as it keeps it in `.repo-spec/NAME.json`.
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
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Self::new()),
            bytes => bytes.within(path.display())?,
        };
        let damaged = |cause: serde_json::Error| {
            Error::invalid(
                path.display(),
                format_args!(
                    "this record of a repository's files is damaged ({cause}); restore it, or delete it \
                     and run again: every file is then checked, and none of those that it listed is pruned"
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

    /// Where a shard notes its files for the last run.
    pub(super) fn path_of_shard(name: &str, shard: Shard) -> Result<RelativePath, Error> {
        format!(
            "{FOLDER}/{name}.json.{}",
            shard.to_string().replace('/', "-of-")
        )
        .parse()
        .within(name)
    }

    /// The ledger of `name` with the notes of all shards, and the paths of those.
    pub(super) fn read_with_shards(
        root: &Path,
        name: &str,
    ) -> Result<(Self, Vec<RelativePath>), Error> {
        let (mut ledger, prefix) = (
            Self::read(&Self::path(name)?.under(root))?,
            format!("{name}.json."),
        );
        let names = root
            .join(FOLDER)
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.file_name());
        let is_note = |own: &String| {
            own.strip_prefix(&prefix)
                .is_some_and(|rest| !rest.contains('.') && rest.contains("-of-"))
        };
        let notes = names
            .filter_map(|own| own.into_string().ok())
            .filter(is_note);
        let notes: Vec<RelativePath> = notes
            .filter_map(|own| format!("{FOLDER}/{own}").parse().ok())
            .collect();
        for note in &notes {
            ledger
                .files
                .append(&mut Self::read(&note.under(root))?.files);
        }
        Ok((ledger, notes))
    }

    /// The ledgers of the other repositories in the same folder.
    pub(super) fn neighbours(own: &Path) -> Result<Vec<Self>, Error> {
        let paths = own
            .parent()
            .and_then(|folder| folder.read_dir().ok())
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        paths
            .filter(|path| path != own && path.extension().is_some_and(|suffix| suffix == "json"))
            .map(|path| Self::read(&path))
            .collect()
    }

    pub(super) fn vouches_for(&self, item: &Item, now: &Record) -> bool {
        now.checksum.is_some()
            && now.seen.is_some()
            && self.files.get(item.path.as_str()) == Some(now)
    }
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
        let found = item
            .path
            .under(root)
            .symlink_metadata()
            .ok()
            .filter(|found| found.is_file());
        Self {
            seen: found.map(|found| (found.len(), found.mtime(), found.mtime_nsec())),
            ..Self::staged(item)
        }
    }
}
