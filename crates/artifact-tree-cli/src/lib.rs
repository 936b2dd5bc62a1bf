//! The `artifact-tree` program.
//!
//! This crate has no API: link `artifact-tree`.

mod arguments;
mod commands;
mod text;

#[doc(hidden)]
pub fn run() -> std::process::ExitCode {
    let classify: cli_support::Classifier = cli_support::kinds_of!(artifact_tree::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
