//! Notices a connection that still delivers, but so slowly that a new one would do better.
//!
//! That happens on a bad path through a load balancer, and with a mirror that is overrun. The stall
//! time-out never fires there, and one file would hold the whole run up.

use std::time::Duration;

use tokio::time::Instant;

use super::mirrors::Remote;
use crate::{http::Response, job::Job};

/// A connection below this, in bytes a second, is suspect whatever else is known.
const MIN_RATE: f64 = 32.0 * 1024.0;

/// How a connection is judged.
#[derive(Clone, Copy)]
pub(super) struct Strictness {
    /// The time over which its rate is measured.
    period: Duration,
    /// The part of the best total rate that it must reach. Twenty connections share that rate.
    min_share: f64,
}

impl Strictness {
    /// A new connection would go to the same server, and may well be no better.
    pub(super) const LENIENT: Self = Self {
        period: Duration::from_secs(4),
        min_share: 1.0 / 200.0,
    };

    /// Other mirrors or other connections can take the work over.
    pub(super) const STRICT: Self = Self {
        period: Duration::from_secs(1),
        min_share: 1.0 / 60.0,
    };
}

pub(super) struct CrawlWatch {
    strictness: Strictness,
    period_start: Instant,
    received_at_start: u64,
}

impl CrawlWatch {
    /// Returns `None` under a rate limit, where slowness is the user's wish.
    pub(super) fn new(job: &Job, response: &Response, strictness: Strictness) -> Option<Self> {
        if job.options().limit_rate.is_some() {
            return None;
        }
        Some(Self {
            strictness,
            period_start: Instant::now(),
            received_at_start: response.received_by_connection()?,
        })
    }

    /// Whether the connection has crawled through a whole period, and `bytes_left` would take long
    /// enough to make up for a new one. `remotes` gives the servers to compare it with.
    pub(super) fn is_crawling(
        &mut self,
        response: &Response,
        bytes_left: Option<u64>,
        remotes: impl FnOnce() -> Vec<Remote>,
    ) -> bool {
        let elapsed = self.period_start.elapsed();
        if elapsed < self.strictness.period {
            return false;
        }
        let Some(received) = response.received_by_connection() else {
            return false;
        };

        let rate = (received - self.received_at_start) as f64 / elapsed.as_secs_f64();
        self.period_start = Instant::now();
        self.received_at_start = received;

        let best_rate = remotes()
            .iter()
            .map(|remote| remote.host.best_rate())
            .fold(0.0, f64::max);
        let is_slow = rate < MIN_RATE.max(best_rate * self.strictness.min_share);
        let soon_done = rate * self.strictness.period.as_secs_f64();
        let is_nearly_done = bytes_left.is_some_and(|left| left as f64 <= soon_done);
        if !is_slow || is_nearly_done {
            return false;
        }

        tracing::info!(url = %response.shown_url(), bytes_per_second = rate as u64, "the connection crawls");
        true
    }
}
