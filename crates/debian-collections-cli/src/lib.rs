//! The `deb-collections` program.

mod arguments;
mod commands;
mod conversions;
mod names;
mod text;

fn main() -> std::process::ExitCode {
    let classify: cli_support::Classifier = cli_support::kinds_of!(debian_collections::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
