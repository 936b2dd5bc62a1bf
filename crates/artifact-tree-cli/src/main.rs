//! The `artifact-tree` program.

mod arguments;
mod commands;
mod text;

fn main() -> std::process::ExitCode {
    cli_support::run(|| commands::run(cli_support::parse_arguments()))
}
