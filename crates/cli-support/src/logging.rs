//! Shows what the libraries log through `tracing`, for `-v` and `-vv`.

use std::io::{self, Write};

use clap::ArgMatches;
use tracing::Level;
use tracing_subscriber::{filter::Targets, fmt::time::uptime, prelude::*};

use crate::print::print_error_line;

/// The name of the flag in [`OutputArgs`](crate::OutputArgs).
pub(crate) const VERBOSE: &str = "verbose";

/// How the names of our own libraries start. Those of others might log headers, and so secrets.
const OUR_TARGETS: [&str; 7] = [
    "artifact_",
    "debian_",
    "mos_",
    "oci_",
    "productmd_",
    "repo_",
    "upstreams_",
];

pub(crate) fn start(matches: &ArgMatches) {
    let level = match verbosity(matches) {
        0 => return,
        1 => Level::INFO,
        _ => Level::DEBUG,
    };
    let filter = Targets::new().with_targets(OUR_TARGETS.map(|target| (target, level)));

    let lines = tracing_subscriber::fmt::layer()
        .with_timer(uptime())
        .with_target(false)
        .with_writer(|| StandardError);
    // A program that links this crate may have a subscriber of its own, which then stays.
    let _ = tracing_subscriber::registry()
        .with(lines)
        .with(filter)
        .try_init();
}

/// The flag may belong to the program or to any of its subcommands.
fn verbosity(matches: &ArgMatches) -> u8 {
    let here = match matches.try_get_one::<u8>(VERBOSE) {
        Ok(Some(count)) => *count,
        _ => 0,
    };
    match matches.subcommand() {
        Some((_, below)) => here.max(verbosity(below)),
        None => here,
    }
}

/// Prints above the progress bar. Each write is one whole event.
struct StandardError;

impl Write for StandardError {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        print_error_line(String::from_utf8_lossy(bytes).trim_end());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
