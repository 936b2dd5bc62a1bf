//! Blocking work on several threads.

use std::{
    panic,
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
};

/// Applies `work` to every item on up to `workers` threads, and returns the results in the order of
/// the items. The calling thread is one of the workers.
pub fn parallel_map<T: Sync, R: Send>(
    items: &[T],
    workers: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    // Gathering and sorting holds results three times over, so a long list goes in blocks.
    const BLOCK_SIZE: usize = 32_768;

    let mut results = Vec::with_capacity(items.len());
    for block in items.chunks(BLOCK_SIZE) {
        results.extend(map_block(block, workers, &work));
    }
    results
}

fn map_block<T: Sync, R: Send>(
    items: &[T],
    workers: usize,
    work: &(impl Fn(&T) -> R + Sync),
) -> Vec<R> {
    let next_index = AtomicUsize::new(0);
    let work_until_done = || {
        let mut results = Vec::new();
        loop {
            let index = next_index.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(index) else {
                return results;
            };
            results.push((index, work(item)));
        }
    };

    let mut results = thread::scope(|scope| {
        let mut helpers = Vec::new();
        for _ in 1..workers.min(items.len()) {
            // If the system refuses a thread, the others do its share.
            if let Ok(helper) = thread::Builder::new().spawn_scoped(scope, work_until_done) {
                helpers.push(helper);
            }
        }

        let mut results = work_until_done();
        for helper in helpers {
            match helper.join() {
                Ok(more) => results.extend(more),
                Err(payload) => panic::resume_unwind(payload),
            }
        }
        results
    });

    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Returns the results of `first` and `second`, which run at the same time. `first` stays on the
/// calling thread.
pub fn both<A, B: Send>(first: impl FnOnce() -> A, second: impl Fn() -> B + Sync) -> (A, B) {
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

/// How many threads can run at once.
pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Locks a mutex, also after a panic on another thread. That panic reaches the caller by itself.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
