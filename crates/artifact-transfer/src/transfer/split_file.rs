//! A file that is being filled in ranges: what is there, what has been hashed, and its journal.

use std::sync::{Arc, Mutex, MutexGuard};

use rangemap::RangeSet;

use super::{
    claims::Claims, journal::Journal, local::read_range, output_file::OutputFile,
    receiver::Receiver, verifier::Verifier,
};
use crate::{Error, job::Job, parallel::lock};

pub(super) struct SplitFile {
    pub(super) file: Arc<OutputFile>,
    pub(super) size: u64,
    claims: Mutex<Claims>,
    /// It has seen the start of the file, and follows behind the ranges on a thread of its own.
    verifier: Mutex<Verifier>,
    journal: Option<Journal>,
}

impl SplitFile {
    /// Takes `file` over from `receiver`, which has had the start of its `size` bytes.
    pub(super) fn begin(
        file: Arc<OutputFile>,
        size: u64,
        receiver: &mut Receiver<'_>,
    ) -> Result<Self, Error> {
        receiver.flush()?;
        let mut done = RangeSet::new();
        if receiver.size() > 0 {
            done.insert(0..receiver.size());
        }

        // The journal comes first, so that a file with the ranged name always has one.
        let journal = file.journal_path().and_then(|path| Journal::create(&path));
        let split = Self {
            file,
            size,
            claims: Mutex::new(Claims::new(size, done)),
            verifier: Mutex::new(receiver.verifier.take()),
            journal,
        };
        split.save_journal();
        split.file.mark_as_ranged()?;
        Ok(split)
    }

    /// Goes on with the ranges of an earlier run, if their journal fits what `receiver` expects.
    pub(super) fn resume(file: Arc<OutputFile>, receiver: &Receiver<'_>) -> Option<Self> {
        let (journal, record) = Journal::open(&file.journal_path()?)?;
        receiver.verifier.check_size(record.size).ok()?;

        let length = file.file().ok()?.metadata().ok()?.len();
        if record.done.last().is_some_and(|range| range.end > length) {
            return None;
        }

        Some(Self {
            file,
            size: record.size,
            claims: Mutex::new(Claims::new(record.size, record.done)),
            verifier: Mutex::new(Verifier::new(receiver.expected)),
            journal: Some(journal),
        })
    }

    pub(super) fn claims(&self) -> MutexGuard<'_, Claims> {
        lock(&self.claims)
    }

    pub(super) fn save_journal(&self) {
        if let Some(journal) = &self.journal {
            journal.save(self.size, self.claims().done());
        }
    }

    /// Hashes as far as the file has no hole. It blocks.
    pub(super) fn hash_finished_prefix(&self, job: &Job) -> Result<(), Error> {
        let mut verifier = lock(&self.verifier);
        let unhashed = verifier.size()..self.claims().finished_prefix();
        if unhashed.is_empty() {
            return Ok(());
        }

        let unreadable = |cause| self.file.error(cause);
        read_range(
            job,
            self.file.file()?,
            unhashed.clone(),
            unreadable,
            |piece| {
                // The size was checked before the split, so no limit can be passed here.
                let _ = verifier.update(piece);
                Ok(())
            },
        )?;

        // Writing back may drop pages from memory, so it has to wait until they are hashed.
        if self.file.is_staged() {
            self.file.start_writeback(unhashed);
        }
        Ok(())
    }

    /// Gives the file back to `receiver`, cut to the part that has been hashed.
    pub(super) fn hand_back(&self, receiver: &mut Receiver<'_>) -> Result<(), Error> {
        let verifier = lock(&self.verifier).take();
        self.file.mark_as_contiguous(verifier.size())?;
        receiver.continue_from(verifier);
        Ok(())
    }
}

impl Drop for SplitFile {
    /// A cancelled download is dropped wherever it is waiting.
    fn drop(&mut self) {
        self.save_journal();
    }
}
