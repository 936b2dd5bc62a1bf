//! The handle that callers use.

use std::{fmt, fs::File, path::Path, sync::Arc, time::Duration};

use crate::{
    Cancellation, ClientOptions, Error, Event, Expected, Measured, Observer, Outcome, Reply,
    Request, Source, SourceState,
    http::{SendOptions, exchange},
    job::{Job, task_result},
    local_file::open_regular,
    measure::measure_all,
    net::Network,
    source_state::Validator,
    transfer::{
        BatchShare, Meter, OutputFile, Receiver, Retry, Sink, download, local_source, read_local,
    },
};

/// Reads sources over kept-alive connections.
///
/// Clones are cheap. They share the connections, and the limit that each server has shown, so one
/// client should serve all jobs of a program.
#[derive(Clone)]
pub struct Client(pub(crate) Job);

impl fmt::Debug for Client {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Client")
            .field("options", self.0.options())
            .finish_non_exhaustive()
    }
}

/// Whether a single download counts towards a batch that the caller has announced.
#[derive(Clone, Copy, Default)]
enum Counting {
    #[default]
    Alone,
    InBatch,
}

/// How a single source is read.
#[derive(Default)]
struct Reading {
    counting: Counting,
    /// If a server's file still has this, the read fails with the status 304.
    condition: Option<Validator>,
}

/// A file that has been read into a sink.
struct Fetched {
    measured: Measured,
    sink: Sink,
    validator: Option<Validator>,
}

impl Client {
    /// Checks the options. Nothing is connected to yet.
    ///
    /// # Errors
    ///
    /// [`Error::Setup`] if the proxy or a certificate file cannot be used.
    pub fn new(options: ClientOptions) -> Result<Self, Error> {
        Job::new(options).map(Self)
    }

    /// A handle on the same connections whose events go to `observer`, in place of this one's.
    #[must_use]
    pub fn with_observer(&self, observer: Arc<dyn Observer>) -> Self {
        let mut job = self.0.clone();
        job.observer = Some(observer);
        Self(job)
    }

    /// A handle on the same connections whose work `cancellation` stops, in place of this one's.
    #[must_use]
    pub fn with_cancellation(&self, cancellation: &Cancellation) -> Self {
        Self(self.0.with_cancellation(cancellation))
    }

    /// A handle on the same connections whose temporary files are in `folder`, and not in `TMPDIR`.
    #[must_use]
    pub fn with_temporary_folder(&self, folder: &Path) -> Self {
        let mut job = self.0.clone();
        job.temporary_folder = Some(folder.into());
        Self(job)
    }

    /// A handle with connections of its own, for servers that need other certificates. What is
    /// given takes the place of the same [option](ClientOptions), and all else stays.
    ///
    /// # Errors
    ///
    /// [`Error::Setup`] if a certificate file cannot be used.
    pub fn with_tls(
        &self,
        ca_file: Option<&Path>,
        certificate: Option<&Path>,
        key: Option<&Path>,
    ) -> Result<Self, Error> {
        let mut options = self.0.options().clone();
        if let Some(ca_file) = ca_file {
            options.ca_file = Some(ca_file.to_owned());
        }
        if let Some(certificate) = certificate {
            options.client_certificate = Some(certificate.to_owned());
            options.client_key = key.map(Path::to_owned);
        }

        let mut job = self.0.clone();
        job.network = Arc::new(Network::new(options)?);
        Ok(Self(job))
    }

    /// Makes a file without a name in the handle's temporary folder.
    ///
    /// # Errors
    ///
    /// Fails if that folder cannot be written.
    pub fn temporary_file(&self) -> Result<File, Error> {
        OutputFile::temporary(self.0.temporary_folder.as_deref())?.reader()
    }

    /// Tells the observer of `event`.
    pub fn notify(&self, event: Event<'_>) {
        self.0.notify(event);
    }

    /// Gives the observer a warning.
    pub fn warn(&self, message: impl fmt::Display) {
        self.0.warn(message);
    }

    /// Lets long work of the caller's own stop with the rest of the job.
    ///
    /// # Errors
    ///
    /// [`Error::Interrupted`] if the job has been cancelled.
    pub fn check_cancelled(&self) -> Result<(), Error> {
        self.0.check()
    }

    /// Blocks for `duration`.
    ///
    /// # Errors
    ///
    /// [`Error::Interrupted`] as soon as the job is cancelled.
    pub fn sleep(&self, duration: Duration) -> Result<(), Error> {
        self.0.sleep(duration)
    }

    /// Sends a request, and reads at most `limit` bytes of the answer.
    ///
    /// # Errors
    ///
    /// A broken connection or a busy server is tried again, and is an error in the end. Any other
    /// status is in the reply, for the caller to judge.
    pub fn send(&self, request: &Request, limit: u64) -> Result<Reply, Error> {
        let mut options = SendOptions::default();
        self.retrying(|| {
            let reply = self.send_with(request, limit, options.clone());
            options.was_refused_before |= reply.as_ref().is_err_and(Error::is_overload);
            reply
        })
    }

    /// Does [`send`](Self::send) without another try.
    ///
    /// # Errors
    ///
    /// Fails on a broken connection, on a busy server, and on a body longer than `limit`.
    pub fn send_once(&self, request: &Request, limit: u64) -> Result<Reply, Error> {
        self.send_with(request, limit, SendOptions::default())
    }

