//! The `upstreams` program.

mod arguments;
mod commands;
mod text;

use clap::Parser;

fn main() -> std::process::ExitCode {
    cli_support::run(|| commands::run(arguments::Arguments::parse()))
}
