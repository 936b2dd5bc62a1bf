//! Sends requests whose answers the caller judges, as an API needs.

use super::Client;
use crate::{
    Error, Event, Reply, Request,
    http::{SendOptions, exchange},
    transfer::Retry,
};

impl Client {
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
}
