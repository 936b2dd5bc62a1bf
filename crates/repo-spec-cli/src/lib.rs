//! The `repo-spec` program.
//!
//! This crate has no API: link `repo-mirror` or `repo-spec`.

mod arguments;
mod commands;
mod input;
mod locks;

#[doc(hidden)]
pub fn run() -> std::process::ExitCode {
    let classify: cli_support::Classifier = cli_support::kinds_of!(repo_mirror::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
