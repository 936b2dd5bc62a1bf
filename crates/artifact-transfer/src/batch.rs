//! Runs the work on many files.
//!
//! Each file starts on a plain thread, where all that needs only the disk is done. A file that
//! needs a server then moves to the client's runtime. So hashing a reused image never holds up a
//! download, and a file that waits for its server costs no thread.

use std::{collections::BTreeMap, sync::OnceLock};

use tokio::{
    sync::mpsc::{self, UnboundedReceiver},
    task::JoinSet,
};

use crate::{
    job::{Job, task_result, wait_for},
    parallel::{cores, parallel_map},
};

/// How many threads do local work if the caller has not said. More than the cores, since they also
/// wait for the disk.
const MIN_LOCAL_THREADS: usize = 4;
const MAX_LOCAL_THREADS: usize = 16;

/// How far a file has got without a server.
pub(crate) enum Step<Pending, Output> {
    Done(Output),
    /// Only for a job whose runtime has been started.
    Download(Pending),
}

/// Runs `start` for each of `count` files, and `download` for those that need it. Returns their
/// outputs in order.
pub(crate) fn run_batch<Pending, Output, Download>(
    job: &Job,
    count: usize,
    start: impl Fn(usize) -> Step<Pending, Output> + Sync,
    download: impl Fn(Pending) -> Download + Clone + Send + Sync + 'static,
) -> Vec<Output>
where
    Pending: Send + 'static,
    Output: Send + 'static,
    Download: Future<Output = Output> + Send + 'static,
{
    // The queue and its task are made for the first download, since many batches have none.
    let downloads = OnceLock::new();
    let start_downloads = || {
        let runtime = job.network.runtime().ok()?;
        let (queue, queued) = mpsc::unbounded_channel();
        Some((
            queue,
            runtime.spawn(dispatch(job.clone(), queued, download.clone())),
        ))
    };

    let indexes: Vec<usize> = (0..count).collect();
    let mut outputs = parallel_map(&indexes, local_threads(job), |&index| match start(index) {
        Step::Done(output) => Some(output),
        Step::Download(pending) => {
            if let Some((queue, _)) = downloads.get_or_init(start_downloads) {
                // The receiver is gone only after a panic, which `wait_for` passes on.
                let _ = queue.send((index, pending));
            }
            None
        }
    });

    if let Some(Some((queue, dispatcher))) = downloads.into_inner() {
        drop(queue);
        for (index, output) in wait_for(dispatcher) {
            outputs[index] = Some(output);
        }
    }
    outputs.into_iter().flatten().collect()
}

fn local_threads(job: &Job) -> usize {
    let wanted = match job.chosen_workers() {
        Some(workers) => workers,
        None => cores().clamp(MIN_LOCAL_THREADS, MAX_LOCAL_THREADS),
    };
    wanted.min(job.network.descriptors().share)
}

/// Starts each download as soon as there is a slot for it, in the order of the batch.
async fn dispatch<Pending, Output, Download>(
    job: Job,
    mut queued: UnboundedReceiver<(usize, Pending)>,
    download: impl Fn(Pending) -> Download,
) -> Vec<(usize, Output)>
where
    Output: Send + 'static,
    Download: Future<Output = Output> + Send + 'static,
{
    let mut running = JoinSet::new();
    let mut outputs = Vec::new();

    // Threads fill the queue in any order, and the large files at the start must not end up last.
    let mut waiting = BTreeMap::new();

    loop {
        if waiting.is_empty() {
            let Some((index, pending)) = queued.recv().await else {
                break;
            };
            waiting.insert(index, pending);
        }
        let slot = job.stop.0.run_until_cancelled(job.slot()).await;

        while let Ok((index, pending)) = queued.try_recv() {
            waiting.insert(index, pending);
        }
        let Some((index, pending)) = waiting.pop_first() else {
            break;
        };
        let Some(slot) = slot else {
            // The download only has to notice that it is stopped, which needs no task.
            outputs.push((index, download(pending).await));
            continue;
        };

        let downloading = download(pending);
        running.spawn(async move {
            let output = downloading.await;
            drop(slot);
            (index, output)
        });

        // A finished task keeps its memory until it is joined.
        while let Some(joined) = running.try_join_next() {
            outputs.push(task_result(joined));
        }
    }

    while let Some(joined) = running.join_next().await {
        outputs.push(task_result(joined));
    }
    outputs
}
