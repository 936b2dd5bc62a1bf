use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use cli_support::{NetworkArgs, OutputArgs};

/// Goes from a project's name to a verified orig tarball with provenance
#[derive(Parser)]
#[command(
    name = "upstreams",
    version,
    after_help = "Example:\n  upstreams fetch nova --series epoxy --debian-dir nova/debian --output ."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// A registry in place of the built-in one; ~/.config/packastack/upstreams.yaml is merged on top
    #[arg(long, value_name = "FILE", global = true)]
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
    /// List the projects that have an entry
    #[command(after_help = "Example:\n  upstreams list --format json")]
    List,
    /// Print the rules for a project, and where each value is from
    #[command(after_help = "Example:\n  upstreams show gnocchi")]
    Show {
        /// The project's name
        project: String,
    },
    /// Find the release of each project
    #[command(
        after_help = "Examples:\n  upstreams resolve nova oslo.config --series 2025.1\n  \
                      upstreams resolve --all --series epoxy --releases releases/"
    )]
    Resolve {
        /// The projects' names
        #[arg(value_name = "PROJECT", required_unless_present = "all")]
        projects: Vec<String>,
        /// Every deliverable of the series
        #[arg(long, conflicts_with_all = ["projects", "version"])]
        all: bool,
        #[command(flatten)]
        release: ReleaseArgs,
    },
    /// Write each project's orig tarball, its signature and its provenance
    #[command(
        after_help = "Example:\n  upstreams fetch nova --series epoxy --debian-dir nova/debian --output ."
    )]
    Fetch(FetchArgs),
    /// Make a tarball again from its provenance, and fail if a byte differs
    #[command(
        after_help = "Example:\n  upstreams replay nova_31.0.0.provenance.json --output again"
    )]
    Replay {
        /// The record that fetch wrote
        provenance: PathBuf,
        /// The folder to write to
        #[arg(long, short, value_name = "DIR", default_value = ".")]
        output: PathBuf,
        /// Check the record and tell what would be fetched
        #[arg(long)]
        dry_run: bool,
    },
}

#[derive(Args)]
pub struct FetchArgs {
    /// The projects' names
    #[arg(value_name = "PROJECT", required = true)]
    pub projects: Vec<String>,
    /// The folder to write to
    #[arg(long, short, value_name = "DIR")]
    pub output: PathBuf,
    /// The package's debian folder; its signing key is removed if verification does not apply
    #[arg(long, value_name = "DIR")]
    pub debian_dir: Option<PathBuf>,
    /// The keys that may sign, in place of debian/upstream/signing-key.asc
    #[arg(long, value_name = "FILE")]
    pub keyring: Option<PathBuf>,
    /// Also write an in-toto statement with SLSA provenance
    #[arg(long)]
    pub attestation: bool,
    /// Resolve, tell what would be fetched and removed, and write nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub release: ReleaseArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Release")]
pub struct ReleaseArgs {
    /// The OpenStack series, by name or id, or independent [default: the newest that has begun]
    #[arg(long, short)]
    pub series: Option<String>,
    /// This version of the one project, and not the newest
    #[arg(long, value_name = "VERSION")]
    pub version: Option<String>,
    /// Let pre-releases on PyPI count
    #[arg(long)]
    pub pre: bool,
    /// Let yanked releases on PyPI count
    #[arg(long)]
    pub yanked: bool,
    /// How many projects are worked on at once
    #[arg(long, short, value_name = "N", default_value_t = 4, value_parser = cli_support::parse_workers)]
    pub jobs: usize,
    /// A checkout of openstack/releases, or its git URL
    #[arg(long, value_name = "DIR|URL", help_heading = "Mirrors")]
    pub releases: Option<String>,
    /// A mirror of OpenDev's repositories, which has openstack/nova.git
    #[arg(long, value_name = "DIR|URL", help_heading = "Mirrors")]
    pub git_url: Option<String>,
    /// A mirror of OpenStack's tarballs, which has openstack/nova/
    #[arg(long, value_name = "URL", help_heading = "Mirrors")]
    pub tarballs_url: Option<String>,
    /// A mirror of PyPI, which has simple/
    #[arg(long, value_name = "URL", help_heading = "Mirrors")]
    pub pypi_url: Option<String>,
    /// GitHub's API, which has repos/; a token goes in GITHUB_TOKEN or GH_TOKEN
    #[arg(long, value_name = "URL", help_heading = "Mirrors")]
    pub github_url: Option<String>,
}
