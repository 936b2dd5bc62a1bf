use std::{
    io::{self, IsTerminal},
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use artifact_transfer::{Event, Observer};
use indicatif::{HumanBytes, HumanDuration, ProgressBar, ProgressStyle};

use crate::output::{print_error_line, print_labelled};

const BAR: &str =
    "{prefix} {wide_bar} {msg} files, {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left";
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// A size for people, such as `1.50 GiB`.
pub fn human_bytes(bytes: u64) -> String {
    HumanBytes(bytes).to_string()
}

/// Shows progress and warnings on standard error: a bar on a terminal, an occasional line in a log.
pub struct Reporter {
    quiet: bool,
    batch: Mutex<Option<Batch>>,
}

struct Batch {
    activity: String,
    /// Each is what is done, and the total.
    files: (u64, u64),
    bytes: (u64, u64),
    started: Instant,
    logged: Instant,
    bar: Option<ProgressBar>,
}

impl Reporter {
    pub(crate) fn new(quiet: bool) -> Self {
        Self {
            quiet,
            batch: Mutex::default(),
        }
    }

    fn batch(&self) -> MutexGuard<'_, Option<Batch>> {
        self.batch.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn warn(&self, text: &str) {
        match self.batch().as_ref().and_then(|batch| batch.bar.as_ref()) {
            Some(bar) => bar.suspend(|| print_labelled("warning", text)),
            None => print_labelled("warning", text),
        }
    }

    fn update(&self, change: impl FnOnce(&mut Batch)) {
        if let Some(batch) = &mut *self.batch() {
            change(batch);
            batch.show();
        }
    }
}

impl Observer for Reporter {
    fn notify(&self, event: Event<'_>) {
        match event {
            _ if self.quiet => {}
            Event::Started {
                activity,
                files,
                bytes,
            } => *self.batch() = Some(Batch::new(activity, files, bytes)),
            Event::Grew(bytes) => {
                self.update(|batch| batch.bytes.1 = batch.bytes.1.saturating_add(bytes))
            }
            Event::Advanced(bytes) => {
                self.update(|batch| batch.bytes.0 = batch.bytes.0.saturating_add(bytes))
            }
            Event::FileDone => self.update(|batch| batch.files.0 += 1),
            Event::Finished => self
                .batch()
                .take()
                .and_then(|batch| batch.bar)
                .iter()
                .for_each(ProgressBar::finish_and_clear),
            Event::Retrying { error, delay } => {
                self.warn(&format!("{error}; trying again in {delay:.1?}"))
            }
            Event::Waiting(path) => self.warn(&format!(
                "another run is writing to {}; waiting for it",
                path.display()
            )),
            Event::Warning(text) => self.warn(text),
            _ => {}
        }
    }
}

impl Batch {
    fn new(activity: &str, files: u64, bytes: u64) -> Self {
        let bar = ProgressStyle::with_template(BAR)
            .ok()
            .filter(|_| io::stderr().is_terminal())
            .map(|style| {
                let bar = ProgressBar::new(bytes)
                    .with_style(style)
                    .with_prefix(activity.to_owned())
                    .with_message(format!("0/{files}"));
                bar.enable_steady_tick(Duration::from_millis(200));
                bar
            });
        let now = Instant::now();
        Self {
            activity: activity.to_owned(),
            files: (0, files),
            bytes: (0, bytes),
            started: now,
            logged: now,
            bar,
        }
    }

    fn show(&mut self) {
        let Self { files, bytes, .. } = *self;
        match &self.bar {
            Some(bar) => {
                bar.set_length(bytes.1);
                bar.set_position(bytes.0);
                bar.set_message(format!("{}/{}", files.0, files.1));
            }
            None if self.logged.elapsed() >= LOG_INTERVAL => {
                self.logged = Instant::now();
                print_error_line(log_line(
                    &self.activity,
                    files,
                    bytes,
                    self.started.elapsed(),
                ));
            }
            None => {}
        }
    }
}

fn log_line(activity: &str, files: (u64, u64), bytes: (u64, u64), elapsed: Duration) -> String {
    let rate = (bytes.0 / elapsed.as_secs().max(1)).max(1);
    let left = HumanDuration(
        Duration::from_secs(bytes.1.saturating_sub(bytes.0) / rate)
            .min(Duration::from_secs(1 << 31)),
    );
    let [done, total, rate] = [bytes.0, bytes.1, rate].map(HumanBytes);
    format!(
        "{activity}: {}/{} files, {done}/{total}, {rate}/s, {left} left",
        files.0, files.1
    )
}

#[test]
fn a_log_line_has_bytes_rate_and_time_left() {
    let line = log_line(
        "Fetching",
        (1, 4),
        (10 << 20, 40 << 20),
        Duration::from_secs(10),
    );
    assert_eq!(
        line,
        "Fetching: 1/4 files, 10.00 MiB/40.00 MiB, 1.00 MiB/s, 30 seconds left"
    );
}
