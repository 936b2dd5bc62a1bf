//! Takes over the ledgers that release 0.1.0 keeps in `.repo-spec/NAME.json`.
//!
//! Once the tree's own record has their files, a ledger is replaced by a pointer with a higher
//! version. An old program refuses that, and so cannot prune by a list that is out of date.

use std::{
    collections::{BTreeMap, HashSet},
    fs, io,
    path::{Path, PathBuf},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use artifact_transfer::{RECORD_FOLDER, RecordedFile, Role, Tree};
use artifact_types::RelativePath;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, error::Within};

pub(super) const FOLDER: &str = ".repo-spec";
const VERSION: u64 = 1;
const POINTER_VERSION: u64 = 2;

/// What `repo-spec` has put into a folder for one repository, as it keeps it in
/// `.repo-spec/NAME.json`.
#[derive(Deserialize, JsonSchema)]
struct Ledger {
    /// The version of this format, which is 1.
    version: u64,
    /// The files, by their path in the folder.
    files: BTreeMap<String, Record>,
}

/// One file.
#[derive(Deserialize, JsonSchema)]
struct Record {
    /// What its index says of it.
    checksum: Option<String>,
    /// The size, and the seconds and nanoseconds of the last change, when the file was verified.
    seen: Option<(u64, i64, i64)>,
}

/// What every version of the file has, and all that the pointer has.
#[derive(Serialize, Deserialize)]
struct Header {
    version: u64,
    moved_to: Option<String>,
}

/// The JSON Schema of the ledger that release 0.1.0 keeps of a mirror's files.
pub fn ledger_schema() -> schemars::Schema {
    schemars::schema_for!(Ledger)
}

fn path_of(name: &str) -> Result<RelativePath, Error> {
    format!("{FOLDER}/{name}.json").parse().within(name)
}

/// Adds to `record` what the ledger of `name` and the notes of its shards list.
pub(super) fn adopt(
    root: &Path,
    name: &str,
    record: &mut artifact_transfer::Record,
) -> Result<(), Error> {
    // A shard's note is newer than the ledger, and the first entry for a path counts.
    let mut paths = shard_notes(root, name);
    paths.push(path_of(name)?.under(root));

    for path in paths {
        if let Some(ledger) = read(&path)? {
            record.adopt(
                ledger
                    .files
                    .iter()
                    .filter_map(|(path, file)| file.to_entry(path)),
            );
        }
    }
    Ok(())
}

/// Replaces the ledger of `name` by a pointer. The tree's record must have been committed.
pub(crate) fn retire(tree: &Tree, name: &str) -> Result<(), Error> {
    let path = path_of(name)?;
    let notes = shard_notes(tree.output(), name);
    if notes.is_empty() && read(&path.under(tree.output()))?.is_none() {
        return Ok(());
    }

    let pointer = Header {
        version: POINTER_VERSION,
        moved_to: Some(RECORD_FOLDER.to_owned()),
    };
    tree.write_unrecorded(&path, &serde_json::to_vec(&pointer).within(&path)?)?;
    for note in notes {
        fs::remove_file(&note).within(note.display())?;
    }
    Ok(())
}

/// The files of the folder's other repositories that have not been taken over yet.
pub(super) fn paths_of_others(root: &Path, name: &str) -> Result<HashSet<RelativePath>, Error> {
    let excluded = path_of(name)?.under(root);

    let mut paths = HashSet::new();
    for path in files_in(&root.join(FOLDER)) {
        if path != excluded
            && path.extension().is_some_and(|suffix| suffix == "json")
            && let Some(ledger) = read(&path)?
        {
            paths.extend(ledger.files.keys().filter_map(|path| path.parse().ok()));
        }
    }
    Ok(paths)
}

/// Returns `None` if there is no file, or only the pointer.
fn read(path: &Path) -> Result<Option<Ledger>, Error> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes.within(path.display())?,
    };
    let damaged = |cause: serde_json::Error| {
        Error::invalid(
            path.display(),
            format_args!(
                "this record of a repository's files is damaged ({cause}); restore it, or delete \
                 it and run again: every file is then checked, and none of those that it listed \
                 is pruned"
            ),
        )
    };

    let ledger = match serde_json::from_slice::<Ledger>(&bytes) {
        Ok(ledger) if ledger.version == VERSION => return Ok(Some(ledger)),
        other => other,
    };

    // Another format may not parse as this one, so its version is looked for on its own.
    let header: Header = serde_json::from_slice(&bytes).map_err(damaged)?;
    match header.version {
        VERSION => ledger.map(Some).map_err(damaged),
        POINTER_VERSION if header.moved_to.is_some() => Ok(None),
        other => Err(Error::invalid(
            path.display(),
            format_args!("found format {other}, expected {VERSION}; a newer release wrote it"),
        )),
    }
}

/// Lists a folder, which need not exist.
fn files_in(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = folder.read_dir() else {
        return Vec::new();
    };
    entries.flatten().map(|entry| entry.path()).collect()
}

/// The files in which shards have noted their work, such as `NAME.json.1-of-4`.
fn shard_notes(root: &Path, name: &str) -> Vec<PathBuf> {
    let prefix = format!("{name}.json.");

    let mut notes = files_in(&root.join(FOLDER));
    notes.retain(|path| {
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        // A repository's name may have dots, so a longer suffix belongs to another repository.
        let shard = file_name.strip_prefix(&prefix).unwrap_or_default();
        shard.contains("-of-") && !shard.contains('.')
    });
    notes
}

impl Record {
    /// A ledger may have been edited, and a path that leaves the folder is never taken over.
    fn to_entry(&self, path: &str) -> Option<RecordedFile> {
        let path: RelativePath = path.parse().ok()?;
        let role = role_of(&path);
        let mut entry = RecordedFile::new(path, role);

        if let Some(Ok(checksum)) = self.checksum.as_deref().map(str::parse)
            && let Some((size, seconds, nanoseconds)) = self.seen
            && let Some(modified) = time_of(seconds, nanoseconds)
        {
            entry = entry.with_content(size, checksum).with_modified(modified);
        }
        Some(entry)
    }
}

/// The ledger has no roles, and these are the two places where clients look indexes up by name.
fn role_of(path: &RelativePath) -> Role {
    if path
        .components()
        .any(|name| name == "by-hash" || name == "repodata")
    {
        Role::NamedIndex
    } else {
        Role::Content
    }
}

fn time_of(seconds: i64, nanoseconds: i64) -> Option<SystemTime> {
    let whole = Duration::from_secs(seconds.try_into().ok()?);
    let fraction = Duration::from_nanos(nanoseconds.try_into().ok()?);
    UNIX_EPOCH.checked_add(whole.checked_add(fraction)?)
}
