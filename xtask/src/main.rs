//! The project's own tasks: `cargo xtask --help`.

mod bench;
mod chart;
mod dist;
mod programs;
mod schemas;
mod soak;
mod synthetic;

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};
use clap::Parser;

#[derive(Parser)]
enum Task {
    /// Write the JSON Schemas into schemas/
    Schemas {
        /// Fail if they differ from what is there, and write nothing
        #[arg(long)]
        check: bool,
    },
    /// Run the tests that need real peers or the corpus
    Interop {
        /// The folder of real files that docs/development.md describes
        corpus: PathBuf,
    },
    /// Time the programs beside their peers
    Bench(bench::BenchArgs),
    /// Draw the benchmarks' chart from their tables
    Chart,
    /// Run every writing command under kills, a full disk and a bad network
    Soak(soak::SoakArgs),
    /// Pack the programs, man pages, completions and schemas into target/dist
    Dist(dist::DistArgs),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Schemas { check } => schemas::run(check),
        Task::Interop { corpus } => {
            let corpus = corpus
                .canonicalize()
                .with_context(|| format!("cannot find the corpus {}", corpus.display()))?;
            let test = [
                "test",
                "--workspace",
                "--tests",
                "--features",
                "interop",
                "--",
                "interop::",
            ];
            succeed(cargo().args(test).env("DISTROKIT_CORPUS", corpus))
        }
        Task::Bench(args) => args.run(),
        Task::Chart => chart::run(),
        Task::Soak(args) => args.run(),
        Task::Dist(args) => args.run(),
    }
}

fn workspace() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

fn target() -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR").map_or_else(|| workspace().join("target"), PathBuf::from)
}

/// Makes a file, and the folders above it.
fn create(path: &Path) -> Result<fs::File> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    Ok(fs::File::create(path)?)
}

fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(workspace());
    // Build scripts watch these, and would run again for the values that `cargo run` has set.
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(|name| {
            name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")
        }) {
            command.env_remove(name);
        }
    }
    command
}

fn succeed(command: &mut Command) -> Result<()> {
    let status = command
        .status()
        .with_context(|| format!("cannot run {:?}", command.get_program()))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}
