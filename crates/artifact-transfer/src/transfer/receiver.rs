//! Takes the bytes of one file in their order: verifies, stores and reports them.

use std::{sync::Arc, time::SystemTime};

use super::{
    meter::Meter,
    output_file::{GatheringWriter, OutputFile},
    verifier::{Mismatch, Verifier},
};
use crate::{Error, Expected, Measured, Source, job::Job, source_state::Validator};

/// Where the bytes go.
pub(crate) enum Sink {
    Nowhere,
    Memory(Vec<u8>),
    File(Arc<OutputFile>),
}

pub(crate) struct Receiver<'a> {
    pub(super) source: &'a Source,
    pub(super) expected: &'a Expected,
    pub(super) verifier: Verifier,
    pub(super) meter: Meter<'a>,
    sink: Sink,
    writer: GatheringWriter,
    /// The URL that is sending the bytes, if a redirect or a mirror has led away from the source.
    pub(super) sender: Option<String>,
    /// Whether the bytes so far were decoded, so that their count is no offset in what is sent.
    pub(super) is_decoded: bool,
    pub(crate) freshness: Freshness,
}

/// What tells the age of a source.
#[derive(Default)]
pub(crate) struct Freshness {
    /// If the server's file still has this, the download fails with the status 304.
    pub(crate) condition: Option<Validator>,
    /// When the source was last changed, by its own account.
    pub(crate) modified: Option<SystemTime>,
    /// What the source has offered. It is noted only for a file that may change under its name.
    pub(crate) validator: Option<Validator>,
}

impl<'a> Receiver<'a> {
    pub(crate) fn new(
        source: &'a Source,
        expected: &'a Expected,
        sink: Sink,
        meter: Meter<'a>,
    ) -> Self {
        Self {
            source,
            expected,
            verifier: Verifier::new(expected),
            meter,
            sink,
            writer: GatheringWriter::default(),
            sender: None,
            is_decoded: false,
            freshness: Freshness::default(),
        }
    }

    pub(super) fn job(&self) -> &'a Job {
        self.meter.job()
    }

    /// How many bytes have been taken.
    pub(super) fn size(&self) -> u64 {
        self.verifier.size()
    }

    pub(super) fn file(&self) -> Option<&Arc<OutputFile>> {
        match &self.sink {
            Sink::File(file) => Some(file),
            Sink::Nowhere | Sink::Memory(_) => None,
        }
    }

    pub(crate) fn into_sink(self) -> Sink {
        self.sink
    }

    /// Names the file, and the server that really sent the wrong bytes.
    pub(super) fn blame(&self, mismatch: Mismatch) -> Error {
        match &self.sender {
            Some(sender) => mismatch.of(format!("{} (sent by {sender})", self.source)),
            None => mismatch.of(self.source.to_string()),
        }
    }

    pub(super) fn accept(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if let Err(mismatch) = self.verifier.update(bytes) {
            return Err(self.blame(mismatch));
        }

        let received = self.size();
        match &mut self.sink {
            Sink::Nowhere => {}
            Sink::Memory(memory) => memory.extend_from_slice(bytes),
            Sink::File(file) => {
                let bytes_left = self.expected.size.map(|size| size - received);
                self.writer.write(file, bytes, bytes_left)?;
            }
        }

        self.meter.reach(received);
        Ok(())
    }

    /// Whether some bytes that were taken are not in the file yet.
    pub(super) fn needs_flush(&self) -> bool {
        self.writer.has_gathered()
    }

    pub(super) fn flush(&mut self) -> Result<(), Error> {
        match &self.sink {
            Sink::File(file) => self.writer.flush(file),
            Sink::Nowhere | Sink::Memory(_) => Ok(()),
        }
    }

    /// Goes on after the bytes that `verifier` has seen, which are in the file already.
    pub(super) fn continue_from(&mut self, verifier: Verifier) {
        self.writer = GatheringWriter::starting_at(verifier.size());
        self.verifier = verifier;
    }

    /// Forgets all that was taken.
    pub(super) fn restart(&mut self) -> Result<(), Error> {
        self.continue_from(Verifier::new(self.expected));
        self.is_decoded = false;
        match &mut self.sink {
            Sink::Nowhere => {}
            Sink::Memory(memory) => memory.clear(),
            Sink::File(file) => file.truncate(0)?,
        }
        Ok(())
    }

    /// Judges all that was taken. After a mismatch, call [`restart`](Self::restart) to try again.
    pub(super) fn finish(&mut self) -> Result<Measured, Error> {
        let measured = self
            .verifier
            .take()
            .finish()
            .map_err(|mismatch| self.blame(mismatch))?;

        if let Sink::File(file) = &self.sink {
            // An empty file has had no write that would have made it.
            file.file()?;
            self.writer.flush(file)?;
        }
        Ok(measured)
    }
}
