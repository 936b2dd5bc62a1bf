//! The `upstreams` program.
//!
//! This crate has no API: link `upstreams-fetch` or `upstreams-registry`.

mod arguments;
mod commands;
mod report;
mod text;

#[doc(hidden)]
pub fn run() -> std::process::ExitCode {
    let classify: cli_support::Classifier = cli_support::kinds_of!(upstreams_fetch::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
