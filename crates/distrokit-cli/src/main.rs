//! All programs in one executable, which goes by the name that it is called with.
//!
//! They share most of their code, so the release archive has this and a link for each name.

use std::{
    env,
    ffi::OsString,
    io,
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{Command, ExitCode},
};

use clap::{Parser, builder::PossibleValuesParser};

struct Program {
    name: &'static str,
    run: fn() -> ExitCode,
}

const fn program(name: &'static str, run: fn() -> ExitCode) -> Program {
    Program { name, run }
}

const PROGRAMS: [Program; 11] = [
    program("artifact-tree", artifact_tree_cli::run),
    program("deb-collections", debian_collections_cli::run),
    program("mos", mos_cli::run),
    program("oci-attach", oci_attach_cli::run),
    program("productmd", productmd_cli::productmd),
    program("productmd-downgrade", productmd_cli::productmd_downgrade),
    program("productmd-localize", productmd_cli::productmd_localize),
    program("productmd-upgrade", productmd_cli::productmd_upgrade),
    program("productmd-verify", productmd_cli::productmd_verify),
    program("repo-spec", repo_spec_cli::run),
    program("upstreams", upstreams_cli::run),
];

/// Runs any program of distrokit, as a link with that program's name does
#[derive(Parser)]
#[command(name = "distrokit", version, arg_required_else_help = true)]
#[command(after_help = "Example:
  distrokit productmd-localize https://cdn.example.com/compose --output local")]
struct Arguments {
    /// The program to run. All further words are its arguments
    #[arg(value_parser = PossibleValuesParser::new(PROGRAMS.map(|program| program.name)))]
    program: String,
}

fn main() -> ExitCode {
    let mut words = env::args_os();
    let called_as = PathBuf::from(words.next().unwrap_or_default());
    for program in PROGRAMS {
        if called_as.ends_with(program.name) {
            return (program.run)();
        }
    }

    // Only the first word is ours. A `--help` after it is for the program.
    let our_words = env::args_os().take(2);
    let name = Arguments::parse_from(our_words).program;
    let error = start_again_as(&name, words.skip(1));
    eprintln!("error: cannot start {name}: {error}");
    ExitCode::FAILURE
}

/// The programs read their name and their arguments from the process, so it is replaced by one that
/// has those. This returns only if that fails.
fn start_again_as(name: &str, arguments: impl Iterator<Item = OsString>) -> io::Error {
    match env::current_exe() {
        Ok(executable) => Command::new(executable).arg0(name).args(arguments).exec(),
        Err(error) => error,
    }
}
