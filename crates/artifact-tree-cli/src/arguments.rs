//! The command line. The doc comments here are the texts of `--help`.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use cli_support::{OutputArgs, SignArgs, local_path, parse_workers};

/// Checks the folders that distrokit's programs write, carries them across an air gap, and pushes
/// them to S3
#[derive(Parser)]
#[command(
    name = "artifact-tree",
    version,
    after_help = "Example:\n  artifact-tree check /srv/mirror"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Hash every file against its record, and name what is damaged, missing or unknown
    ///
    /// It needs no network. The next run of the program that wrote the tree fetches what was found.
    #[command(after_help = "Example:\n  artifact-tree check /srv/mirror")]
    Check {
        /// The output of one of our programs, or a folder above several
        #[arg(value_name = "DIR", value_parser = local_path())]
        folder: PathBuf,
    },

    /// Write the trees to a bundle, whole or as the difference from an earlier one
    #[command(
        after_help = "Example:\n  artifact-tree export /srv/mirror --output tuesday.tar --since monday.tar",
        mut_arg("sign_key", |key| key.help("Sign the bundle with this secret key; its passphrase goes in DISTROKIT_PASSPHRASE"))
    )]
    Export(ExportArgs),

    /// Make a folder equal to the one that a bundle was exported from
    #[command(
        after_help = "Example:\n  artifact-tree import tuesday.tar /srv/mirror --keyring site.asc"
    )]
    Import(ImportArgs),

    /// Send what has changed to an S3 bucket, packages before indexes
    ///
    /// It reads AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN, AWS_REGION,
    /// AWS_ENDPOINT_URL and AWS_CA_BUNDLE.
    #[command(
        after_help = "Example:\n  artifact-tree push /srv/mirror s3://packages/debian --prune"
    )]
    Push(PushArgs),
}

#[derive(Args)]
pub struct ExportArgs {
    /// The output of one of our programs, or a folder above several
    #[arg(value_name = "DIR", value_parser = local_path())]
    pub folder: PathBuf,

    /// Write the bundle to this file
    #[arg(long, short, value_name = "FILE", value_parser = local_path())]
    pub output: PathBuf,

    /// Leave out what this earlier bundle has; its manifest.json alone will do
    #[arg(long, value_name = "EARLIER", value_parser = local_path())]
    pub since: Option<PathBuf>,

    #[command(flatten)]
    pub sign: SignArgs,
}

#[derive(Args)]
pub struct ImportArgs {
    /// The bundle
    #[arg(value_name = "FILE", value_parser = local_path())]
    pub bundle: PathBuf,

    /// The folder to bring up to date
    #[arg(value_name = "DIR", value_parser = local_path())]
    pub folder: PathBuf,

    /// Refuse the bundle unless one of these public keys has signed it
    #[arg(long, value_name = "FILE", value_parser = local_path())]
    pub keyring: Option<PathBuf>,

    /// Take a bundle that is older than the last one
    #[arg(long)]
    pub allow_rollback: bool,

    /// Take a bundle of other trees than the last one had, and delete those
    #[arg(long)]
    pub force: bool,

    /// Verify the bundle and tell what would change, and write nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct PushArgs {
    /// The output of one of our programs, or a folder above several
    #[arg(value_name = "DIR", value_parser = local_path())]
    pub folder: PathBuf,

    /// Where the folder goes, as s3://BUCKET/PREFIX
    #[arg(value_name = "URL")]
    pub url: String,

    /// Delete the objects of earlier pushes that the folder no longer has
    #[arg(long)]
    pub prune: bool,

    /// Prune even if the folder has lost most of its files
    #[arg(long, requires = "prune")]
    pub force: bool,

    /// List the bucket, and send again what is missing there
    #[arg(long)]
    pub verify: bool,

    /// Tell what would be sent and deleted, and write nothing
    #[arg(long)]
    pub dry_run: bool,

    /// Send at most N files at once
    #[arg(long, short = 'j', value_name = "N", default_value = "16", value_parser = parse_workers)]
    pub jobs: usize,

    /// If no variable has credentials, ask the metadata service of this instance or container
    #[arg(long)]
    pub instance_credentials: bool,
}
