//! Reads the metadata, the indexes and the listings of a source, and can note what it saw.
//!
//! A plan follows from those reads alone: whatever else it names has a checksum in one of them. So if
//! each gives the same answer tomorrow, tomorrow's plan is today's, and nothing need be parsed.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{Read, Seek},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::SystemTime,
};

use artifact_transfer::{Client, Error, Expected, Source, SourceState};
use artifact_types::Checksum;
use serde::{Deserialize, Serialize};

#[derive(Clone)]
pub(crate) struct Reader {
    pub(crate) client: Client,
    journal: Option<Arc<Mutex<Journal>>>,
}

#[derive(Default)]
struct Journal {
    /// By the path or the URL, without its login and its query.
    seen: BTreeMap<String, Seen>,
    /// Whether a read has failed, and so shown nothing.
    has_gap: bool,
}

/// What a source answered.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Seen {
    File(SourceState),
    NoFile,
    /// A folder, with a checksum of the names in it.
    Folder(Checksum),
    NoListing,
}

/// A small file that was read.
#[derive(Clone)]
pub(crate) struct Content {
    pub(crate) bytes: Vec<u8>,
    pub(crate) modified: Option<SystemTime>,
}

impl Content {
    /// Returns a source with these bytes and this time, which is shown as `origin` is.
    pub(crate) fn into_source(self, origin: &Source) -> Source {
        let source = Source::bytes(origin.to_string(), self.bytes);
        match self.modified {
            Some(time) => source.with_modified(time),
            None => source,
        }
    }
}

impl Reader {
    pub(crate) fn new(client: &Client) -> Self {
        Self {
            client: client.clone(),
            journal: None,
        }
    }

    pub(crate) fn with_journal(client: &Client) -> Self {
        Self {
            client: client.clone(),
            journal: Some(Arc::default()),
        }
    }

    pub(crate) fn open(&self, source: &Source, expected: &Expected) -> Result<File, Error> {
        if self.journal.is_none() || expected.checksum.is_some() {
            return self.client.open(source, expected);
        }

        match self.client.open_with_state(source, expected) {
            Ok((file, state)) => {
                self.note(source, || Seen::File(state));
                Ok(file)
            }
            Err(error) if error.means_absent() => {
                self.note(source, || Seen::NoFile);
                Err(error)
            }
            Err(error) => {
                self.note_gap();
                Err(error)
            }
        }
    }

    /// `expected` must have a limit.
    pub(crate) fn read(&self, source: &Source, expected: &Expected) -> Result<Content, Error> {
        // Only a run that has an output has a place for temporary files that is sure to have room.
        if self.journal.is_none() {
            let bytes = self.client.read(source, expected)?;
            let modified = source
                .as_path()
                .and_then(|path| path.metadata().ok()?.modified().ok());
            return Ok(Content { bytes, modified });
        }

        let limit = expected.limit.unwrap_or(u64::MAX);
        match read_up_to(self.open(source, expected)?, limit) {
            Ok(content) if content.bytes.len() as u64 <= limit => Ok(content),
            Ok(_) => Err(Error::TooLong {
                name: source.to_string(),
                limit,
            }),
            Err(cause) => Err(Error::Read {
                name: source.to_string(),
                cause,
            }),
        }
    }

    /// `seen` is called only if there is a journal.
    pub(crate) fn note(&self, source: &Source, seen: impl FnOnce() -> Seen) {
        if self.journal.is_none() {
            return;
        }

        let seen = seen();
        if let Some(mut journal) = self.journal() {
            // A file that is read twice may have changed in between, and then the first read counts.
            journal.seen.entry(source.to_string()).or_insert(seen);
        }
    }

    pub(crate) fn note_gap(&self) {
        if let Some(mut journal) = self.journal() {
            journal.has_gap = true;
        }
    }

    /// Returns all that was read, unless some of it was not noted.
    pub(crate) fn take_journal(&self) -> Option<BTreeMap<String, Seen>> {
        let journal = std::mem::take(&mut *self.journal()?);
        if journal.has_gap {
            None
        } else {
            Some(journal.seen)
        }
    }

    fn journal(&self) -> Option<MutexGuard<'_, Journal>> {
        let journal = self.journal.as_ref()?;
        Some(journal.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// Reads one byte more than `limit`, if the file has it.
fn read_up_to(mut file: File, limit: u64) -> std::io::Result<Content> {
    let modified = file.metadata()?.modified().ok();

    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(limit.saturating_add(1)).read_to_end(&mut bytes)?;
    Ok(Content { bytes, modified })
}
