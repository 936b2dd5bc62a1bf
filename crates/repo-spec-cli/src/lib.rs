//! The `repo-spec` program.

mod arguments;
mod commands;
mod input;
mod locks;

fn main() -> std::process::ExitCode {
    let classify: cli_support::Classifier = cli_support::kinds_of!(repo_mirror::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
