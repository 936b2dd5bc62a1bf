//! The `oci-attach` program.
//!
//! This crate has no API: link `oci-attach`.

mod arguments;
mod commands;
mod moving;
mod session;
mod text;

#[doc(hidden)]
pub fn run() -> std::process::ExitCode {
    let classify: cli_support::Classifier =
        cli_support::kinds_of!(oci_attach::Error, productmd_localize::Error);
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
