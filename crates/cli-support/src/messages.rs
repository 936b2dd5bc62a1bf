//! Prints errors, warnings and hints to standard error, each as its reader needs it.

use std::{
    env,
    io::{self, IsTerminal, Write},
    sync::atomic::{AtomicUsize, Ordering},
};

use annotate_snippets::Level;
use clap::builder::styling::AnsiColor;

use crate::{
    place::{Place, github_annotation},
    print::{MAX_LINES, without_control_characters},
    settings, signals,
    status_area::print_above,
};

/// A snippet takes five lines of a terminal.
const MAX_SNIPPETS: usize = 10;

static ERRORS: AtomicUsize = AtomicUsize::new(0);
static WARNINGS: AtomicUsize = AtomicUsize::new(0);
static ANNOTATIONS: AtomicUsize = AtomicUsize::new(0);

#[derive(Clone, Copy)]
pub(crate) enum Severity {
    Error,
    Warning,
    Hint,
}

impl Severity {
    fn label(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Hint => "hint",
        }
    }

    /// Counts one more line, and returns how many came before it.
    fn count(self) -> usize {
        match self {
            Self::Error => ERRORS.fetch_add(1, Ordering::Relaxed),
            Self::Warning => WARNINGS.fetch_add(1, Ordering::Relaxed),
            Self::Hint => 0,
        }
    }
}

/// Gives a warning about the input or the result. With `--strict` it fails the run.
pub(crate) fn warn(text: &str, is_quiet: bool) {
    let is_strict = settings::is_strict();
    if is_strict {
        // What has not been committed yet must not be, since the run is to fail.
        signals::cancellation().cancel();
    }
    if is_strict || !is_quiet {
        print_labelled(Severity::Warning, text);
    }
}

/// Tells of a wait or another try. That says nothing against the result, so `--strict` lets it pass.
pub(crate) fn print_notice(text: &str) {
    for line in without_control_characters(text).lines() {
        print_plain(Severity::Warning, line);
    }
}

/// Whether `--strict` is given, and there has been a warning.
pub(crate) fn has_strict_failure() -> bool {
    settings::is_strict() && WARNINGS.load(Ordering::Relaxed) > 0
}

/// Prints lines to standard error, each with a label, so that `grep` finds all of them.
pub(crate) fn print_labelled(severity: Severity, text: &str) {
    for line in without_control_characters(text).lines() {
        let earlier = severity.count();
        if earlier >= MAX_LINES {
            continue;
        }

        if earlier >= MAX_SNIPPETS || !print_with_snippet(severity, line) {
            print_plain(severity, line);
        }
        if !matches!(severity, Severity::Hint) {
            annotate(severity, line);
        }
    }
}

/// Under GitHub Actions, shows a failure that a report lists as an annotation too. If `line` has the
/// form `FILE:LINE: text`, the annotation is shown at that place.
pub fn annotate_error(line: &str) {
    annotate(Severity::Error, line);
}

/// Does [`annotate_error`] for a finding that fails nothing.
pub fn annotate_warning(line: &str) {
    annotate(Severity::Warning, line);
}

fn annotate(severity: Severity, line: &str) {
    let is_on_github = env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true");
    // There is room for as many errors and warnings as are printed.
    if !is_on_github || ANNOTATIONS.fetch_add(1, Ordering::Relaxed) >= 2 * MAX_LINES {
        return;
    }

    // The runner reads both streams, and standard output may be JSON.
    let command = github_annotation(severity.label(), &without_control_characters(line));
    let _ = print_above(|| writeln!(io::stderr().lock(), "{command}"));
}

/// Says how many lines were left out.
pub(crate) fn sum_up() {
    let warnings = WARNINGS.load(Ordering::Relaxed).saturating_sub(MAX_LINES);
    if warnings > 0 {
        print_plain(Severity::Warning, &format!("and {warnings} more"));
    }

    let errors = ERRORS.load(Ordering::Relaxed).saturating_sub(MAX_LINES);
    if errors > 0 {
        let line = format!("and {errors} more; --format json lists them all");
        print_plain(Severity::Error, &line);
    }
}

fn print_plain(severity: Severity, line: &str) {
    let colour = match severity {
        Severity::Error => AnsiColor::Red,
        Severity::Warning => AnsiColor::Yellow,
        Severity::Hint => AnsiColor::Cyan,
    };
    let style = colour.on_default().bold();
    let label = severity.label();

    // If standard error cannot be written, there is nowhere left to say so.
    let _ = print_above(|| writeln!(anstream::stderr().lock(), "{style}{label}:{style:#} {line}"));
}

/// Returns whether it has printed the line.
fn print_with_snippet(severity: Severity, line: &str) -> bool {
    let level = match severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Hint => return false,
    };
    if !io::stderr().is_terminal() {
        return false;
    }
    let Some(snippet) = Place::in_text(line).and_then(|place| place.render(level, line)) else {
        return false;
    };

    let _ = print_above(|| writeln!(anstream::stderr().lock(), "{snippet}"));
    true
}
