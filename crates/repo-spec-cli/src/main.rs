//! The `repo-spec` program.

mod arguments;
mod commands;
mod input;
mod locks;

fn main() -> std::process::ExitCode {
    cli_support::run(|| commands::run(cli_support::parse_arguments()))
}
