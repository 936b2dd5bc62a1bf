//! What every layer knows of the job that it works for: who watches it, and whether to go on.

use std::{
    fmt, panic,
    path::Path,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    task::{JoinError, block_in_place, unconstrained},
};
use url::Url;

use crate::{
    Cancellation, ClientOptions, Error, Event, Observer,
    net::{Host, Network},
};

/// The number of workers that leaves it to the client how many files are in flight.
///
/// Each server then starts with 4 requests at once. That grows while it pays, to 20 connections,
/// or to 256 requests with HTTP/2. Any smaller number is an upper bound on the same growth.
pub const AUTOMATIC_WORKERS: usize = 512;

/// Longer waits would overflow the clock, and nobody is there to see them end.
const MAX_PATIENCE: Duration = Duration::from_secs(100_000_000);

/// How often a blocked thread looks whether its job is to stop.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(25);

/// Reading or hashing a file up to this size holds the runtime up for about a millisecond.
const MAX_INLINE_SIZE: u64 = 1 << 20;

/// One job of a client. Jobs share the network, and each has its own observer and cancellation.
#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) network: Arc<Network>,
    pub(crate) observer: Option<Arc<dyn Observer>>,
    /// The caller's wish to stop.
    pub(crate) cancellation: Cancellation,
    /// Follows `cancellation`. In a batch it is also set when one file's failure stops the rest.
    pub(crate) stop: Cancellation,
    /// Where temporary files go, in place of `TMPDIR`.
    pub(crate) temporary_folder: Option<Arc<Path>>,
    /// In a batch, the caller's bound on downloads at once.
    workers: Option<Workers>,
}

#[derive(Clone)]
struct Workers {
    count: usize,
    free: Arc<Semaphore>,
}

/// Room for one download, or for one more connection of a download.
pub(crate) struct Slot {
    _worker: Option<OwnedSemaphorePermit>,
    _descriptors: Option<OwnedSemaphorePermit>,
}

impl Job {
    pub(crate) fn new(options: ClientOptions) -> Result<Self, Error> {
        Ok(Self {
            observer: options.observer.clone(),
            cancellation: options.cancellation.clone(),
            stop: options.cancellation.clone(),
            temporary_folder: None,
            workers: None,
            network: Arc::new(Network::new(options)?),
        })
    }

    pub(crate) fn with_cancellation(&self, cancellation: &Cancellation) -> Self {
        Self {
            cancellation: cancellation.clone(),
            stop: cancellation.clone(),
            ..self.clone()
        }
    }

    /// A job for one batch, which can be stopped without stopping this one.
    pub(crate) fn for_batch(&self, workers: usize) -> Self {
        let count = workers.clamp(1, AUTOMATIC_WORKERS);
        let workers = Workers {
            count,
            free: Arc::new(Semaphore::new(count)),
        };
        Self {
            stop: self.stop.child(),
            workers: Some(workers),
            ..self.clone()
        }
    }

    /// The number of workers, if the caller chose one.
    pub(crate) fn chosen_workers(&self) -> Option<usize> {
        let count = self.workers.as_ref()?.count;
        if count < AUTOMATIC_WORKERS {
            Some(count)
        } else {
            None
        }
    }

    /// Waits until both the caller's bound and the limit on open files allow another download.
    pub(crate) async fn slot(&self) -> Slot {
        // Acquiring fails only on a closed semaphore, and these are never closed.
        let worker = match &self.workers {
            Some(workers) => workers.free.clone().acquire_owned().await.ok(),
            None => None,
        };
        let downloads = self.network.descriptors().downloads.clone();
        Slot {
            _worker: worker,
            _descriptors: downloads.acquire_owned().await.ok(),
        }
    }

    /// The server of `url`.
    pub(crate) fn host(&self, url: &Url) -> Arc<Host> {
        let host = self.network.host(url);
        if let Some(count) = self.chosen_workers() {
            host.allow_connections(count);
        }
        host
    }

    /// How long a connection may be silent.
    pub(crate) fn patience(&self) -> Duration {
        self.options().stall_timeout.min(MAX_PATIENCE)
    }

    pub(crate) fn options(&self) -> &ClientOptions {
        &self.network.options
    }

    pub(crate) fn notify(&self, event: Event<'_>) {
        if let Some(observer) = &self.observer {
            observer.notify(event);
        }
    }

    pub(crate) fn warn(&self, message: impl fmt::Display) {
        self.notify(Event::Warning(&message.to_string()));
    }

    /// Fails if the job is to stop.
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.stop.is_cancelled() {
            return Err(self.stop_reason());
        }
        Ok(())
    }

    fn stop_reason(&self) -> Error {
        if self.cancellation.is_cancelled() {
            Error::Interrupted
        } else {
            Error::Cancelled
        }
    }

    /// Blocks for `duration`, or until the job is to stop.
    pub(crate) fn sleep(&self, duration: Duration) -> Result<(), Error> {
        // Polling needs no runtime, which a job on local files should not have to start.
        let started = Instant::now();
        loop {
            self.check()?;
            let left = duration.saturating_sub(started.elapsed());
            if left.is_zero() {
                return Ok(());
            }
            thread::sleep(left.min(POLL_INTERVAL));
        }
    }

    /// Awaits `work`, and drops it as soon as the job is to stop.
    pub(crate) async fn unless_stopped<T>(
        &self,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        match self.stop.0.run_until_cancelled(work).await {
            Some(result) => result,
            None => Err(self.stop_reason()),
        }
    }

    /// Runs `work` on the client's runtime, and blocks until it is done.
    ///
    /// The calling thread only waits, so it does not matter whether it belongs to another runtime.
    pub(crate) fn block_on<T: Send + 'static>(
        &self,
        work: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, Error> {
        let task = self.network.runtime()?.spawn(work);
        Ok(wait_for(task))
    }
}

/// Blocks until `task` is done, and passes its panic on.
pub(crate) fn wait_for<T>(task: tokio::task::JoinHandle<T>) -> T {
    // Inside a caller's task, Tokio would otherwise make the handle yield to a scheduler that this
    // very call is blocking.
    task_result(pollster::block_on(unconstrained(task)))
}

/// Runs `work` on a thread that may block, so that the runtime goes on moving other files.
pub(crate) async fn off_runtime<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    task_result(tokio::task::spawn_blocking(work).await)
}

/// Does disk work on `size` bytes from within a task of the client's runtime. Small work runs right
/// there, since handing the runtime to another thread would cost more than the work.
pub(crate) fn disk_work<T>(size: Option<u64>, work: impl FnOnce() -> T) -> T {
    match size {
        Some(size) if size <= MAX_INLINE_SIZE => work(),
        _ => block_in_place(work),
    }
}

/// A task that is waited for is never aborted, and its runtime lives as long as its job. So it can
/// only have failed by a panic, such as in an observer.
pub(crate) fn task_result<T>(joined: Result<T, JoinError>) -> T {
    match joined {
        Ok(value) => value,
        Err(error) => panic::resume_unwind(error.into_panic()),
    }
}
