//! Runs reads side by side, since on a long link each one in a row costs a round trip.

use std::{panic, thread};

/// Indexes are read on threads, each of which also parses what it has read. The client decides how
/// many of them a server gets at once.
const MAX_INDEX_THREADS: usize = 64;

/// How many threads read indexes for a caller who allows `workers` downloads.
pub(crate) fn index_threads(workers: usize) -> usize {
    workers.min(MAX_INDEX_THREADS)
}

/// Returns the results of `first` and `second`, which run at the same time.
pub(crate) fn both<A, B: Send>(first: impl FnOnce() -> A, second: impl Fn() -> B + Sync) -> (A, B) {
    thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, &second);
        let first_result = first();

        let second_result = match helper {
            Ok(helper) => helper
                .join()
                .unwrap_or_else(|payload| panic::resume_unwind(payload)),
            // If the system refuses a thread, the two run one after the other.
            Err(_) => second(),
        };
        (first_result, second_result)
    })
}
