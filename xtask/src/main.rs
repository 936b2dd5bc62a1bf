//! The project's own tasks: `cargo xtask --help`.

mod api;
mod bench;
mod chart;
mod dist;
mod programs;
mod schemas;
mod soak;
mod synthetic;
mod workspace;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Parser;

#[derive(Parser)]
enum Task {
    /// Write the JSON Schemas into schemas/
    Schemas {
        /// Fail if they differ from what is there, and write nothing
        #[arg(long)]
        check: bool,
    },
    /// Check that no library has broken the API of the latest release
    Api,
    /// Run the tests that need real peers or the corpus
    Interop {
        /// The folder of real files that docs/development.md describes. Without it, the tests that
        /// need it are left out
        corpus: Option<PathBuf>,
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
        Task::Api => api::check(),
        Task::Interop { corpus } => run_interop_tests(corpus.as_deref()),
        Task::Bench(arguments) => arguments.run(),
        Task::Chart => chart::run(),
        Task::Soak(arguments) => arguments.run(),
        Task::Dist(arguments) => arguments.run(),
    }
}

fn run_interop_tests(corpus: Option<&Path>) -> Result<()> {
    let mut command = workspace::cargo();
    command.args(["test", "--workspace", "--tests", "--features", "interop"]);
    command.args(["--no-fail-fast", "--", "interop::"]);

    let Some(corpus) = corpus else {
        // Each test that reads the corpus has this word in its name, or in that of its module.
        workspace::run(command.args(["--skip", "corpus"]))?;
        println!(
            "Left out: the tests with `corpus` in their names, which read other projects' real \
             files. docs/development.md says where those come from."
        );
        return Ok(());
    };

    // Each test runs in the folder of its crate, so a relative path would not do.
    let corpus = corpus
        .canonicalize()
        .with_context(|| format!("cannot find the corpus {}", corpus.display()))?;
    workspace::run(command.env("DISTROKIT_CORPUS", corpus))
}
