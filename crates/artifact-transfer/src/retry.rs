//! When a failed request is made again, and after what pause.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use crate::{Client, Error, Event};

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(300);

pub(crate) fn is_passing_fault(status: u16) -> bool {
    matches!(status, 408 | 425 | 429 | 500 | 502..=504 | 520..=524)
}

pub(crate) struct Retry<'a> {
    client: &'a Client,
    stop: &'a AtomicBool,
    failures: u32,
}

impl<'a> Retry<'a> {
    pub(crate) fn new(client: &'a Client, stop: &'a AtomicBool) -> Self {
        Self {
            client,
            stop,
            failures: 0,
        }
    }

    /// A download that gets further each time does not use up its tries.
    pub(crate) fn forgive(&mut self) {
        self.failures = 0;
    }

    /// Pauses if another try is due, and otherwise gives the error back.
    pub(crate) fn after(&mut self, error: Error) -> Result<(), Error> {
        let asked = match &error {
            Error::Status {
                status,
                retry_after,
                ..
            } if is_passing_fault(*status) => *retry_after,
            Error::Connection { url, .. } if !self.client.http().is_given_up(url) => None,
            _ => return Err(error),
        };
        if self.failures >= self.client.options().retries
            || asked.is_some_and(|pause| pause > LONGEST_RETRY_AFTER)
        {
            if let Error::Connection { url, .. } = &error {
                self.client.http().note_outage(url);
            }
            return Err(error);
        }
        let backoff = FIRST_PAUSE
            .saturating_mul(1 << self.failures.min(16))
            .min(LONGEST_PAUSE);
        // The jitter keeps parallel downloads from coming back at once.
        let delay = backoff
            .mul_f32(1.0 + fastrand::f32() / 4.0)
            .max(asked.unwrap_or_default());
        self.failures += 1;
        self.client.notify(Event::Retrying {
            error: &error,
            delay,
        });
        let end = Instant::now() + delay;
        while let Some(left) = end.checked_duration_since(Instant::now()) {
            if self.stop.load(Ordering::Relaxed) {
                return Err(Error::Cancelled);
            }
            thread::sleep(left.min(Duration::from_millis(50)));
        }
        Ok(())
    }
}
