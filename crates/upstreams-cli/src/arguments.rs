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

        #[command(flatten)]
        variant: VariantArgs,
    },

    /// Find the release of each project, without downloading it
    #[command(after_help = RESOLVE_EXAMPLES)]
    Resolve(ResolveArgs),

    /// Write each project's orig tarball, its signature and its provenance record
    #[command(after_help = FETCH_EXAMPLE)]
    Fetch(FetchArgs),

    /// Tell which packaging trees are behind upstream
    #[command(after_help = "Example:\n  upstreams outdated packages/* --series epoxy --exit-code")]
    Outdated(OutdatedArgs),

    /// Print a project's requirements as Debian relations, and where debian/control is behind
    #[command(after_help = "Example:\n  upstreams depends nova --debian-dir nova/debian")]
    Depends(DependsArgs),

    /// Make a tarball again from its provenance record, and fail if a byte differs
    #[command(
        after_help = "Example:\n  upstreams replay nova_31.0.0.provenance.json --output again"
    )]
    Replay(ReplayArgs),
}

#[derive(Args)]
pub struct ResolveArgs {
    /// The names of the projects
    #[arg(value_name = "PROJECT", required_unless_present_any = ["all", "debian_dir"])]
    pub projects: Vec<String>,

    /// Resolve every deliverable of the series
    #[arg(long, conflicts_with_all = ["projects", "version", "snapshot", "debian_dir", "fork", "ubuntu_series"])]
    pub all: bool,

    /// Take the project and the Ubuntu series from the changelog in this debian folder
    #[arg(long, value_name = "DIR", value_parser = local_path())]
    pub debian_dir: Option<PathBuf>,

    #[command(flatten)]
    pub exact: ExactArgs,

    #[command(flatten)]
    pub release: ReleaseArgs,
}

#[derive(Args)]
pub struct FetchArgs {
    /// The names of the projects [default: the one in the changelog of --debian-dir]
    #[arg(value_name = "PROJECT", required_unless_present = "debian_dir")]
    pub projects: Vec<String>,

    /// Write the files into this folder
    #[arg(long, short, value_name = "DIR", value_parser = local_path())]
    pub output: PathBuf,

    /// Take the package's name, Ubuntu series, watch file, Files-Excluded and signing key from this
    /// debian folder. The key is removed if the project's rules leave nothing to verify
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
    pub exact: ExactArgs,

    #[command(flatten)]
    pub release: ReleaseArgs,
}

#[derive(Args)]
pub struct OutdatedArgs {
    /// The packaging trees, or their debian folders
    #[arg(value_name = "DIR", required = true, value_parser = local_path())]
    pub trees: Vec<PathBuf>,

    /// Exit with 1 if a tree is behind
    #[arg(long)]
    pub exit_code: bool,

    #[command(flatten)]
    pub release: ReleaseArgs,
}

#[derive(Args)]
pub struct DependsArgs {
    /// The name of the project [default: the one in the changelog of --debian-dir]
    #[arg(required_unless_present = "debian_dir")]
    pub project: Option<String>,

    /// Compare the requirements with the control file in this debian folder
    #[arg(long, value_name = "DIR", value_parser = local_path())]
    pub debian_dir: Option<PathBuf>,

    /// Trust the keys in this file, in place of debian/upstream/signing-key.asc
    #[arg(long, value_name = "FILE", value_parser = local_path())]
    pub keyring: Option<PathBuf>,

    /// Leave out what this version of Python on Linux does not need
    #[arg(long, value_name = "VERSION", default_value = "3.13")]
    pub python: String,

    /// Keep the tarball in this folder, so that a rerun does not download it
    #[arg(long, value_name = "DIR", value_parser = local_path())]
    pub cache_dir: Option<PathBuf>,

    /// Exit with 1 if debian/control is behind
    #[arg(long, requires = "debian_dir")]
    pub exit_code: bool,

    #[command(flatten)]
    pub exact: ExactArgs,

    #[command(flatten)]
    pub release: ReleaseArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Release")]
pub struct ExactArgs {
    /// Take this version, in upstream's spelling or Debian's, and not the newest. It is for one
    /// project only
    #[arg(long, value_name = "VERSION")]
    pub version: Option<String>,

    /// Take the version in the changelog of --debian-dir
    #[arg(long, requires = "debian_dir", conflicts_with_all = ["version", "snapshot"])]
    pub current: bool,

    /// Take this branch or commit, with a version above the last release
    #[arg(long, value_name = "REF")]
    pub snapshot: Option<String>,
}

#[derive(Args)]
pub struct VariantArgs {
    /// Apply the registry's rules for this Ubuntu series, such as noble. It beats the changelog's
    #[arg(long, value_name = "NAME")]
    pub ubuntu_series: Option<String>,

    /// Use the fork that has this name in the registry
    #[arg(long, value_name = "NAME")]
    pub fork: Option<String>,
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

    #[command(flatten)]
    pub variant: VariantArgs,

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
    #[arg(env = "UPSTREAMS_RELEASES", hide_env_values = true)]
    pub releases: Option<String>,

    /// Use this mirror of OpenDev's repositories. It has openstack/nova.git below it
    #[arg(long, value_name = "DIR|URL", help_heading = "Mirrors")]
    #[arg(env = "UPSTREAMS_GIT_URL", hide_env_values = true)]
    pub git_url: Option<String>,

    /// Use this mirror of OpenStack's tarballs. It has openstack/nova/ below it
    #[arg(long, value_name = "URL", help_heading = "Mirrors")]
    #[arg(env = "UPSTREAMS_TARBALLS_URL", hide_env_values = true)]
    pub tarballs_url: Option<String>,

    /// Use this mirror of PyPI. It has simple/ below it
    #[arg(long, value_name = "URL", help_heading = "Mirrors")]
    #[arg(env = "UPSTREAMS_PYPI_URL", hide_env_values = true)]
    pub pypi_url: Option<String>,

    /// Use this URL for GitHub's API. It has repos/ below it, and gets the token in GITHUB_TOKEN or
    /// GH_TOKEN
    #[arg(long, value_name = "URL", help_heading = "Mirrors")]
    #[arg(env = "UPSTREAMS_GITHUB_URL", hide_env_values = true)]
    pub github_url: Option<String>,
}
