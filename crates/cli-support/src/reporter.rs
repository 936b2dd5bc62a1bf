//! Shows a client's events on standard error.

use std::{
    fmt,
    io::{self, IsTerminal},
    sync::{Arc, Mutex, MutexGuard, Once, PoisonError, Weak},
    thread,
    time::{Duration, Instant},
};

use artifact_transfer::{Error, Event, Observer};

use crate::{
    hints,
    messages::{self, print_notice},
    print::print_error_line,
    progress::Progress,
    status_area,
};

const REDRAW_INTERVAL: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// One broken connection can fail a hundred requests. Only this many are told of in one interval.
const MAX_RETRY_WARNINGS: u32 = 5;
const RETRY_WARNING_INTERVAL: Duration = Duration::from_secs(10);

/// Shows progress and warnings on standard error: bars on a terminal, an occasional line in a log.
pub struct Reporter {
    quiet: bool,
    /// Events only update this. A thread draws it, so the terminal never sets the pace of the work.
    progress: Arc<Mutex<Progress>>,
    drawing: Once,
    retry_warnings: Mutex<RetryWarnings>,
}

impl fmt::Debug for Reporter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Reporter")
            .field("quiet", &self.quiet)
            .finish_non_exhaustive()
    }
}

struct RetryWarnings {
    interval_start: Instant,
    count: u32,
}

impl Reporter {
    pub(crate) fn new(quiet: bool) -> Self {
        Self {
            quiet,
            progress: Arc::default(),
            drawing: Once::new(),
            retry_warnings: Mutex::new(RetryWarnings {
                interval_start: Instant::now(),
                count: 0,
            }),
        }
    }

    fn follow(&self, event: &Event<'_>) {
        self.drawing.call_once(|| {
            let progress = Arc::downgrade(&self.progress);
            // Without the thread there is no progress, which is no reason to stop the work.
            let _ = thread::Builder::new()
                .name("progress".to_owned())
                .spawn(move || keep_drawing(&progress));
        });

        let mut progress = lock(&self.progress);
        progress.follow(event);
        if progress.is_idle() {
            status_area::clear();
        }
    }

    fn warn_of_retry(&self, error: &Error, delay: Duration) {
        let mut warnings = lock(&self.retry_warnings);
        if warnings.interval_start.elapsed() >= RETRY_WARNING_INTERVAL {
            *warnings = RetryWarnings {
                interval_start: Instant::now(),
                count: 0,
            };
        }

        warnings.count += 1;
        if warnings.count <= MAX_RETRY_WARNINGS {
            print_notice(&format!("{error}; trying again in {delay:.1?}"));
        } else if warnings.count == MAX_RETRY_WARNINGS + 1 {
            print_notice("more requests are being tried again; -v lists them all");
        }
    }
}

impl Observer for Reporter {
    fn notify(&self, event: Event<'_>) {
        hints::note(&event);

        match event {
            Event::Warning(text) => messages::warn(text, self.quiet),
            _ if self.quiet => {}
            Event::Notice(text) => print_notice(text),
            Event::Retrying { error, delay } => self.warn_of_retry(error, delay),
            Event::Waiting(path) => print_notice(&format!(
                "another run is writing to {}; waiting for it",
                path.display()
            )),
            _ => self.follow(&event),
        }
    }
}

/// Runs until the reporter is dropped.
fn keep_drawing(progress: &Weak<Mutex<Progress>>) {
    let is_terminal = io::stderr().is_terminal();
    let mut logged_at = Instant::now();

    loop {
        thread::sleep(REDRAW_INTERVAL);
        let Some(progress) = progress.upgrade() else {
            return;
        };
        // The lock is held while drawing, so that no bar appears after its work has ended.
        let mut progress = lock(&progress);
        let now = Instant::now();
        progress.sample(now);

        if is_terminal {
            let lines = progress.terminal_lines(now, status_area::width());
            if !lines.is_empty() {
                status_area::show(&lines);
            }
        } else if now.duration_since(logged_at) >= LOG_INTERVAL
            && let Some(line) = progress.log_line()
        {
            print_error_line(line);
            logged_at = now;
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
