//! Reads and writes the records and notes of one output.
//!
//! An owner's record is `.distrokit/OWNER.json`, and its notes are `OWNER.json.KIND`.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use artifact_types::RelativePath;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize, Serializer};

use super::{RECORD_FOLDER, Record, RecordedFile, Role, VERSION};
use crate::{
    Error,
    local_file::{open_regular, remove_if_present},
};

/// A file takes about 250 bytes, so this is room for some eight million.
const MAX_RECORD_SIZE: u64 = 2 << 30;

/// An owner's name may have a slash, as a suite's may.
const ESCAPED_IN_NAMES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

/// The note that holds what a check found damaged. It is taken in last, to overrule the others.
const DAMAGE_NOTE: &str = "damaged";

/// The folder `.distrokit` of one output.
#[derive(Clone)]
pub(crate) struct RecordStore {
    folder: PathBuf,
}

/// A note that is read as a [`Record`]. A first run claims every path of its plan, and an entry for
/// each would take six times the memory.
#[derive(Serialize)]
struct Claims<'a> {
    version: u64,
    owner: &'a str,
    folder: &'a RelativePath,
    committed: u64,
    #[serde(serialize_with = "serialize_claims")]
    files: &'a [(RelativePath, Role)],
}

fn serialize_claims<S: Serializer>(
    claimed: &[(RelativePath, Role)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(entries_of(claimed))
}

fn entries_of(claimed: &[(RelativePath, Role)]) -> impl Iterator<Item = RecordedFile> {
    claimed
        .iter()
        .map(|(path, role)| RecordedFile::new(path.clone(), *role))
}

fn file_name_of(owner: &str) -> String {
    format!("{}.json", utf8_percent_encode(owner, ESCAPED_IN_NAMES))
}

pub(super) fn path_of(owner: &str) -> RelativePath {
    let path = format!("{RECORD_FOLDER}/{}", file_name_of(owner));
    // An escaped name has no character that a path refuses.
    path.parse().unwrap_or_else(|_| RelativePath::root())
}

/// Returns the file name of the record that the note `name` belongs to.
fn record_of_note(name: &str) -> Option<&str> {
    let (record, kind) = name.rsplit_once('.')?;
    if kind == "json" || !record.ends_with(".json") {
        return None;
    }
    Some(record)
}

impl RecordStore {
    pub(crate) fn of(output: &Path) -> Self {
        Self {
            folder: output.join(RECORD_FOLDER),
        }
    }

    fn file_names(&self) -> Result<BTreeSet<String>, Error> {
        let entries = match self.folder.read_dir() {
            Ok(entries) => entries,
            Err(error) if is_absent(&error) => return Ok(BTreeSet::new()),
            Err(cause) => return Err(unreadable(&self.folder, cause)),
        };

        let mut names = BTreeSet::new();
        for entry in entries {
            let entry = entry.map_err(|cause| unreadable(&self.folder, cause))?;
            names.extend(entry.file_name().into_string());
        }
        Ok(names)
    }

    /// The owners that have a record or a note here, sorted.
    pub(crate) fn owners(&self) -> Result<BTreeSet<String>, Error> {
        let mut owners = BTreeSet::new();
        for name in self.file_names()? {
            let record = record_of_note(&name).unwrap_or(&name);
            if let Some(escaped) = record.strip_suffix(".json") {
                owners.insert(percent_decode_str(escaped).decode_utf8_lossy().into_owned());
            }
        }
        Ok(owners)
    }

    /// Reads the record of `owner` as it was committed. If there is none, it is empty.
    pub(crate) fn read_committed(&self, owner: &str) -> Result<Record, Error> {
        let record = read_file(&self.folder.join(file_name_of(owner)), owner)?;
        Ok(record.unwrap_or_else(|| Record::new(owner, RelativePath::root())))
    }

    /// Reads the record of `owner`, and takes in its notes.
    pub(crate) fn read_with_notes(&self, owner: &str) -> Result<Record, Error> {
        let mut record = self.read_committed(owner)?;

        record.notes = self.notes_of(owner)?;

        for note in self.read_notes(owner)? {
            if !record.exists() {
                record.folder = note.folder.clone();
            }
            record.take_in(note);
        }
        Ok(record)
    }

    pub(crate) fn read_notes(&self, owner: &str) -> Result<Vec<Record>, Error> {
        let mut notes = Vec::new();
        for path in self.notes_of(owner)? {
            notes.extend(read_file(&path, owner)?);
        }
        Ok(notes)
    }

    /// The notes of `owner`, in the order in which they are taken in.
    pub(crate) fn notes_of(&self, owner: &str) -> Result<Vec<PathBuf>, Error> {
        let record_name = file_name_of(owner);
        let mut names = Vec::from_iter(self.file_names()?);
        names.retain(|name| record_of_note(name) == Some(&record_name));
        names.sort_by_key(|name| name.ends_with(DAMAGE_NOTE));
        Ok(names.iter().map(|name| self.folder.join(name)).collect())
    }

    /// Adds `files` to the note `kind` of `record`, in place of what it says of them so far.
    pub(crate) fn add_to_note(
        &self,
        record: &Record,
        kind: &str,
        files: Vec<RecordedFile>,
    ) -> Result<(), Error> {
        let path = self.note_path(record, kind);

        let mut note = Record::new(&record.owner, record.folder.clone());
        note.files = files;
        if let Some(earlier) = read_file(&path, &record.owner)? {
            note.files.extend(earlier.files);
        }
        note.sort_files();

        self.write_file(&path, &note)
    }

    /// Does [`add_to_note`](Self::add_to_note) for files of which only the role is known.
    pub(crate) fn claim(
        &self,
        record: &Record,
        kind: &str,
        claimed: &[(RelativePath, Role)],
    ) -> Result<(), Error> {
        let path = self.note_path(record, kind);
        if path.exists() {
            return self.add_to_note(record, kind, entries_of(claimed).collect());
        }

        let note = Claims {
            version: VERSION,
            owner: &record.owner,
            folder: &record.folder,
            committed: 0,
            files: claimed,
        };
        self.write_file(&path, &note)
    }

    /// Has the next run distrust `files`.
    pub(crate) fn note_damage(
        &self,
        record: &Record,
        files: Vec<RecordedFile>,
    ) -> Result<(), Error> {
        self.add_to_note(record, DAMAGE_NOTE, files)
    }

    pub(crate) fn note_path(&self, record: &Record, kind: &str) -> PathBuf {
        let name = file_name_of(&record.owner);
        self.folder.join(format!("{name}.{kind}"))
    }

    /// Replaces the stored record. An owner with nothing left has none.
    pub(crate) fn write(&self, record: &Record) -> Result<(), Error> {
        let path = self.folder.join(file_name_of(&record.owner));
        if record.files.is_empty() && record.facts.is_empty() {
            return remove_if_present(&path).map_err(Error::writing(path));
        }
        self.write_file(&path, record)
    }

    fn write_file(&self, path: &Path, record: &impl Serialize) -> Result<(), Error> {
        // A link here could lead the write out of the output.
        if self.folder.is_symlink() {
            return Err(Error::Symlink {
                path: self.folder.clone(),
            });
        }
        fs::create_dir_all(&self.folder).map_err(Error::writing(&self.folder))?;

        write_durably(path, |writer| Ok(serde_json::to_writer(writer, record)?))
    }
}

/// Replaces the file at `path` in one step, with content that is on disk before it has its name.
pub(crate) fn write_durably(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<(), Error> {
    let replace = || {
        let folder = path.parent().unwrap_or(Path::new("."));
        // A temporary file is private by default. This mode leaves it to the umask.
        let file = tempfile::Builder::new()
            .permissions(PermissionsExt::from_mode(0o666))
            .tempfile_in(folder)?;

        let mut writer = BufWriter::with_capacity(256 << 10, file.as_file());
        write(&mut writer)?;
        writer.flush()?;
        drop(writer);

        file.as_file().sync_all()?;
        file.persist(path)?;
        File::open(folder)?.sync_all()
    };
    replace().map_err(Error::writing(path))
}

fn read_file(path: &Path, owner: &str) -> Result<Option<Record>, Error> {
    let mut opened = match open_regular(path) {
        Ok(opened) => opened,
        Err(error) if is_absent(&error) => return Ok(None),
        Err(cause) => return Err(unreadable(path, cause)),
    };
    if opened.size > MAX_RECORD_SIZE {
        let cause = format!("it is over the limit of {} GiB", MAX_RECORD_SIZE >> 30);
        return Err(damaged(path, cause));
    }

    let mut bytes = Vec::new();
    let read = opened.file.read_to_end(&mut bytes);
    read.map_err(|cause| unreadable(path, cause))?;

    let mut record = parse(&bytes, path)?;
    // A user who renames a repository renames its record too.
    owner.clone_into(&mut record.owner);
    record.sort_files();
    Ok(Some(record))
}

fn parse(bytes: &[u8], path: &Path) -> Result<Record, Error> {
    #[derive(Deserialize)]
    struct Header {
        version: u64,
    }

    let cause = match serde_json::from_slice::<Record>(bytes) {
        Ok(record) if record.version == VERSION => return Ok(record),
        Ok(record) => format!("found format {}", record.version),
        Err(error) => error.to_string(),
    };

    // A newer format may have another shape, and must never pass for a damaged record.
    match serde_json::from_slice::<Header>(bytes) {
        Ok(header) if header.version > VERSION => Err(Error::NewerRecord {
            path: path.to_owned(),
            found: header.version,
            known: VERSION,
        }),
        _ => Err(damaged(path, cause)),
    }
}

fn is_absent(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
    )
}

fn unreadable(path: &Path, cause: io::Error) -> Error {
    Error::Read {
        name: path.display().to_string(),
        cause,
    }
}

fn damaged(path: &Path, cause: String) -> Error {
    Error::DamagedRecord {
        path: path.to_owned(),
        cause,
    }
}
