//! Runs requests side by side, until one fails.

use std::sync::atomic::{AtomicBool, Ordering};

use artifact_transfer::{AUTOMATIC_WORKERS, parallel_map};

use crate::{Error, repository::MAX_REQUESTS_AT_ONCE};

/// Applies `work` to the items in their order, and starts no further one after a failure.
///
/// The workers mostly wait: the client decides how many requests the registry gets at once.
pub(crate) fn try_all<T: Sync, R: Send>(
    items: &[T],
    workers: usize,
    work: impl Fn(&T) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, Error> {
    let threads = if workers >= AUTOMATIC_WORKERS {
        MAX_REQUESTS_AT_ONCE
    } else {
        workers
    };

    let has_failed = AtomicBool::new(false);
    let outcomes = parallel_map(items, threads, |item| {
        if has_failed.load(Ordering::Relaxed) {
            return None;
        }
        let outcome = work(item);
        has_failed.fetch_or(outcome.is_err(), Ordering::Relaxed);
        Some(outcome)
    });
    outcomes.into_iter().flatten().collect()
}
