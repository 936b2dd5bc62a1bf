//! The lines at the bottom of the terminal that are redrawn while work goes on.
//!
//! There is one terminal, so there is one area. All other output goes above it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};

static AREA: Mutex<Area> = Mutex::new(Area::Empty);

enum Area {
    Empty,
    Showing(ProgressBar),
    /// The program is ending, and nothing is drawn any more.
    Closed,
}

fn area() -> MutexGuard<'static, Area> {
    AREA.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The number of columns that a line may fill.
pub(crate) fn width() -> usize {
    let (_, columns) = console::Term::stderr().size();
    // Some terminals wrap as soon as the last column is written.
    usize::from(columns).saturating_sub(1)
}

pub(crate) fn show(lines: &[String]) {
    let mut area = area();
    if let Area::Empty = *area
        && let Ok(style) = ProgressStyle::with_template("{msg}")
    {
        *area = Area::Showing(ProgressBar::no_length().with_style(style));
    }
    if let Area::Showing(bar) = &*area {
        bar.set_message(lines.join("\n"));
    }
}

pub(crate) fn clear() {
    let mut area = area();
    if let Area::Showing(bar) = &*area {
        bar.finish_and_clear();
        *area = Area::Empty;
    }
}

pub(crate) fn close() {
    let mut area = area();
    if let Area::Showing(bar) = &*area {
        bar.finish_and_clear();
    }
    *area = Area::Closed;
}

/// Runs `print` with the area out of the way.
pub(crate) fn print_above<T>(print: impl FnOnce() -> T) -> T {
    let area = area();
    if let Area::Showing(bar) = &*area {
        return bar.suspend(print);
    }
    // Standard output may block on a pipe, and must not hold up standard error.
    drop(area);
    print()
}
