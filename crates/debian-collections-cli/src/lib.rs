//! The `deb-collections` program.
//!
//! This crate has no API: link `debian-collections`.

mod arguments;
mod commands;
mod conversions;
mod names;
mod text;

#[doc(hidden)]
pub fn run() -> std::process::ExitCode {
    let classify: cli_support::Classifier = cli_support::kinds_of!(debian_collections::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
