//! The `mos` program.
//!
//! This crate has no API: link `mos-release` or `mos-versioning`.

mod annotations;
mod arguments;
mod changelog;
mod commands;
mod context;
mod mirrors;
mod release;
mod root;
mod sources;
mod status;
mod text;
mod version;

#[doc(hidden)]
pub fn run() -> std::process::ExitCode {
    let classify: cli_support::Classifier = cli_support::kinds_of!(
        mos_release::Error,
        mos_versioning::Error,
        debian_collections::Error,
        mos_release::RepositoryError
    );
    cli_support::run_classified(classify, || commands::run(cli_support::parse_arguments()))
}
