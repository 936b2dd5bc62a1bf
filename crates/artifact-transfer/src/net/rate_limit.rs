//! A limit on bytes a second that many connections share.

use std::{num::NonZeroU64, sync::Mutex, time::Duration};

use tokio::time::Instant;

use crate::parallel::lock;

/// Timers fire late, and that must not cost bandwidth. A connection may catch up by this much.
const CATCH_UP: Duration = Duration::from_millis(20);

pub(super) struct RateLimit {
    bytes_per_second: NonZeroU64,
    /// When the bytes that have passed so far will have been paid for.
    paid_at: Mutex<Instant>,
}

impl RateLimit {
    pub(super) fn new(bytes_per_second: NonZeroU64) -> Self {
        Self {
            bytes_per_second,
            paid_at: Mutex::new(Instant::now()),
        }
    }

    /// The most bytes to move in one go, so that the flow is even.
    pub(super) fn piece_size(&self) -> usize {
        (self.bytes_per_second.get() / 50).clamp(256, 256 << 10) as usize
    }

    /// Counts `bytes` that have passed, and returns when their connection may go on.
    pub(super) fn charge(&self, bytes: usize) -> Instant {
        let cost = Duration::from_secs_f64(bytes as f64 / self.bytes_per_second.get() as f64);
        let now = Instant::now();
        let earliest = now.checked_sub(CATCH_UP).unwrap_or(now);

        let mut paid_at = lock(&self.paid_at);
        *paid_at = earliest.max(*paid_at) + cost;
        *paid_at
    }
}
