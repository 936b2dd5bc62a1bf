//! The handle that callers use.

mod fetch;
mod read;
mod send;

use std::{fmt, fs::File, path::Path, sync::Arc, time::Duration};

use crate::{
    Cancellation, ClientOptions, Error, Event, Observer,
    job::{Job, task_result},
    net::Network,
    transfer::OutputFile,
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
}
