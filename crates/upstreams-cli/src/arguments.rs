//! The command line. The doc comments here are the texts of `--help`.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use cli_support::{NetworkArgs, OutputArgs, local_path};

const FETCH_EXAMPLE: &str =
    "Example:\n  upstreams fetch nova --series epoxy --debian-dir nova/debian --output .";
const RESOLVE_EXAMPLES: &str = "Examples:
  upstreams resolve nova oslo.config --series 2025.1
  upstreams resolve --all --series epoxy --releases releases/";

/// Finds a project's upstream release, and writes its verified orig tarball with a record of where
/// it is from
#[derive(Parser)]
#[command(name = "upstreams", version, after_help = FETCH_EXAMPLE)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    /// Use this registry in place of the built-in one. ~/.config/packastack/upstreams.yaml is
    /// merged on top of either
    #[arg(long, value_name = "FILE", value_parser = local_path(), global = true)]
    pub registry: Option<PathBuf>,

    #[command(flatten)]
    pub output: OutputArgs,

    #[command(flatten)]
    pub network: NetworkArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check the registry and the override, without using the network
    #[command(after_help = "Example:\n  upstreams validate --registry upstreams.yaml")]
    Validate,

    /// List the projects that have an entry in the registry or the override
    #[command(after_help = "Example:\n  upstreams list --format json")]
    List,

    /// Print the rules for a project, and where each value is from
    #[command(after_help = "Example:\n  upstreams show gnocchi")]
    Show {
        /// The name of the project
        project: String,
    },

    /// Find the release of each project, without downloading it
    #[command(after_help = RESOLVE_EXAMPLES)]
    Resolve(ResolveArgs),

    /// Write each project's orig tarball, its signature and its provenance record
    #[command(after_help = FETCH_EXAMPLE)]
    Fetch(FetchArgs),

    /// Make a tarball again from its provenance record, and fail if a byte differs
    #[command(
        after_help = "Example:\n  upstreams replay nova_31.0.0.provenance.json --output again"
    )]
    Replay(ReplayArgs),
}

#[derive(Args)]
pub struct ResolveArgs {
    /// The names of the projects
    #[arg(value_name = "PROJECT", required_unless_present = "all")]
    pub projects: Vec<String>,

    /// Resolve every deliverable of the series
    #[arg(long, conflicts_with_all = ["projects", "version"])]
    pub all: bool,

    #[command(flatten)]
    pub release: ReleaseArgs,
}

#[derive(Args)]
pub struct FetchArgs {
    /// The names of the projects
    #[arg(value_name = "PROJECT", required = true)]
    pub projects: Vec<String>,

    /// Write the files into this folder
    #[arg(long, short, value_name = "DIR", value_parser = local_path())]
    pub output: PathBuf,

    /// Take the package's name, watch file and signing key from this debian folder. The key is
    /// removed if the project's rules leave nothing to verify
    #[arg(long, value_name = "DIR", value_parser = local_path())]
    pub debian_dir: Option<PathBuf>,

    /// Trust the keys in this file, in place of debian/upstream/signing-key.asc
    #[arg(long, value_name = "FILE", value_parser = local_path())]
    pub keyring: Option<PathBuf>,

    /// Accept a signature that uses SHA-1, which is too weak to be trusted by default. The record
    /// gets a warning
    #[arg(long)]
    pub allow_sha1: bool,

    /// Also write the record as an in-toto statement with SLSA provenance
    #[arg(long)]
    pub attestation: bool,

    /// Find the release and tell what would be fetched and removed, but write nothing
    #[arg(long)]
    pub dry_run: bool,

    #[command(flatten)]
    pub release: ReleaseArgs,
}

#[derive(Args)]
pub struct ReplayArgs {
    /// The record that `fetch` wrote
    #[arg(value_parser = local_path())]
    pub provenance: PathBuf,

    /// Write the tarball into this folder
    #[arg(long, short, value_name = "DIR", value_parser = local_path(), default_value = ".")]
    pub output: PathBuf,

    /// Check the record and tell what would be fetched, but write nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Release")]
pub struct ReleaseArgs {
    /// Look in this OpenStack series, given by name or id, or in `independent` [default: the newest
    /// that has begun]
    #[arg(long, short)]
    pub series: Option<String>,

    /// Take this version, and not the newest. It is for one project only
    #[arg(long, value_name = "VERSION")]
    pub version: Option<String>,

    /// Consider pre-releases on PyPI too
    #[arg(long)]
    pub pre: bool,

    /// Consider yanked releases on PyPI too
    #[arg(long)]
    pub yanked: bool,

    /// Work on this many projects at once
    #[arg(long, short, value_name = "N", default_value_t = 4, value_parser = cli_support::parse_workers)]
    pub jobs: usize,

    /// Read openstack/releases from this checkout or git URL
    #[arg(long, value_name = "DIR|URL", help_heading = "Mirrors")]
    pub releases: Option<String>,

    /// Use this mirror of OpenDev's repositories. It has openstack/nova.git below it
    #[arg(long, value_name = "DIR|URL", help_heading = "Mirrors")]
    pub git_url: Option<String>,

    /// Use this mirror of OpenStack's tarballs. It has openstack/nova/ below it
    #[arg(long, value_name = "URL", help_heading = "Mirrors")]
    pub tarballs_url: Option<String>,

    /// Use this mirror of PyPI. It has simple/ below it
    #[arg(long, value_name = "URL", help_heading = "Mirrors")]
    pub pypi_url: Option<String>,

    /// Use this URL for GitHub's API. It has repos/ below it, and gets the token in GITHUB_TOKEN or
    /// GH_TOKEN
    #[arg(long, value_name = "URL", help_heading = "Mirrors")]
    pub github_url: Option<String>,
}
