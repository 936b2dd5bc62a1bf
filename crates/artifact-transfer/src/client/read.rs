//! The ways to read one source: into memory, as an open file, or only to verify it.

use std::{fs::File, sync::Arc};

use super::{
    Client,
    fetch::{Counting, Reading, fetch_on_runtime},
};
use crate::{
    Error, Expected, Measured, Source, SourceState,
    job::task_result,
    local_file::open_regular,
    measure::measure_all,
    source_state::Validator,
    transfer::{OutputFile, Sink, local_source},
};

impl Client {
    /// Reads a small source into memory, verified.
    ///
    /// # Errors
    ///
    /// Fails if the source cannot be read, or is not as expected.
    pub fn read(&self, source: &Source, expected: &Expected) -> Result<Vec<u8>, Error> {
        let fetched = self.fetch(
            source,
            expected,
            Sink::Memory(Vec::new()),
            Reading::default(),
        )?;
        Ok(fetched.into_bytes())
    }

    /// Does [`read`](Self::read) without blocking. Dropping the future stops the download.
    ///
    /// # Errors
    ///
    /// Fails if the source cannot be read, or is not as expected.
    pub async fn read_async(&self, source: &Source, expected: &Expected) -> Result<Vec<u8>, Error> {
        let cancellation = self.0.cancellation.child();
        let _cancel_when_dropped = cancellation.0.clone().drop_guard();

        let job = self.0.with_cancellation(&cancellation);
        let sink = Sink::Memory(Vec::new());
        let fetching = fetch_on_runtime(
            job,
            source.clone(),
            expected.clone(),
            sink,
            Reading::default(),
        );
        let task = self.0.network.runtime()?.spawn(fetching);
        Ok(task_result(task.await)?.into_bytes())
    }

    /// Opens a source as a verified file. What is not on disk goes to a file in the temporary
    /// folder that has no name, so that nothing is left of it however the process ends. It has the
    /// modification time that the server stated.
    ///
    /// # Errors
    ///
    /// Fails if the source cannot be read or is not as expected, or the temporary folder is full.
    pub fn open(&self, source: &Source, expected: &Expected) -> Result<File, Error> {
        let Some(path) = local_source(source, expected).and_then(Source::as_path) else {
            return self.open_copy(source, expected, Counting::Alone);
        };

        if expected.size.is_some() || expected.checksum.is_some() {
            self.measure(source, expected)?;
        }
        match open_regular(path) {
            Ok(opened) => Ok(opened.file),
            Err(cause) => Err(Error::Read {
                name: source.to_string(),
                cause,
            }),
        }
    }

    /// Does [`open`](Self::open) for a download, and adds its bytes to the batch that the caller
    /// has started.
    ///
    /// # Errors
    ///
    /// Fails as `open` does.
    pub fn open_with_progress(&self, source: &Source, expected: &Expected) -> Result<File, Error> {
        self.open_copy(source, expected, Counting::InBatch)
    }

    fn open_copy(
        &self,
        source: &Source,
        expected: &Expected,
        counting: Counting,
    ) -> Result<File, Error> {
        let file = Arc::new(OutputFile::temporary(self.0.temporary_folder.as_deref())?);
        let reading = Reading {
            counting,
            condition: None,
        };
        self.fetch(source, expected, Sink::File(file.clone()), reading)?;
        file.reader()
    }

    /// Does [`open`](Self::open), and also tells what the source was, so that a later run can ask
    /// whether it [is unchanged](Self::is_unchanged).
    ///
    /// # Errors
    ///
    /// Fails as `open` does.
    pub fn open_with_state(
        &self,
        source: &Source,
        expected: &Expected,
    ) -> Result<(File, SourceState), Error> {
        let mut expected = expected.clone();
        expected.measures_sha256 = true;

        // A file on disk is read through the handle that was measured, whatever takes its name.
        let Some(path) = local_source(source, &expected).and_then(Source::as_path) else {
            let file = Arc::new(OutputFile::temporary(self.0.temporary_folder.as_deref())?);
            let sink = Sink::File(file.clone());
            let fetched = self.fetch(source, &expected, sink, Reading::default())?;
            return Ok((
                file.reader()?,
                SourceState::new(fetched.measured, fetched.validator),
            ));
        };

        let unreadable = |cause| Error::Read {
            name: source.to_string(),
            cause,
        };
        let opened = open_regular(path).map_err(unreadable)?;
        let handle = opened.file.try_clone().map_err(unreadable)?;
        let measured = self.measure(&Source::file(source.to_string(), handle), &expected)?;
        let validator = Validator::of_file(&opened.metadata);
        Ok((opened.file, SourceState::new(measured, Some(validator))))
    }

    /// Whether `source` is still as `state` describes it. A server is asked with a conditional
    /// request, and a file on disk by its times. If that does not settle it, the content is hashed.
    ///
    /// # Errors
    ///
    /// Fails if the source cannot be read. One that is gone has changed.
    pub fn is_unchanged(&self, source: &Source, state: &SourceState) -> Result<bool, Error> {
        if let Some(validator) = &state.validator
            && validator.matches_file(source)
        {
            return Ok(true);
        }

        // Without a checksum, the file is taken from no mirror and is not asked for twice.
        let expected = Expected {
            limit: Some(state.size),
            ..Expected::default()
        };
        let reading = Reading {
            counting: Counting::Alone,
            condition: state.validator.clone(),
        };
        match self.fetch(source, &expected, Sink::Nowhere, reading) {
            Ok(fetched) => Ok(fetched.measured.checksum == state.sha256),
            Err(error) if error.is_not_modified() => Ok(true),
            Err(error) if error.is_mismatch() || error.means_absent() => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Verifies and measures a source without keeping it.
    ///
    /// # Errors
    ///
    /// Fails if the source cannot be read, or is not as expected.
    pub fn measure(&self, source: &Source, expected: &Expected) -> Result<Measured, Error> {
        let fetched = self.fetch(source, expected, Sink::Nowhere, Reading::default())?;
        Ok(fetched.measured)
    }

    /// Does [`measure`](Self::measure) for a batch, with progress, and with at most `workers` files
    /// at once. A large file with several names is read once.
    pub fn measure_all<T: Sync>(
        &self,
        items: &[T],
        workers: usize,
        describe: impl Fn(&T) -> (&Source, &Expected) + Sync,
    ) -> Vec<Result<Measured, Error>> {
        let files: Vec<(&Source, &Expected)> = items.iter().map(describe).collect();
        measure_all(&self.0, &files, workers)
    }
}
