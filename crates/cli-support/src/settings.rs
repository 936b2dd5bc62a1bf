//! The flags that decide how a run ends, wherever on the command line they stand.

use std::sync::atomic::{AtomicBool, Ordering};

use clap::ArgMatches;

/// The names of the flags in [`OutputArgs`](crate::OutputArgs).
pub(crate) const FORMAT: &str = "format";
pub(crate) const STRICT: &str = "strict";

static WANTS_JSON: AtomicBool = AtomicBool::new(false);
static IS_STRICT: AtomicBool = AtomicBool::new(false);

pub(crate) fn remember(matches: &ArgMatches) {
    WANTS_JSON.store(has_value(matches, FORMAT, "json"), Ordering::Relaxed);
    IS_STRICT.store(has_value(matches, STRICT, "true"), Ordering::Relaxed);
}

pub(crate) fn wants_json() -> bool {
    WANTS_JSON.load(Ordering::Relaxed)
}

pub(crate) fn is_strict() -> bool {
    IS_STRICT.load(Ordering::Relaxed)
}

/// Keeps warnings from failing the run, for a command whose `--strict` concerns only its report.
pub fn let_warnings_pass() {
    IS_STRICT.store(false, Ordering::Relaxed);
}

/// The flag may belong to the program or to any of its subcommands.
fn has_value(matches: &ArgMatches, flag: &str, wanted: &str) -> bool {
    if let Ok(Some(mut values)) = matches.try_get_raw(flag)
        && values.any(|value| value == wanted)
    {
        return true;
    }
    matches
        .subcommand()
        .is_some_and(|(_, below)| has_value(below, flag, wanted))
}
