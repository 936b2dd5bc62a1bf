//! The flags that decide how a run ends, wherever on the command line they stand.

use std::sync::OnceLock;

use clap::{ArgMatches, Command};

/// The names of the flags in [`OutputArgs`](crate::OutputArgs).
pub(crate) const FORMAT: &str = "format";
pub(crate) const STRICT: &str = "strict";

static SETTINGS: OnceLock<Settings> = OnceLock::new();

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    pub(crate) wants_json: bool,
    pub(crate) is_strict: bool,
}

pub(crate) fn remember(command: &Command, matches: &ArgMatches) {
    SETTINGS.get_or_init(|| Settings {
        wants_json: has_value(matches, FORMAT, "json"),
        is_strict: has_value(matches, STRICT, "true") && !has_own_strict(command, matches),
    });
}

pub(crate) fn get() -> Settings {
    SETTINGS.get().copied().unwrap_or_default()
}

/// A subcommand may have a `--strict` that is not the shared one, and that keeps its own meaning.
fn has_own_strict(command: &Command, matches: &ArgMatches) -> bool {
    let mut arguments = command.get_arguments();
    if arguments.any(|argument| argument.get_id() == STRICT && !argument.is_global_set()) {
        return true;
    }

    let Some((name, below)) = matches.subcommand() else {
        return false;
    };
    command
        .find_subcommand(name)
        .is_some_and(|subcommand| has_own_strict(subcommand, below))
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
