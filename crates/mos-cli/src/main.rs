//! The `mos` program.

mod arguments;
mod changelog;
mod commands;
mod release;
mod status;
mod version;

fn main() -> std::process::ExitCode {
    cli_support::run(|| commands::run(cli_support::parse_arguments()))
}
