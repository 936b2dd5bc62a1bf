//! The `repo-spec` program.

mod arguments;
mod commands;
mod input;

fn main() -> std::process::ExitCode {
    cli_support::run(|| commands::run(cli_support::parse_arguments()))
}
