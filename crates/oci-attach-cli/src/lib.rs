//! The `oci-attach` program.

mod arguments;
mod commands;
mod moving;
mod session;
mod text;

fn main() -> std::process::ExitCode {
    let classify: cli_support::Classifier =
        cli_support::kinds_of!(oci_attach::Error, productmd_localize::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
