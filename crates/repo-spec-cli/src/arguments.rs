//! The command line. The doc comments here are the texts of `--help`.

use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand};
use cli_support::{MirroringArgs, NetworkArgs, OutputArgs, SignArgs, local_path, parse_duration};
use repo_spec::Kind;

/// Mirrors the deb and RPM repositories of one YAML file, whole or as a subset with all its
/// dependencies
#[derive(Parser)]
#[command(
    name = "repo-spec",
    version,
    after_help = "Example:\n  repo-spec clone -r repos.yaml -R packages.yaml -d /srv/mirror"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten)]
    pub spec: SpecArgs,

    #[command(flatten)]
    pub output: OutputArgs,

    #[command(flatten)]
    pub network: NetworkArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct SpecArgs {
    /// Read the repositories from this YAML, JSON, sources.list, .sources or .repo file, or from a
    /// folder such as /etc/apt or /etc/yum.repos.d. It can be repeated
    #[arg(long, short = 'r', value_name = "FILE", value_parser = local_path(), global = true)]
    pub repositories: Vec<PathBuf>,

    /// Select the packages that this file requests, and what they need. Without it, everything is
    /// selected
    #[arg(long, short = 'R', value_name = "FILE", value_parser = local_path(), global = true)]
    pub requirements: Option<PathBuf>,

    /// Use only the repositories of this type: deb or rpm
    #[arg(long = "type", short = 't', value_name = "TYPE", global = true)]
    pub kind: Option<Kind>,

    /// Select packages for this arch, given by Debian's name or RPM's. It can be repeated. The
    /// default is the arches that a repository states, or else x86_64
    #[arg(long, short = 'a', value_delimiter = ',')]
    #[arg(value_parser = parse_arch, global = true)]
    pub arch: Vec<String>,

    /// Cut whole repositories down to the N newest versions of each package
    #[arg(long, value_name = "N", global = true)]
    pub newest: Option<NonZeroUsize>,

    /// Keep the mirrors in this folder. A repository's relative `path` starts from it
    #[arg(long, short = 'd', value_name = "DIR", value_parser = local_path(), global = true)]
    pub destination: Option<PathBuf>,

    /// Include source packages
    #[arg(long, global = true)]
    pub sources: bool,

    /// Include the translated descriptions of deb packages in a subset
    #[arg(long, global = true)]
    pub locales: bool,

    /// Include what the packages of a subset recommend, and what supplements them
    #[arg(long, global = true)]
    pub recommends: bool,

    /// Accept a repository whose signature uses SHA-1, which is too weak to be trusted by default
    #[arg(long, global = true)]
    pub allow_sha1: bool,

    /// Replace $NAME in the files with VALUE. It can be repeated
    #[arg(long, value_name = "NAME=VALUE", global = true)]
    pub var: Vec<String>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check the files, without using the network
    #[command(
        after_help = "Example:\n  repo-spec validate -r repos.yaml -R packages.yaml --var release=9"
    )]
    Validate,

    /// Print the repositories, the strongest priority first
    #[command(after_help = "Example:\n  repo-spec sort -r repos.yaml --format json")]
    Sort,

    /// Print apt's sources or dnf's .repo files as a YAML file of repositories
    #[command(
        after_help = "Example:\n  repo-spec convert -r /etc/yum.repos.d --var releasever=9 > repos.yaml"
    )]
    Convert {
        /// Files or folders to read, like those of -r
        #[arg(value_name = "FILE", value_parser = local_path())]
        files: Vec<PathBuf>,
    },

    /// List the selected packages
    #[command(
        after_help = "Example:\n  repo-spec packages -r repos.yaml -R packages.yaml --why libssl3"
    )]
    Packages {
        /// Show the chain of dependencies that pulled this package in
        #[arg(long, value_name = "NAME")]
        why: Option<String>,
    },

    /// List the dependencies that nothing satisfies, and the packages that have them
    #[command(after_help = "Example:\n  repo-spec unresolved -r repos.yaml")]
    Unresolved {
        /// Exit with 1 if there are any
        #[arg(long)]
        exit_code: bool,
    },

    /// Make or update the mirrors
    #[command(
        after_help = "Example:\n  repo-spec clone -r repos.yaml -R packages.yaml -d /srv/mirror --sign-key key.asc --prune"
    )]
    Clone(CloneArgs),

    /// Record the selected packages in a file, so that `clone --locked` can mirror them again
    #[command(
        after_help = "Example:\n  repo-spec lock -r repos.yaml -R packages.yaml --output mirror.lock"
    )]
    Lock(LockArgs),

    /// Tell what has changed between two locks
    #[command(after_help = "Example:\n  repo-spec diff old.lock mirror.lock --exit-code")]
    Diff(DiffArgs),

    /// Describe the packages of a lock as a CycloneDX bill of materials
    #[command(after_help = "Example:\n  repo-spec sbom mirror.lock --output mirror.cdx.json")]
    Sbom(SbomArgs),

    /// Index a folder of .deb or .rpm files
    #[command(after_help = "Example:\n  repo-spec create /srv/packages --sign-key key.asc")]
    Create(CreateArgs),

    /// Write apt's sources and preferences, or a .repo file for dnf
    #[command(
        after_help = "Example:\n  repo-spec client-config -r repos.yaml -d /srv/mirror --base-url https://mirror.example.com --output etc"
    )]
    ClientConfig(ClientConfigArgs),
}

