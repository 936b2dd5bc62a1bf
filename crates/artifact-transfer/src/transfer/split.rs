//! Fetches a large file in ranges, over several connections and from several mirrors.
//!
//! One connection is often capped, by the server or by TCP over a long and lossy path. So a download
//! that is slow and has far to go keeps its first response, and starts further lanes beside it. The
//! servers' limiters decide how many of them really run.
//!
//! A lane that fails is not retried by itself. It gives its range back, and one lane fewer is kept
//! running. Only when none is left does the download as a whole fail and use up a try.

use std::{sync::Arc, time::Duration};

use futures_util::{FutureExt, StreamExt, future::BoxFuture, stream::FuturesUnordered};
use tokio::{
    task::{JoinHandle, spawn_blocking},
    time::{Instant, timeout},
};

use super::{
    lane::{Lane, LaneEnd, OpenResponse},
    meter::Meter,
    mirrors::Remote,
    split_file::SplitFile,
};
use crate::{
    Error,
    job::{Job, Slot, task_result},
};

const MAX_LANES: usize = 16;

/// How often progress is reported, the journal is saved and hashing catches up.
const TICK: Duration = Duration::from_millis(50);

/// Fetches what `split` lacks, and hashes it.
///
/// It also returns `Ok` with ranges still missing, if no server will send ranges. The file is then
/// hashed up to its first hole, and the caller goes on from there in one piece.
pub(super) async fn fetch_in_ranges(
    split: &Arc<SplitFile>,
    remotes: Vec<Remote>,
    first_response: Option<OpenResponse>,
    meter: &mut Meter<'_>,
) -> Result<(), Error> {
    let job = meter.job();
    let mut lanes = Lanes::new(job, split, remotes);
    if let Some(open) = first_response {
        lanes.take_over(open);
    }
    let mut hashing = Hashing {
        job,
        split,
        task: None,
    };

    while !split.claims().is_complete() {
        lanes.start_more();
        if lanes.running.is_empty() {
            match lanes.last_transient_error.take() {
                Some(error) => return Err(error),
                None => break,
            }
        }
        if let Ok(Some(end)) = timeout(TICK, lanes.running.next()).await {
            lanes.note_end(end)?;
        }

        let bytes_done = split.claims().bytes_done();
        meter.reach(bytes_done);
        split.save_journal();
        hashing.catch_up().await?;
    }

    drop(lanes);
    hashing.finish().await
}

/// The lanes of one file, and what their ends have taught.
struct Lanes<'a> {
    job: &'a Job,
    split: &'a SplitFile,
    /// The servers that are still asked for ranges.
    remotes: Vec<Remote>,
    running: FuturesUnordered<BoxFuture<'a, LaneEnd>>,
    /// How many lanes should be running.
    wanted: usize,
    /// One for each lane but the first, which uses the file's own.
    extra_slots: Vec<Slot>,
    /// Slots that are waited for, in one queue with the files that have not started.
    awaited_slots: FuturesUnordered<BoxFuture<'a, Slot>>,
    /// Set when a lane crawled. Its successor may be as slow, since the line may be the cause.
    has_dropped_crawler: bool,
    last_transient_error: Option<Error>,
}

impl<'a> Lanes<'a> {
    fn new(job: &'a Job, split: &'a SplitFile, remotes: Vec<Remote>) -> Self {
        Self {
            job,
            split,
            remotes,
            running: FuturesUnordered::new(),
            wanted: MAX_LANES,
            extra_slots: Vec::new(),
            awaited_slots: FuturesUnordered::new(),
            has_dropped_crawler: false,
            last_transient_error: None,
        }
    }

