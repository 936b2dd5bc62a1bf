//! The `mos` program.

mod arguments;
mod changelog;
mod commands;
mod context;
mod mirrors;
mod release;
mod root;
mod sources;
mod status;
mod text;
mod version;

fn main() -> std::process::ExitCode {
    cli_support::run(|| commands::run(cli_support::parse_arguments()))
}
