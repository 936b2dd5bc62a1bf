//! Decides whether a failed request is made again, and after what pause.

use std::time::Duration;

use tokio::time::Instant;
use url::Url;

use crate::{Error, job::Job, net::Host};

/// The pause doubles from this with each failure.
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const MAX_PAUSE: Duration = Duration::from_secs(30);

/// The tries that one request has had.
pub(crate) struct Retry {
    /// Failures that count against the limit, since the request last got further.
    failures: u32,
    /// When the last try failed, or else when the request was first wanted.
    since: Instant,
    has_had_benefit_of_doubt: bool,
}

impl Retry {
    pub(crate) fn new() -> Self {
        Self {
            failures: 0,
            since: Instant::now(),
            has_had_benefit_of_doubt: false,
        }
    }

    /// Gives back all tries, because the download has got further than before.
    pub(super) fn reset(&mut self) {
        self.failures = 0;
    }

    /// The pause before the next try, or `None` if `error` is final.
    pub(crate) fn pause_after(&mut self, job: &Job, error: &Error) -> Option<Duration> {
        let url = error.transient_url()?;
        let host = Url::parse(url).ok().map(|url| job.host(&url));

        let retry_after = match error {
            Error::Status { retry_after, .. } => retry_after.unwrap_or_default(),
            _ => Duration::ZERO,
        };
        if !Host::is_worth_waiting(retry_after) {
            return None;
        }

        // A file's own 500 says nothing of the server as a whole.
        let is_outage = error.is_overload() || matches!(error, Error::Connection { .. });
        let failed_host = if is_outage { host } else { None };
        if failed_host.as_ref().is_some_and(|host| host.is_down()) {
            return None;
        }

        let is_only_busy = error.is_overload()
            && failed_host
                .as_ref()
                .is_some_and(|host| self.is_serving(host));
        self.since = Instant::now();
        if is_only_busy {
            self.reset();
            return Some(backoff(0).max(retry_after));
        }

        if self.failures >= job.options().retries {
            if let Some(host) = failed_host {
                host.note_outage();
            }
            return None;
        }

        let pause = backoff(self.failures).max(retry_after);
        self.failures += 1;
        Some(pause)
    }

    /// Whether the server that turned this request away is serving others. Then it is only at its
    /// limit, and this request's turn will come.
    fn is_serving(&mut self, host: &Host) -> bool {
        if host.has_served_since(self.since) {
            return true;
        }

        // In the first burst, the refusals can arrive before any answer.
        if host.has_requests_in_flight() && !self.has_had_benefit_of_doubt {
            self.has_had_benefit_of_doubt = true;
            return true;
        }
        false
    }
}

fn backoff(failures: u32) -> Duration {
    let pause = FIRST_PAUSE
        .saturating_mul(1 << failures.min(16))
        .min(MAX_PAUSE);
    // The jitter keeps downloads that failed together from coming back together.
    pause.mul_f32(1.0 + fastrand::f32() / 4.0)
}
