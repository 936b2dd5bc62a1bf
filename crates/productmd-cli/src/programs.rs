//! The command line of each program.

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{Args, CommandFactory, Parser, Subcommand};
use cli_support::{NetworkArgs, OutputArgs, parse_arguments_among, run};

use crate::{Dialect, diff, downgrade, localize, publish, upgrade, verify};

const INPUT_HELP: &str =
    "A compose folder, a metadata folder or one file, by path or URL; or oci://host/name:tag";

#[derive(Args)]
struct Positional<T: Args> {
    #[arg(value_name = "INPUT", help = INPUT_HELP, required_unless_present = "input")]
    place: Option<PathBuf>,
    /// The same, as a flag
    #[arg(long, short, conflicts_with = "place")]
    input: Option<PathBuf>,
    #[command(flatten)]
    args: T,
}

impl<T: Args> Positional<T> {
    fn run<R>(self, run: impl FnOnce(T, &Path) -> R) -> R {
        run(self.args, &self.place.or(self.input).unwrap_or_default())
    }
}

fn parse_arguments<T: Parser>() -> T {
    let programs = || {
        vec![
            Productmd::command(),
            Upgrade::command(),
            Downgrade::command(),
            Localize::command(),
            Verify::command(),
        ]
    };
    parse_arguments_among(programs)
}

/// Works with ProductMD composes
#[derive(Parser)]
#[command(
    name = "productmd",
    version,
    after_help = "Example:\n  productmd localize https://cdn.example.com/compose --output local"
)]
struct Productmd {
    #[command(subcommand)]
    command: Command,
    // Each command reads these itself. Here they may also stand before it, as in the other programs.
    #[command(flatten)]
    _output: OutputArgs,
    #[command(flatten)]
    _network: NetworkArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Write a compose's metadata as format 2.0
    #[command(
        after_help = "Example:\n  productmd upgrade /mnt/compose --output v2 --base-url https://cdn.example.com/compose/"
    )]
    Upgrade(Positional<upgrade::UpgradeArgs>),
    /// Write a compose's metadata as format 1.2
    #[command(after_help = "Example:\n  productmd downgrade v2 --output v1")]
    Downgrade(Positional<downgrade::DowngradeArgs>),
    /// Make a verified local copy of a compose
    #[command(
        after_help = "Example:\n  productmd localize https://cdn.example.com/compose --output local"
    )]
    Localize(Positional<localize::LocalizeArgs>),
    /// Check a compose's metadata and files
    #[command(after_help = "Example:\n  productmd verify /mnt/compose --report report.json")]
    Verify(Positional<verify::VerifyArgs>),
    /// List the packages and images that differ between two composes
    #[command(after_help = "Example:\n  productmd diff yesterday https://cdn.example.com/compose")]
    Diff(diff::DiffArgs),
    /// Upload a compose on disk to an OCI registry
    #[command(
        after_help = "Example:\n  productmd publish /mnt/compose --to oci://registry.example.com/compose:44"
    )]
    Publish(Positional<publish::PublishArgs>),
}

pub fn productmd() -> ExitCode {
    run(|| match parse_arguments::<Productmd>().command {
        Command::Upgrade(own) => own.run(|args, input| args.run(input, Dialect::Python)),
        Command::Downgrade(own) => own.run(|args, input| args.run(input, Dialect::Python)),
        Command::Localize(own) => own.run(localize::LocalizeArgs::run),
        Command::Verify(own) => own.run(|args, input| args.run(input, Dialect::Python)),
        Command::Diff(args) => args.run(),
        Command::Publish(own) => own.run(publish::PublishArgs::run),
    })
}

/// Writes a compose's metadata as format 2.0
#[derive(Parser)]
#[command(name = "productmd-upgrade", version)]
#[command(
    after_help = "Example:\n  productmd-upgrade --input /mnt/compose --output v2 --base-url https://cdn.example.com/compose/ --compute-checksums"
)]
struct Upgrade {
    #[arg(long, short, help = INPUT_HELP)]
    input: PathBuf,
    #[command(flatten)]
    args: upgrade::UpgradeArgs,
}

pub fn productmd_upgrade() -> ExitCode {
    let Upgrade { input, args } = parse_arguments();
    run(|| args.run(&input, Dialect::Specification))
}

/// Writes a compose's metadata as format 1.2
#[derive(Parser)]
#[command(name = "productmd-downgrade", version)]
#[command(
    after_help = "Example:\n  productmd-downgrade --input https://cdn.example.com/compose --output local --download-artifacts"
)]
struct Downgrade {
    #[arg(long, short, help = INPUT_HELP)]
    input: PathBuf,
    #[command(flatten)]
    args: downgrade::DowngradeArgs,
}

pub fn productmd_downgrade() -> ExitCode {
    let Downgrade { input, args } = parse_arguments();
    run(|| args.run(&input, Dialect::Specification))
}

/// Makes a verified local copy of a compose
#[derive(Parser)]
#[command(name = "productmd-localize", version)]
#[command(
    after_help = "Example:\n  productmd-localize --input https://cdn.example.com/compose --output local --arch x86_64 --skip-existing"
)]
struct Localize {
    #[arg(long, short, help = INPUT_HELP)]
    input: PathBuf,
    #[command(flatten)]
    args: localize::LocalizeArgs,
}

pub fn productmd_localize() -> ExitCode {
    let Localize { input, args } = parse_arguments();
    run(|| args.run(&input))
}

/// Checks a compose's metadata and files
#[derive(Parser)]
#[command(name = "productmd-verify", version)]
#[command(after_help = "Example:\n  productmd-verify --compose /mnt/compose --report report.json")]
struct Verify {
    /// A compose folder, a metadata folder, one file or a .treeinfo, by path or URL
    #[arg(long, short, visible_alias = "input", visible_short_alias = 'i')]
    compose: PathBuf,
    #[command(flatten)]
    args: verify::VerifyArgs,
}

pub fn productmd_verify() -> ExitCode {
    let Verify { compose, args } = parse_arguments();
    run(|| args.run(&compose, Dialect::Specification))
}
