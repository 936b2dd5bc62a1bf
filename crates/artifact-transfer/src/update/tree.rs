//! A locked output folder, and its records.

use std::{
    fmt,
    io::Write,
    path::{Path, PathBuf},
    sync::{Arc, atomic::AtomicUsize},
};

use artifact_types::RelativePath;

use crate::{
    Client, Error, Record, RecordedFile, Shard, parallel_map,
    record::{RecordStore, write_durably},
    tree::{Access, FolderLock, Folders, refuse_url},
};

/// How many files are looked up at once. On a network file system each takes a round trip.
pub(super) const STAT_THREADS: usize = 4;

/// An output folder, locked until the last clone of this value is dropped.
///
/// Take the lock before reading any input. A run that has waited for another then cannot write an
/// older state over a newer one.
#[derive(Clone)]
pub struct Tree(pub(super) Arc<Locked>);

pub(super) struct Locked {
    pub(super) client: Client,
    pub(super) output: PathBuf,
    pub(super) purpose: Purpose,
    pub(super) records: RecordStore,
    /// The updates that have begun and not committed. They share the staging folder.
    pub(super) open_updates: AtomicUsize,
    lock: Option<FolderLock>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Write,
    Shard(Shard),
    Read,
}

impl Tree {
    /// Makes and locks `output`. It waits while another process has the lock, and says so to the
    /// observer. If nothing is written, the folders that were made go again with the lock.
    ///
    /// # Errors
    ///
    /// Fails if `output` is a URL or cannot be made, and if the client's job is cancelled.
    pub fn lock(output: &Path, client: &Client) -> Result<Self, Error> {
        let lock = FolderLock::take(&client.0, output, Access::Exclusive)?;
        Ok(Self::new(output, Purpose::Write, Some(lock), client))
    }

    /// Locks `output` for one shard, beside the others. An update then fetches only that shard's
    /// files, and its commit only notes them for the last run.
    ///
    /// # Errors
    ///
    /// Fails as [`lock`](Self::lock) does.
    pub fn lock_for_shard(output: &Path, shard: Shard, client: &Client) -> Result<Self, Error> {
        let lock = FolderLock::take(&client.0, output, Access::Shared)?;
        Ok(Self::new(output, Purpose::Shard(shard), Some(lock), client))
    }

    /// Keeps writers out of `output`, and lets other readers in.
    ///
    /// # Errors
    ///
    /// Fails if `output` is no folder, and if the client's job is cancelled.
    pub fn lock_for_reading(output: &Path, client: &Client) -> Result<Self, Error> {
        refuse_url(output)?;
        if let Err(cause) = output.read_dir() {
            let name = output.display().to_string();
            return Err(Error::Read { name, cause });
        }

        let lock = FolderLock::take(&client.0, output, Access::Shared)?;
        Ok(Self::new(output, Purpose::Read, Some(lock), client))
    }

    /// Looks at `output` for a dry run. It takes no lock, and the folder need not exist.
    pub fn without_lock(output: &Path, client: &Client) -> Self {
        Self::new(output, Purpose::Read, None, client)
    }

    fn new(output: &Path, purpose: Purpose, lock: Option<FolderLock>, client: &Client) -> Self {
        let client = match purpose {
            Purpose::Write | Purpose::Shard(_) => client.with_temporary_folder(output),
            Purpose::Read => client.clone(),
        };
        Self(Arc::new(Locked {
            client,
            output: output.to_owned(),
            purpose,
            records: RecordStore::of(output),
            open_updates: AtomicUsize::new(0),
            lock,
        }))
    }

    /// The output folder.
    pub fn output(&self) -> &Path {
        &self.0.output
    }

    /// The client to read the input with. While the tree may be written, its temporary files are on
    /// the output's file system, since `TMPDIR` is often small or in memory.
    pub fn client(&self) -> &Client {
        &self.0.client
    }

    /// The owners that have files here, sorted.
    ///
    /// # Errors
    ///
    /// Fails if the folder of the records cannot be listed.
    pub fn owners(&self) -> Result<Vec<String>, Error> {
        Ok(Vec::from_iter(self.0.records.owners()?))
    }

    /// Reads the record of `owner`, with what unfinished runs and checks have noted since. Before
    /// the first run it is empty.
    ///
    /// # Errors
    ///
    /// [`Error::DamagedRecord`], [`Error::NewerRecord`], or [`Error::Read`].
    pub fn record(&self, owner: &str) -> Result<Record, Error> {
        self.0.records.read_with_notes(owner)
    }

    /// An empty record for `owner`, whose stored one is damaged. A commit replaces that and its notes.
    ///
    /// # Errors
    ///
    /// Fails if the folder of the records cannot be listed.
    pub fn start_over(&self, owner: &str) -> Result<Record, Error> {
        let mut record = Record::new(owner, RelativePath::root());
        record.notes = self.0.records.notes_of(owner)?;
        record.disown_files();
        Ok(record)
    }

    /// Reads the record of `owner` as its last commit left it.
    ///
    /// # Errors
    ///
    /// Fails as [`record`](Self::record) does.
    pub fn committed_record(&self, owner: &str) -> Result<Record, Error> {
        self.0.records.read_committed(owner)
    }

    /// The paths that runs for `owner` have claimed since its last commit, from the output.
    ///
    /// # Errors
    ///
    /// Fails as [`record`](Self::record) does.
    pub fn unfinished_paths(&self, owner: &str) -> Result<Vec<RelativePath>, Error> {
        let mut paths = Vec::new();
        for note in self.0.records.read_notes(owner)? {
            paths.extend(note.files().iter().map(|file| note.folder.join(&file.path)));
        }
        Ok(paths)
    }

    /// Whether the last run for `record` was completed, and none of its files has been touched or
    /// found damaged since. This reads no file.
    pub fn is_intact(&self, record: &Record) -> bool {
        if !record.exists() || record.is_amended {
            return false;
        }

        let root = record.folder.under(self.output());
        let is_sound = |file: &RecordedFile| file.retired.is_some() || file.is_untouched(&root);
        !parallel_map(record.files(), STAT_THREADS, is_sound).contains(&false)
    }

    /// Has the next run hash these files of `record`, and fetch them if they are wrong.
    ///
    /// # Errors
    ///
    /// Fails if the note cannot be written.
    pub fn distrust(&self, record: &Record, files: &[&RecordedFile]) -> Result<(), Error> {
        let noted = files
            .iter()
            .map(|file| RecordedFile::new(file.path.clone(), file.role));
        self.0.records.note_damage(record, noted.collect())
    }

    /// Replaces a small file that belongs to no record, such as the ledger of an older release.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be written, or a folder above it is a link.
    pub fn write_unrecorded(&self, path: &RelativePath, bytes: &[u8]) -> Result<(), Error> {
        Folders::new(self.output()).create(&path.parent())?;
        write_durably(&path.under(self.output()), |writer| writer.write_all(bytes))
    }
}

impl Drop for Locked {
    fn drop(&mut self) {
        if let Some(lock) = &self.lock {
            lock.remove_unused_folders();
        }
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Tree")
            .field("output", &self.output())
            .finish_non_exhaustive()
    }
}
