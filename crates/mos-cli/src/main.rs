//! The `mos` program.

mod arguments;
mod changelog;
mod commands;
mod release;
mod status;
mod version;

use clap::Parser;

fn main() -> std::process::ExitCode {
    cli_support::run(|| commands::run(arguments::Arguments::parse()))
}
