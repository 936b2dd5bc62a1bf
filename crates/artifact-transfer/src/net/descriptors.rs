//! Keeps a client within the process's limit on open files.

use std::sync::Arc;

use rustix::process::{Resource, getrlimit};
use tokio::sync::Semaphore;

/// Left for the rest of the program: locks, indexes, name lookups and the runtime itself.
const RESERVED: u64 = 24;

/// More than any job has use for.
const MAX_SHARE: u64 = 4096;

/// The free descriptors, in three equal shares: files being written, their connections, and idle
/// connections.
pub(crate) struct Descriptors {
    /// The size of one share.
    pub(crate) share: usize,
    /// A download holds one of these for its file and its connection.
    pub(crate) downloads: Arc<Semaphore>,
    pub(crate) idle_connections: Arc<Semaphore>,
}

impl Descriptors {
    pub(super) fn measure() -> Self {
        let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
        let in_use = std::fs::read_dir("/dev/fd").map_or(0, Iterator::count) as u64;

        let free = limit.saturating_sub(in_use + RESERVED);
        let share = (free / 3).clamp(1, MAX_SHARE) as usize;
        Self {
            share,
            downloads: Arc::new(Semaphore::new(share)),
            idle_connections: Arc::new(Semaphore::new(share)),
        }
    }
}
