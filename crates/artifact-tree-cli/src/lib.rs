//! The `artifact-tree` program.

mod arguments;
mod commands;
mod text;

fn main() -> std::process::ExitCode {
    let classify: cli_support::Classifier = cli_support::kinds_of!(artifact_tree::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
