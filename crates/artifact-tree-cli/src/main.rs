//! The `artifact-tree` program.

mod arguments;
mod commands;
mod text;

fn main() -> std::process::ExitCode {
    cli_support::run_classified(cli_support::kinds_of!(artifact_tree::Error), || {
        commands::run(cli_support::parse_arguments())
    })
}