    fn new_lane(&mut self) -> Lane<'a> {
        let may_drop_crawler = !self.has_dropped_crawler;
        self.has_dropped_crawler = false;
        Lane {
            job: self.job,
            split: self.split,
            remotes: self.remotes.clone(),
            may_drop_crawler,
        }
    }

    /// The first claim starts where the open response has got to.
    fn take_over(&mut self, open: OpenResponse) {
        let Some((claim, range)) = self.split.claims().claim(Instant::now()) else {
            return;
        };
        // It is not known yet that the server sends ranges, so this response may be the only way.
        let lane = Lane {
            may_drop_crawler: false,
            ..self.new_lane()
        };
        self.running
            .push(lane.take_over(open, claim, range.start).boxed());
    }

    fn start_more(&mut self) {
        let has_work = self.split.claims().has_work(Instant::now());

        if has_work && !self.remotes.is_empty() {
            self.collect_slots();
            while self.running.len() < self.wanted.min(1 + self.extra_slots.len()) {
                let lane = self.new_lane();
                self.running.push(lane.fetch_range().boxed());
            }
        } else {
            self.awaited_slots.clear();
        }

        self.extra_slots
            .truncate(self.running.len().saturating_sub(1));
    }

    /// Asks for a slot for each lane that is wanted, and takes those that have been granted. It
    /// never waits, since with one worker none ever will be.
    fn collect_slots(&mut self) {
        while 1 + self.extra_slots.len() + self.awaited_slots.len() < self.wanted {
            self.awaited_slots.push(self.job.slot().boxed());
        }
        while let Some(Some(slot)) = self.awaited_slots.next().now_or_never() {
            self.extra_slots.push(slot);
        }
    }

    fn note_end(&mut self, end: LaneEnd) -> Result<(), Error> {
        match end {
            LaneEnd::Delivered => self.wanted = MAX_LANES.min(self.wanted + 1),
            LaneEnd::MetOtherLane => self.wanted = self.wanted.max(1),
            LaneEnd::Crawled => self.has_dropped_crawler = true,
            LaneEnd::Unsuitable(remote) => self.stop_asking(&remote),
            LaneEnd::Failed(_, error) if error.is_local() => return Err(error),
            LaneEnd::Failed(remote, error) => self.note_failure(&remote, error),
        }
        Ok(())
    }

    fn note_failure(&mut self, remote: &Remote, error: Error) {
        tracing::info!(%error, "a range failed");
        let is_transient = error.transient_url().is_some();
        let may_succeed_later = is_transient || remote.is_failure_behind_redirect(&error);
        let is_busy = matches!(error, Error::Status { .. }) && error.is_overload();
        let has_other_remote = self.remotes.iter().any(|other| other.index != remote.index);

        if !may_succeed_later || (has_other_remote && !is_busy) {
            self.stop_asking(remote);
        } else {
            self.wanted = self.wanted.saturating_sub(1);
        }
        if is_transient {
            self.last_transient_error = Some(error);
        }
    }

    fn stop_asking(&mut self, remote: &Remote) {
        tracing::info!(
            server = remote.host.origin(),
            "no more ranges are asked of this server"
        );
        self.remotes.retain(|other| other.index != remote.index);
        self.last_transient_error = None;
    }
}

/// Hashes the finished start of the file on another thread, while the lanes go on.
struct Hashing<'a> {
    job: &'a Job,
    split: &'a Arc<SplitFile>,
    task: Option<JoinHandle<Result<(), Error>>>,
}

impl Hashing<'_> {
    /// Starts on what has been finished meanwhile, unless the last part is still being hashed.
    async fn catch_up(&mut self) -> Result<(), Error> {
        if self.task.as_ref().is_some_and(|task| !task.is_finished()) {
            return Ok(());
        }
        self.wait().await?;

        let job = self.job.clone();
        let split = self.split.clone();
        self.task = Some(spawn_blocking(move || split.hash_finished_prefix(&job)));
        Ok(())
    }

    async fn wait(&mut self) -> Result<(), Error> {
        match self.task.take() {
            Some(task) => task_result(task.await),
            None => Ok(()),
        }
    }

    async fn finish(mut self) -> Result<(), Error> {
        self.wait().await?;
        self.catch_up().await?;
        self.wait().await
    }
}