#[derive(Args)]
pub struct StampArgs {
    #[command(flatten)]
    pub sign: SignArgs,

    /// Have apt refuse a new Release after this time, such as 10d
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub valid_for: Option<Duration>,
}

#[derive(Args)]
pub struct CloneArgs {
    /// Mirror the packages of this lock. With -r, they are fetched from where that file says
    #[arg(long, value_name = "FILE", value_parser = local_path())]
    pub locked: Option<PathBuf>,

    /// Go past the packages that upstream lists and does not have, and name them
    #[arg(long)]
    pub skip_missing: bool,

    #[command(flatten)]
    pub stamp: StampArgs,

    #[command(flatten)]
    pub mirroring: MirroringArgs,
}

#[derive(Args)]
pub struct CreateArgs {
    /// The folder that holds the packages, and that gets the indexes
    #[arg(value_name = "DIR", value_parser = local_path())]
    pub folder: PathBuf,

    #[command(flatten)]
    pub stamp: StampArgs,
}

#[derive(Args)]
pub struct LockArgs {
    /// Write the lock to this file. Without it, the lock is printed
    #[arg(long, short, value_name = "FILE", value_parser = local_path())]
    pub output: Option<PathBuf>,

    /// Write nothing, and fail if the file is out of date
    #[arg(long, requires = "output")]
    pub check: bool,

    /// Tell how many packages would change, and write nothing
    #[arg(long, requires = "output")]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct DiffArgs {
    /// The earlier lock
    #[arg(value_parser = local_path())]
    pub old: PathBuf,

    /// The later lock
    #[arg(value_parser = local_path())]
    pub new: PathBuf,

    /// Exit with 1 if the locks differ
    #[arg(long)]
    pub exit_code: bool,
}

#[derive(Args)]
pub struct SbomArgs {
    /// The lock
    #[arg(value_name = "FILE", value_parser = local_path())]
    pub lock: PathBuf,

    /// Write the document to this file. Without it, the document is printed
    #[arg(long, short, value_name = "FILE", value_parser = local_path())]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct ClientConfigArgs {
    /// Point clients at the mirror, and not at the originals. -d and --base-url imply this
    #[arg(long)]
    pub mirror: bool,

    /// Point clients at this URL, where the destination folder is served
    #[arg(long, value_name = "URL")]
    pub base_url: Option<String>,

    /// Have clients check signatures with the keyring at this path, in place of `signed_by`. It can
    /// be repeated
    #[arg(long, value_name = "FILE", value_parser = local_path())]
    pub keyring: Vec<PathBuf>,

    /// Write the files into this folder. Without it, they are printed
    #[arg(long, short, value_name = "DIR", value_parser = local_path())]
    pub output: Option<PathBuf>,
}

fn parse_arch(text: &str) -> Result<String, &'static str> {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "_-".contains(letter);
    if text.is_empty() || !text.chars().all(is_allowed) {
        return Err("expected an arch such as x86_64 or arm64");
    }
    Ok(text.to_owned())
}
