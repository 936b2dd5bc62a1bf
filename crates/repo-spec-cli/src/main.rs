//! The `repo-spec` program.

mod arguments;
mod commands;

use clap::Parser;

fn main() -> std::process::ExitCode {
    cli_support::run(|| commands::run(arguments::Arguments::parse()))
}
