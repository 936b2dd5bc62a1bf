use std::{
    collections::HashMap,
    fmt,
    fs::File,
    io::Seek,
    os::unix::fs::MetadataExt,
    path::PathBuf,
    sync::{Arc, Mutex, OnceLock, PoisonError},
    time::Duration,
};

use crate::{
    Credentials, Error, Event, Expected, Measured, Observer, Reply, Request, Source,
    http::Http,
    parallel_map,
    progress::Meter,
    retry::Retry,
    source::Kind,
    transfer::{Sink, Transfer, open_regular},
};

/// How a [`Client`] reaches servers.
#[derive(Clone)]
#[non_exhaustive]
pub struct ClientOptions {
    /// How often a failed request is made again without getting further. The default is 3.
    pub retries: u32,
    /// How long a connection may be silent. The default is 30 seconds.
    pub stall_timeout: Duration,
    /// A proxy for all requests, in place of `https_proxy`, `http_proxy` and `all_proxy`. `no_proxy` still holds.
    pub proxy: Option<String>,
    /// A PEM file of certificates to trust besides those of the system.
    pub ca_file: Option<PathBuf>,
    /// A PEM file with the client's certificate chain, and its key unless `client_key` is set.
    pub client_certificate: Option<PathBuf>,
    /// A PEM file with the client's key.
    pub client_key: Option<PathBuf>,
    /// What to log in with.
    pub credentials: Credentials,
    /// Who is told of progress and warnings.
    pub observer: Option<Arc<dyn Observer>>,
}

impl Default for ClientOptions {
    fn default() -> Self {
        Self {
            retries: 3,
            stall_timeout: Duration::from_secs(30),
            proxy: None,
            ca_file: None,
            client_certificate: None,
            client_key: None,
            credentials: Credentials::default(),
            observer: None,
        }
    }
}

/// Reads sources over kept-alive connections. Clones share them.
#[derive(Clone)]
pub struct Client(Arc<Http>);

impl Client {
    /// Checks the options. Nothing is connected to yet.
    pub fn new(options: ClientOptions) -> Result<Self, Error> {
        Ok(Self(Arc::new(Http::new(options)?)))
    }

    /// Tells the observer of `event`.
    pub fn notify(&self, event: Event<'_>) {
        if let Some(observer) = &self.options().observer {
            observer.notify(event);
        }
    }

    /// Gives the observer a warning.
    pub fn warn(&self, message: impl fmt::Display) {
        self.notify(Event::Warning(&message.to_string()));
    }

    /// Sends a request, and reads at most `limit` bytes of the answer. A broken connection or a busy server is tried
    /// again, and is an error in the end; any other status is the caller's to judge.
    pub fn send(&self, request: &Request, limit: u64) -> Result<Reply, Error> {
        self.retrying(|| self.send_once(request, limit))
    }

    /// Does [`send`](Self::send) without another try.
    pub fn send_once(&self, request: &Request, limit: u64) -> Result<Reply, Error> {
        self.http().exchange(request, limit)
    }

    /// Tries `exchange` again after the faults that [`send`](Self::send) does. It suits several requests that only
    /// work together.
    pub fn retrying<T>(&self, mut exchange: impl FnMut() -> Result<T, Error>) -> Result<T, Error> {
        let never = false.into();
        let mut retry = Retry::new(self, &never);
        loop {
            match exchange() {
                Err(error) => retry.after(error)?,
                done => return done,
            }
        }
    }

    /// Reads a small source into memory, verified.
    pub fn read(&self, source: &Source, expected: &Expected) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        Transfer::new(self, source, expected).run(Sink::Memory(&mut bytes))?;
        Ok(bytes)
    }

    /// Opens a source as a verified file. What is not on disk goes to a file in the temporary folder that has no
    /// name, so that nothing is left of it however the process ends.
    pub fn open(&self, source: &Source, expected: &Expected) -> Result<File, Error> {
        if let Kind::Path(path) = &source.0 {
            if expected.size.is_some() || expected.checksum.is_some() {
                self.measure(source, expected)?;
            }
            return open_regular(path)
                .map(|(file, _)| file)
                .map_err(|cause| Error::Read {
                    name: source.to_string(),
                    cause,
                });
        }
        into_temporary_file(Transfer::new(self, source, expected))
    }

    /// Does [`open`](Self::open) for a download, and adds its bytes to the batch that the caller has started.
    pub fn open_with_progress(&self, source: &Source, expected: &Expected) -> Result<File, Error> {
        into_temporary_file(
            Transfer::new(self, source, expected).metered(&mut Meter::new(self, None)),
        )
    }

    /// Verifies and measures a source without keeping it.
    pub fn measure(&self, source: &Source, expected: &Expected) -> Result<Measured, Error> {
        Transfer::new(self, source, expected).run(Sink::Nowhere)
    }

    /// Does [`measure`](Self::measure) for a batch, with progress. A large file with several names is read once.
    pub fn measure_all<T: Sync>(
        &self,
        items: &[T],
        workers: usize,
        describe: impl Fn(&T) -> (&Source, &Expected) + Sync,
    ) -> Vec<Result<Measured, Error>> {
        let bytes = items
            .iter()
            .filter_map(|item| describe(item).1.size)
            .fold(0, u64::saturating_add);
        self.notify(Event::Started {
            activity: "Checking",
            files: items.len() as u64,
            bytes,
        });
        let linked = LinkedFiles::default();
        let results = parallel_map(items, workers, |item| {
            let (source, expected) = describe(item);
            let mut meter = Meter::new(self, expected.size);
            let mut run = || {
                Transfer::new(self, source, expected)
                    .metered(&mut meter)
                    .run(Sink::Nowhere)
            };
            let known = linked
                .slot(source, expected)
                .and_then(|slot| slot.get_or_init(|| run().ok()).clone());
            let result = known.map_or_else(run, Ok);
            meter.finish();
            result
        });
        self.notify(Event::Finished);
        results
    }

    pub(crate) fn options(&self) -> &ClientOptions {
        &self.0.options
    }

    pub(crate) fn http(&self) -> &Http {
        &self.0
    }
}

fn into_temporary_file(transfer: Transfer<'_, '_>) -> Result<File, Error> {
    let folder = std::env::temp_dir();
    let mut file = tempfile::tempfile().map_err(Error::writing(&folder))?;
    transfer.run(Sink::File(&file, &folder))?;
    file.rewind().map_err(Error::writing(folder))?;
    Ok(file)
}

type Slot = Arc<OnceLock<Option<Measured>>>;

/// The results for hard-linked files, by device, inode and what was expected of them.
#[derive(Default)]
struct LinkedFiles(Mutex<HashMap<(u64, u64, Expected), Slot>>);

impl LinkedFiles {
    /// Below this, asking for the inode costs more than it saves.
    const WORTH_ASKING: u64 = 256 << 10;

    fn slot(&self, source: &Source, expected: &Expected) -> Option<Slot> {
        let path = source
            .as_path()
            .filter(|_| expected.size.is_some_and(|size| size >= Self::WORTH_ASKING))?;
        let metadata = path
            .metadata()
            .ok()
            .filter(|metadata| metadata.nlink() > 1)?;
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Some(
            slots
                .entry((metadata.dev(), metadata.ino(), expected.clone()))
                .or_default()
                .clone(),
        )
    }
}
