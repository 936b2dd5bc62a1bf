//! The flags that decide how a run ends, wherever on the command line they stand.

use std::sync::OnceLock;

use clap::ArgMatches;

/// The names of the flags in [`OutputArgs`](crate::OutputArgs).
pub(crate) const FORMAT: &str = "format";
pub(crate) const STRICT: &str = "strict";

static SETTINGS: OnceLock<Settings> = OnceLock::new();

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    pub(crate) wants_json: bool,
    pub(crate) is_strict: bool,
}

pub(crate) fn remember(matches: &ArgMatches) {
    SETTINGS.get_or_init(|| Settings {
        wants_json: has_value(matches, FORMAT, "json"),
        is_strict: has_value(matches, STRICT, "true"),
    });
}

pub(crate) fn get() -> Settings {
    SETTINGS.get().copied().unwrap_or_default()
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
