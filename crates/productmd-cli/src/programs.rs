//! The command line of each program.

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::Result;
use clap::{Args, CommandFactory, Parser, Subcommand};
use cli_support::{
    NetworkArgs, OutputArgs, Verdict, kinds_of, parse_arguments_among, run_classified,
};

use crate::{
    dialect::Dialect, diff::DiffArgs, downgrade::DowngradeArgs, images::ImagesArgs, info::InfoArgs,
    localize::LocalizeArgs, publish::PublishArgs, sign::SignComposeArgs, upgrade::UpgradeArgs,
    verify::VerifyArgs,
};

const INPUT_HELP: &str = "The path or URL of a compose, of its metadata folder or of one metadata \
                          file, or a reference such as oci://host/name:tag";

/// Knowing all five programs lets any of them write the manual pages and completions of the others.
fn parse_arguments<T: Parser>() -> T {
    parse_arguments_among(|| {
        vec![
            Productmd::command(),
            Upgrade::command(),
            Downgrade::command(),
            Localize::command(),
            Verify::command(),
        ]
    })
}

/// Copies, checks, converts, compares, signs and publishes ProductMD composes
#[derive(Parser)]
#[command(name = "productmd", version)]
#[command(after_help = "Example:
  productmd localize https://cdn.example.com/compose --output local")]
struct Productmd {
    #[command(subcommand)]
    command: Command,

    // Each command reads these itself. They are here so that they may also stand before it, as in
    // the other programs.
    #[command(flatten)]
    _output: OutputArgs,

    #[command(flatten)]
    _network: NetworkArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Write a compose's metadata as format 2.0
    #[command(after_help = "Example:
  productmd upgrade /mnt/compose --output v2 --base-url https://cdn.example.com/compose/")]
    Upgrade(WithInput<UpgradeArgs>),

    /// Write a compose's metadata as format 1.2
    #[command(after_help = "Example:
  productmd downgrade v2 --output v1")]
    Downgrade(WithInput<DowngradeArgs>),

    /// Make a verified local copy of a compose
    #[command(after_help = "Example:
  productmd localize https://cdn.example.com/compose --output local")]
    Localize(WithInput<LocalizeArgs>),

    /// Check a compose's metadata and files
    #[command(after_help = "Example:
  productmd verify /mnt/compose --report report.json")]
    Verify(WithInput<VerifyArgs>),

    /// Tell a compose's id, label, status, variants and sizes
    #[command(after_help = "Example:
  productmd info https://cdn.example.com/compose")]
    Info(WithInput<InfoArgs>),

    /// List a compose's images, with size, checksum and URL
    #[command(after_help = "Example:
  productmd images https://cdn.example.com/compose --subvariant KDE --arch x86_64")]
    Images(WithInput<ImagesArgs>),

    /// Write a signed list of checksums that covers every file of a compose on disk
    #[command(after_help = "Example:
  productmd sign /mnt/compose --sign-key secret.asc")]
    Sign(WithInput<SignComposeArgs>),

    /// Print a changelog of the packages and images between two composes
    #[command(after_help = "Example:
  productmd diff yesterday https://cdn.example.com/compose")]
    Diff(DiffArgs),

    /// Upload a compose on disk to an OCI registry
    #[command(after_help = "Example:
  productmd publish /mnt/compose --to oci://registry.example.com/compose:44")]
    Publish(WithInput<PublishArgs>),
}

// The arguments of a job, whose input may be given with or without a flag.
#[derive(Args)]
struct WithInput<T: Args> {
    #[arg(value_name = "INPUT", help = INPUT_HELP, required_unless_present = "input")]
    positional: Option<PathBuf>,

    /// Give INPUT as a flag
    #[arg(long, short, conflicts_with = "positional")]
    input: Option<PathBuf>,

    #[command(flatten)]
    args: T,
}

impl<T: Args> WithInput<T> {
    fn run(self, job: impl FnOnce(T, &Path) -> Result<Verdict>) -> Result<Verdict> {
        // clap has made sure that exactly one of them is there.
        let input = self.positional.or(self.input).unwrap_or_default();
        job(self.args, &input)
    }
}

fn run(command: impl FnOnce() -> Result<Verdict>) -> ExitCode {
    run_classified(
        kinds_of!(
            productmd_localize::Error,
            productmd_localize::AttachmentError
        ),
        command,
    )
}

pub fn productmd() -> ExitCode {
    let dialect = Dialect::Python;

    run(|| match parse_arguments::<Productmd>().command {
        Command::Upgrade(command) => command.run(|args, input| args.run(input, dialect)),
        Command::Downgrade(command) => command.run(|args, input| args.run(input, dialect)),
        Command::Verify(command) => command.run(|args, input| args.run(input, dialect)),
        Command::Localize(command) => command.run(LocalizeArgs::run),
        Command::Publish(command) => command.run(PublishArgs::run),
        Command::Info(command) => command.run(InfoArgs::run),
        Command::Images(command) => command.run(ImagesArgs::run),
        Command::Sign(command) => command.run(SignComposeArgs::run),
        Command::Diff(args) => args.run(),
    })
}

/// Writes a compose's metadata as format 2.0
#[derive(Parser)]
#[command(name = "productmd-upgrade", version)]
#[command(after_help = "Example:
  productmd-upgrade --input /mnt/compose --output v2 --base-url https://cdn.example.com/compose/ \
  --compute-checksums")]
struct Upgrade {
    #[command(flatten)]
    command: WithInput<UpgradeArgs>,
}

pub fn productmd_upgrade() -> ExitCode {
    let Upgrade { command } = parse_arguments();
    run(|| command.run(|args, input| args.run(input, Dialect::Specification)))
}

/// Writes a compose's metadata as format 1.2
#[derive(Parser)]
#[command(name = "productmd-downgrade", version)]
#[command(after_help = "Example:
  productmd-downgrade --input https://cdn.example.com/compose --output local --download-artifacts")]
struct Downgrade {
    #[command(flatten)]
    command: WithInput<DowngradeArgs>,
}

pub fn productmd_downgrade() -> ExitCode {
    let Downgrade { command } = parse_arguments();
    run(|| command.run(|args, input| args.run(input, Dialect::Specification)))
}

/// Makes a verified local copy of a compose
#[derive(Parser)]
#[command(name = "productmd-localize", version)]
#[command(after_help = "Example:
  productmd-localize https://cdn.example.com/compose --output local --arch x86_64 \
  --update --prune")]
struct Localize {
    #[command(flatten)]
    command: WithInput<LocalizeArgs>,
}

pub fn productmd_localize() -> ExitCode {
    let Localize { command } = parse_arguments();
    run(|| command.run(LocalizeArgs::run))
}

/// Checks a compose's metadata and files
#[derive(Parser)]
#[command(name = "productmd-verify", version)]
#[command(after_help = "Example:
  productmd-verify /mnt/compose --report report.json")]
#[command(mut_arg("input", |input| input.visible_alias("compose").visible_short_alias('c')))]
struct Verify {
    #[command(flatten)]
    command: WithInput<VerifyArgs>,
}

pub fn productmd_verify() -> ExitCode {
    let Verify { command } = parse_arguments();
    run(|| command.run(|args, input| args.run(input, Dialect::Specification)))
}
