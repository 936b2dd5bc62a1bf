//! The caller's way to stop a job.

use tokio_util::sync::CancellationToken;

/// Stops the jobs of a [`Client`](crate::Client) from another thread. Clones share their state.
///
/// Downloads, pauses between tries and waits for a lock then end with
/// [`Error::Interrupted`](crate::Error::Interrupted). A tree is not committed, and its unfinished
/// downloads stay for the next run to resume.
///
/// ```
/// use artifact_transfer::{Cancellation, Client, ClientOptions, Error};
/// use std::time::Duration;
///
/// let cancellation = Cancellation::new();
/// let client = Client::new(ClientOptions::default())?.with_cancellation(&cancellation);
///
/// std::thread::spawn(move || cancellation.cancel());
///
/// let slept = client.sleep(Duration::from_secs(3600));
/// assert!(matches!(slept, Err(Error::Interrupted)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(pub(crate) CancellationToken);

impl Cancellation {
    /// A cancellation that has not been asked for yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks the jobs to stop, and returns at once. It cannot be taken back.
    pub fn cancel(&self) {
        self.0.cancel();
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    /// A cancellation that follows this one, and can also be cancelled alone.
    pub(crate) fn child(&self) -> Self {
        Self(self.0.child_token())
    }
}
