//! Follows a client's events, and words the state of its work.
//!
//! ```text
//! Fetching ━━━━━━━─────────── 1204/3012 files, 212.40 MiB/654.10 MiB, 98.20 MiB/s, 5 seconds left
//!   Server/x86_64/iso/Demo-1.0-x86_64-dvd.iso    ━━━───────── 120.00 MiB/512.00 MiB
//! ```

use std::time::{Duration, Instant};

use artifact_transfer::Event;
use console::{Alignment, measure_text_width, pad_str};
use indicatif::{HumanBytes, HumanDuration};

use crate::{
    print::without_control_characters,
    time_left::{Amount, Speedometer},
};

/// In a batch, only a file of this size gets a line of its own.
const LARGE_FILE: u64 = 8 << 20;

/// A file that is done sooner than this would only flicker.
const MIN_AGE_TO_SHOW: Duration = Duration::from_millis(250);

const MAX_FILE_LINES: usize = 5;
const MAX_BAR_WIDTH: usize = 40;
const FILE_BAR_WIDTH: usize = 12;

/// A size for people, such as `1.50 GiB`.
pub fn human_bytes(bytes: u64) -> String {
    HumanBytes(bytes).to_string()
}

#[derive(Default)]
pub(crate) struct Progress {
    batch: Option<Batch>,
    /// The files that may get a line, the oldest first.
    running: Vec<RunningFile>,
}

struct Batch {
    activity: String,
    done: Amount,
    total: Amount,
    /// The part of `done` that an earlier run had left.
    resumed_bytes: u64,
    speedometer: Speedometer,
}

struct RunningFile {
    name: String,
    done: u64,
    size: Option<u64>,
    started: Instant,
}

impl Progress {
    pub(crate) fn is_idle(&self) -> bool {
        self.batch.is_none() && self.running.is_empty()
    }

    pub(crate) fn follow(&mut self, event: &Event<'_>) {
        match *event {
            Event::Started {
                activity,
                files,
                bytes,
            } => {
                self.batch = Some(Batch::new(
                    activity,
                    Amount { files, bytes },
                    Instant::now(),
                ));
            }
            Event::Finished => self.batch = None,
            Event::FileProgress {
                name, done, size, ..
            } => self.note_file(name, done, size),
            Event::FileFinished { name, .. } => self.running.retain(|file| file.name != name),
            _ => {
                if let Some(batch) = &mut self.batch {
                    batch.count(event);
                }
            }
        }
    }

    fn note_file(&mut self, name: &str, done: u64, size: Option<u64>) {
        if let Some(file) = self.running.iter_mut().find(|file| file.name == name) {
            file.done = done;
            file.size = size;
            return;
        }

        // Outside a batch the file is an index, and nothing else shows that work goes on.
        if self.batch.is_none() || size.unwrap_or(done) >= LARGE_FILE {
            self.running.push(RunningFile {
                name: name.to_owned(),
                done,
                size,
                started: Instant::now(),
            });
        }
    }

    /// Feeds the estimate of speed. It is called at a steady pace.
    pub(crate) fn sample(&mut self, now: Instant) {
        if let Some(batch) = &mut self.batch {
            let resumed = Amount {
                files: 0,
                bytes: batch.resumed_bytes,
            };
            batch.speedometer.record(now, batch.done.minus(resumed));
        }
    }

    /// The lines for a terminal of `width` columns.
    pub(crate) fn terminal_lines(&self, now: Instant, width: usize) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(batch) = &self.batch {
            lines.push(batch.terminal_line(width));
        }

        let prefix = if self.batch.is_some() {
            "  "
        } else {
            "Reading "
        };
        let mut files = self
            .running
            .iter()
            .filter(|file| now.duration_since(file.started) >= MIN_AGE_TO_SHOW);
        for file in files.by_ref().take(MAX_FILE_LINES) {
            lines.push(file.terminal_line(prefix, width));
        }
        let hidden = files.count();
        if hidden > 0 {
            lines.push(format!("  and {hidden} more"));
        }
        lines
    }

    /// One line for a log.
    pub(crate) fn log_line(&self) -> Option<String> {
        if let Some(batch) = &self.batch {
            return Some(format!("{}: {}", batch.activity, batch.figures()));
        }
        let file = self.running.first()?;
        Some(format!("Reading {}: {}", file.name, file.figures()))
    }
}

impl Batch {
    fn new(activity: &str, total: Amount, now: Instant) -> Self {
        Self {
            activity: activity.to_owned(),
            done: Amount::default(),
            total,
            resumed_bytes: 0,
            speedometer: Speedometer::new(now),
        }
    }

    fn count(&mut self, event: &Event<'_>) {
        match *event {
            Event::Grew(bytes) => self.total.bytes = self.total.bytes.saturating_add(bytes),
            Event::Advanced(bytes) => self.done.bytes = self.done.bytes.saturating_add(bytes),
            Event::Resumed { bytes, .. } => {
                self.resumed_bytes = self.resumed_bytes.saturating_add(bytes)
            }
            Event::FileDone => self.done.files += 1,
            _ => {}
        }
    }

