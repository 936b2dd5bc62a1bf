//! Runs reads side by side, since on a long link each one in a row costs a round trip.

pub(crate) use artifact_transfer::both;

/// Indexes are read on threads, each of which also parses what it has read. The client decides how
/// many of them a server gets at once.
const MAX_INDEX_THREADS: usize = 64;

/// How many threads read indexes for a caller who allows `workers` downloads.
pub(crate) fn index_threads(workers: usize) -> usize {
    workers.min(MAX_INDEX_THREADS)
}
