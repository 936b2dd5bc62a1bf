//! Takes over the ledger that release 0.1.0 keeps in `.deb-collections.json`.
//!
//! Once the tree's own records have its files, the ledger is replaced by a pointer with a higher
//! version. An old program refuses that, and so cannot prune by a list that is out of date.

use std::{collections::BTreeMap, fs, path::Path};

use artifact_transfer::{RECORD_FOLDER, RecordedFile, Role, Tree};
use artifact_types::{Algorithm, Checksum, RelativePath};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Error,
    error::{About, LEDGER_FILE},
};

const VERSION: i64 = 1;
const POINTER_VERSION: i64 = 2;

/// A ledger takes about 150 bytes a file, so this is room for some three million files.
const MAX_SIZE: u64 = 512 << 20;

/// The JSON Schema of the ledger that release 0.1.0 keeps in a published folder.
pub fn ledger_schema() -> schemars::Schema {
    schemars::schema_for!(Ledger)
}

/// What `deb-collections publish` has put into a folder, as it keeps it in `.deb-collections.json`.
#[derive(Default, Deserialize, JsonSchema)]
pub(super) struct Ledger {
    /// The version of this format, which is 1.
    version: i64,
    /// The suites, by name.
    pub(super) suites: BTreeMap<String, Published>,
    /// The files that no index names any more, with the second since which that is so.
    retired: BTreeMap<String, i64>,
}

/// One suite.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Published {
    /// The archive that it was published with. It goes when it has left that.
    pub(super) archive: Option<String>,
    /// The SHA-256 of each file in the pool.
    pool: BTreeMap<String, String>,
    /// The paths of its indexes.
    indexes: Vec<String>,
}

/// What every version of the file has, and all that the pointer has.
#[derive(Serialize, Deserialize)]
struct Header {
    version: i64,
    moved_to: Option<String>,
}

impl Ledger {
    /// Reads the ledger of `output`, if that has one which has not been taken over. With `adopt`, a
    /// damaged one counts as empty.
    pub(super) fn read(output: &Path, adopt: bool) -> Result<Option<Self>, Error> {
        let path = output.join(LEDGER_FILE);
        if !path.try_exists().about(&path)? {
            return Ok(None);
        }

        let damaged = |cause: String| {
            if adopt {
                return Ok(Some(Self::default()));
            }
            Err(Error::damaged_record(&path, cause))
        };
        if path.metadata().about(&path)?.len() > MAX_SIZE {
            return damaged(format!("over the limit of {} MiB", MAX_SIZE >> 20));
        }

        let bytes = fs::read(&path).about(&path)?;
        let cause = match serde_json::from_slice::<Self>(&bytes) {
            Ok(ledger) if ledger.version == VERSION => return Ok(Some(ledger)),
            Ok(ledger) => format!("found format {}", ledger.version),
            Err(error) => error.to_string(),
        };
        // A newer format may have another shape, and must never be adopted as a damaged one.
        match serde_json::from_slice::<Header>(&bytes) {
            Ok(header) if header.version == POINTER_VERSION && header.moved_to.is_some() => {
                Ok(None)
            }
            Ok(header) if header.version > VERSION => Err(Error::NewerFormat {
                name: path.display().to_string(),
                found: header.version,
                known: VERSION,
            }),
            _ => damaged(cause),
        }
    }

    /// Replaces the ledger by a pointer. The tree's records must have been committed.
    pub(super) fn retire(tree: &Tree) -> Result<(), Error> {
        let name = Path::new(LEDGER_FILE);
        let pointer = Header {
            version: POINTER_VERSION,
            moved_to: Some(RECORD_FOLDER.to_owned()),
        };
        let bytes = serde_json::to_vec(&pointer).about(name)?;
        Ok(tree.write_unrecorded(&LEDGER_FILE.parse().about(name)?, &bytes)?)
    }

    /// The files that belong to no suite any more.
    pub(super) fn retired_files(&self) -> Vec<RecordedFile> {
        let mut files = Vec::new();
        for (path, since) in &self.retired {
            if let Ok(path) = path.parse() {
                files.push(RecordedFile::new(path, Role::Content).with_retired(*since));
            }
        }
        files
    }
}

impl Published {
    /// The suite's files. The ledger has no times, so each is hashed before it is trusted.
    pub(super) fn files(&self, output: &Path) -> Vec<RecordedFile> {
        let mut files = Vec::new();
        for (path, digits) in &self.pool {
            if let Ok(path) = path.parse::<RelativePath>()
                && let Ok(sha256) = Checksum::from_hex(Algorithm::Sha256, digits)
            {
                let size = path.under(output).metadata().map_or(0, |found| found.len());
                files.push(RecordedFile::new(path, Role::Content).with_content(size, sha256));
            }
        }

        for path in self.index_paths() {
            let role = if path.components().any(|name| name == "by-hash") {
                Role::NamedIndex
            } else {
                Role::RootIndex
            };
            files.push(RecordedFile::new(path, role));
        }
        files
    }

    /// The indexes, in the order in which they are put in place.
    pub(super) fn index_paths(&self) -> impl Iterator<Item = RelativePath> {
        self.indexes.iter().filter_map(|path| path.parse().ok())
    }
}