    fn figures(&self) -> String {
        let mut figures = vec![format!("{}/{} files", self.done.files, self.total.files)];
        if self.total.bytes > 0 {
            figures.push(format!(
                "{}/{}",
                HumanBytes(self.done.bytes),
                HumanBytes(self.total.bytes)
            ));
            figures.push(format!(
                "{}/s",
                HumanBytes(self.speedometer.bytes_per_second())
            ));
        }
        if let Some(time_left) = self.speedometer.time_left(self.total.minus(self.done)) {
            // Near a standstill the estimate could overflow the formatter.
            let time_left = time_left.min(Duration::from_secs(1 << 31));
            figures.push(format!("{} left", HumanDuration(time_left)));
        }
        figures.join(", ")
    }

    fn terminal_line(&self, width: usize) -> String {
        /// The bar's width follows the longest figures, so that it does not jump as they change.
        const ROOM_FOR_FIGURES: usize = 72;

        let bar_width = width
            .saturating_sub(self.activity.len() + ROOM_FOR_FIGURES + 2)
            .min(MAX_BAR_WIDTH);
        let line = match (bar_width, self.total.bytes) {
            (0..5, _) => format!("{} {}", self.activity, self.figures()),
            (_, 0) => format!(
                "{} {} {}",
                self.activity,
                bar(self.done.files, self.total.files, bar_width),
                self.figures()
            ),
            _ => format!(
                "{} {} {}",
                self.activity,
                bar(self.done.bytes, self.total.bytes, bar_width),
                self.figures()
            ),
        };
        line.chars().take(width).collect()
    }
}

impl RunningFile {
    fn figures(&self) -> String {
        match self.size {
            Some(size) => format!("{}/{}", HumanBytes(self.done), HumanBytes(size)),
            None => HumanBytes(self.done).to_string(),
        }
    }

    fn terminal_line(&self, prefix: &str, width: usize) -> String {
        const ROOM_FOR_FIGURES: usize = 23;
        const MAX_NAME_WIDTH: usize = 72;

        let name_width = width
            .saturating_sub(prefix.len() + FILE_BAR_WIDTH + ROOM_FOR_FIGURES + 2)
            .min(MAX_NAME_WIDTH);
        let name = end_of(
            &without_control_characters(&self.name).replace('\n', " "),
            name_width,
        );
        let name = pad_str(&name, name_width, Alignment::Left, None);
        let bar = bar(self.done, self.size.unwrap_or(u64::MAX), FILE_BAR_WIDTH);

        let line = format!("{prefix}{name} {bar} {}", self.figures());
        line.chars().take(width).collect()
    }
}

fn bar(done: u64, total: u64, width: usize) -> String {
    let share = done as f64 / total.max(1) as f64;
    let filled = ((share * width as f64) as usize).min(width);
    "█".repeat(filled) + &"░".repeat(width - filled)
}

/// Shortens a path at its start, since its end is what tells it from others.
fn end_of(name: &str, width: usize) -> String {
    if measure_text_width(name) <= width {
        return name.to_owned();
    }
    for (start, _) in name.char_indices() {
        if measure_text_width(&name[start..]) < width {
            return format!("…{}", &name[start..]);
        }
    }
    String::new()
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use artifact_transfer::Event;

    use super::{Amount, Batch, Progress};

    /// A batch of 4 files and 40 MiB, of which a quarter took ten seconds.
    fn quarter_done() -> (Progress, Instant) {
        let start = Instant::now();
        let batch = Batch::new(
            "Fetching",
            Amount {
                files: 4,
                bytes: 40 << 20,
            },
            start,
        );
        let mut progress = Progress {
            batch: Some(batch),
            running: Vec::new(),
        };
        progress.follow(&Event::Advanced(10 << 20));
        progress.follow(&Event::FileDone);

        let now = start + Duration::from_secs(10);
        progress.sample(now);
        (progress, now)
    }

    #[test]
    fn a_log_line_has_bytes_rate_and_time_left() {
        let (progress, _) = quarter_done();

        assert_eq!(
            progress.log_line().unwrap(),
            "Fetching: 1/4 files, 10.00 MiB/40.00 MiB, 1.00 MiB/s, 30 seconds left"
        );
    }

    #[test]
    fn only_large_files_get_a_line_in_a_batch_and_every_line_fits() {
        let (mut progress, now) = quarter_done();
        progress.note_file("Packages/small.rpm", 1, Some(2));
        progress.note_file(
            &format!("{}/large.iso", "folder".repeat(20)),
            15 << 20,
            Some(30 << 20),
        );

        let lines = progress.terminal_lines(now, 60);

        assert_eq!(lines.len(), 2);
        assert_eq!(
            lines[1],
            "  …lderfolder/large.iso ██████░░░░░░ 15.00 MiB/30.00 MiB"
        );
        for width in 0..130 {
            let longest = progress
                .terminal_lines(now, width)
                .iter()
                .map(|line| line.chars().count())
                .max();
            assert!(longest.unwrap() <= width, "{width}");
        }
    }

    #[test]
    fn an_index_is_shown_before_any_batch() {
        let mut progress = Progress::default();
        progress.note_file("https://example.com/rpms.json", 1024, None);

        assert_eq!(
            progress.log_line().unwrap(),
            "Reading https://example.com/rpms.json: 1.00 KiB"
        );
    }
}