    fn send_with(
        &self,
        request: &Request,
        limit: u64,
        options: SendOptions,
    ) -> Result<Reply, Error> {
        let job = self.0.clone();
        let request = request.clone();
        self.0.block_on(async move {
            let sending = async {
                exchange(&job, &request, &options, None)
                    .await?
                    .into_reply(limit)
                    .await
            };
            job.unless_stopped(sending).await
        })?
    }

    /// Tries `exchange` again after the faults that [`send`](Self::send) does. It suits several
    /// requests that only work together.
    ///
    /// # Errors
    ///
    /// Returns the last error of `exchange`, or [`Error::Interrupted`].
    pub fn retrying<T>(&self, mut exchange: impl FnMut() -> Result<T, Error>) -> Result<T, Error> {
        let mut retry = Retry::new();
        loop {
            let error = match exchange() {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            let Some(delay) = retry.pause_after(&self.0, &error) else {
                return Err(error);
            };

            tracing::info!(%error, ?delay, "trying again");
            self.notify(Event::Retrying {
                error: &error,
                delay,
            });
            self.sleep(delay)?;
        }
    }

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

    /// Runs blocking `work` on a thread of its own, and lets any executor await it.
    ///
    /// `work` gets a handle that is cancelled when the future is dropped, or when this handle is.
    /// After a drop, the thread may need a moment to notice and to give up its locks.
    ///
    /// ```
    /// use artifact_transfer::{Client, ClientOptions, Expected, Source};
    ///
    /// # pollster::block_on(async {
    /// let client = Client::new(ClientOptions::default())?;
    /// let source = Source::bytes("example", *b"hello");
    ///
    /// let measuring = client.run_async(move |client| client.measure(&source, &Expected::default()));
    ///
    /// assert_eq!(measuring.await?.size, 5);
    /// # Ok::<(), artifact_transfer::Error>(())
    /// # }).unwrap();
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the error of `work`, or [`Error::Setup`] if no thread can be started.
    pub async fn run_async<T, E>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let cancellation = self.0.cancellation.child();
        let _cancel_when_dropped = cancellation.0.clone().drop_guard();

        let client = self.with_cancellation(&cancellation);
        let task = self
            .0
            .network
            .runtime()?
            .spawn_blocking(move || work(&client));
        task_result(task.await)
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

    fn fetch(
        &self,
        source: &Source,
        expected: &Expected,
        sink: Sink,
        reading: Reading,
    ) -> Result<Fetched, Error> {
        let job = &self.0;
        let Some(local) = local_source(source, expected) else {
            return job.block_on(fetch_on_runtime(
                job.clone(),
                source.clone(),
                expected.clone(),
                sink,
                reading,
            ))?;
        };

        // Reading from disk is a detail of other work, unless the caller asks for its progress.
        let mut report = None;
        if let Counting::InBatch = reading.counting {
            report = Some(Report::new(job, source, reading.counting));
        }
        let meter = match &mut report {
            Some(report) => report.meter(expected),
            None => Meter::silent(job),
        };

        let mut receiver = Receiver::new(local, expected, sink, meter);
        let result = read_local(local, &mut receiver);
        let sink = receiver.into_sink();
        if let Some(report) = report {
            report.finish(&result);
        }
        Ok(Fetched {
            measured: result?,
            sink,
            validator: None,
        })
    }
}

async fn fetch_on_runtime(
    job: Job,
    source: Source,
    expected: Expected,
    sink: Sink,
    reading: Reading,
) -> Result<Fetched, Error> {
    let mut report = Report::new(&job, &source, reading.counting);
    let mut receiver = Receiver::new(&source, &expected, sink, report.meter(&expected));
    receiver.freshness.condition = reading.condition;

    let result = download(&mut receiver).await;
    let freshness = std::mem::take(&mut receiver.freshness);
    let sink = receiver.into_sink();
    if let Sink::File(file) = &sink
        && let Some(modified) = freshness.modified
    {
        file.set_modified(modified);
    }

    report.finish(&result);
    Ok(Fetched {
        measured: result?,
        sink,
        validator: freshness.validator,
    })
}

impl Fetched {
    fn into_bytes(self) -> Vec<u8> {
        match self.sink {
            Sink::Memory(bytes) => bytes,
            Sink::Nowhere | Sink::File(_) => Vec::new(),
        }
    }
}

/// Reports a single file to the observer.
struct Report<'a> {
    job: &'a Job,
    name: String,
    share: Option<BatchShare>,
}

impl<'a> Report<'a> {
    fn new(job: &'a Job, source: &Source, counting: Counting) -> Self {
        let share = match counting {
            Counting::Alone => None,
            Counting::InBatch => Some(BatchShare::default()),
        };
        Self {
            job,
            name: source.to_string(),
            share,
        }
    }

    fn meter(&mut self, expected: &Expected) -> Meter<'_> {
        Meter::new(self.job, &self.name, expected.size, self.share.as_mut())
    }

    fn finish(self, result: &Result<Measured, Error>) {
        self.job.notify(Event::FileFinished {
            name: &self.name,
            outcome: Outcome::of_reading(result),
        });
    }
}
