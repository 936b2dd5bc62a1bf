//! The `upstreams` program.

mod arguments;
mod commands;
mod report;
mod text;

fn main() -> std::process::ExitCode {
    let classify: cli_support::Classifier = cli_support::kinds_of!(upstreams_fetch::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
