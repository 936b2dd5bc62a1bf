//! The `oci-attach` program.

mod arguments;
mod commands;
mod moving;
mod session;
mod text;

fn main() -> std::process::ExitCode {
    cli_support::run(|| commands::run(cli_support::parse_arguments()))
}
