//! The flags that several commands share, and those of the commands that have many.

use std::{path::PathBuf, time::Duration};

use clap::{Args, ValueEnum};
use cli_support::{NetworkArgs, SignArgs, local_path, parse_duration};
use debian_collections::Time;

use crate::names::{CollectionArg, ItemArg};

#[derive(Args)]
pub struct AtArgs {
    /// Use the state at this time, given in RFC 3339, as a date, or in seconds since 1970
    #[arg(long, value_name = "TIME")]
    pub at: Option<Time>,
}

#[derive(Args)]
#[command(next_help_heading = "Packages")]
pub struct PlacementArgs {
    /// The component [default: the one in a new package's section, else main]
    #[arg(long, value_name = "NAME")]
    pub component: Option<String>,
    /// The section [default: the package's own]
    #[arg(long, value_name = "NAME")]
    pub section: Option<String>,
    /// The priority [default: the package's own]
    #[arg(long, value_name = "NAME")]
    pub priority: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum EnvironmentKind {
    Tarball,
    Image,
}

#[derive(Args)]
#[command(next_help_heading = "Environments")]
#[group(id = "environment", multiple = true, conflicts_with = "PlacementArgs")]
pub struct EnvironmentArgs {
    /// The codename [default: read from a tarball's os-release]
    #[arg(long, value_name = "NAME")]
    pub codename: Option<String>,
    /// The architecture [default: read from a tarball's dpkg database]
    #[arg(long, short, value_name = "NAME")]
    pub arch: Option<String>,
    /// What the environment is made for, such as autopkgtest
    #[arg(long, value_name = "NAME")]
    pub variant: Option<String>,
    /// Whether the file is a tarball or an image [default: decided by its extension]
    #[arg(long)]
    pub kind: Option<EnvironmentKind>,
}

#[derive(Args)]
#[command(next_help_heading = "Patterns")]
pub struct PatternArgs {
    /// Only the packages with such a name, as in 'lib*'
    #[arg(long, value_name = "PATTERN")]
    pub name: Option<String>,
    /// Only the packages with such a version, as in '1.2*' or '<< 2.0'
    #[arg(long = "version", id = "package-version", value_name = "PATTERN")]
    pub version: Option<String>,
    /// Only the packages for such an architecture, which may be all or source
    #[arg(long, value_name = "PATTERN")]
    pub arch: Option<String>,
    /// Only such a source package and what was built from it, with or without a .dsc
    #[arg(long, value_name = "PATTERN")]
    pub source: Option<String>,
}

#[derive(Args)]
pub struct DryRunArgs {
    /// Show what would happen, and change nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct DiffArgs {
    /// The first collection
    #[arg(value_name = "COLLECTION")]
    pub old: CollectionArg,
    /// The second collection [default: the first]
    #[arg(value_name = "OTHER", required_unless_present_any = ["from", "to"])]
    pub new: Option<CollectionArg>,
    /// Take the first collection as it was at this time
    #[arg(long, visible_alias = "at", value_name = "TIME")]
    pub from: Option<Time>,
    /// Take the second collection as it was at this time
    #[arg(long, value_name = "TIME")]
    pub to: Option<Time>,
    #[command(flatten)]
    pub pattern: PatternArgs,
}

#[derive(Args)]
pub struct SelectionArgs {
    /// The items. A collection stands for all its items
    #[arg(value_name = "ITEM", required = true)]
    pub items: Vec<ItemArg>,
    /// Include the binary packages that were built from a selected source package
    #[arg(long)]
    pub with_binaries: bool,
    /// Show what would happen, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub pattern: PatternArgs,
}

#[derive(Args)]
pub struct ImportArgs {
    /// The suite to add to. It is created if it does not exist
    #[arg(value_name = "COLLECTION")]
    pub collection: CollectionArg,
    /// The repository's root: a URL or a folder
    pub uri: String,
    /// The suite to read [default: the collection's name]
    #[arg(long, value_name = "NAME")]
    pub suite: Option<String>,
    /// Read a flat repository, which has no dists folder
    #[arg(long)]
    pub flat: bool,
    /// Import only this component. Can be repeated
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        conflicts_with = "flat"
    )]
    pub component: Vec<String>,
    /// Import only this architecture. Can be repeated
    #[arg(long, short, value_name = "NAME", value_delimiter = ',')]
    pub arch: Vec<String>,
    /// Leave source packages out
    #[arg(long)]
    pub no_sources: bool,
    /// Import only the packages in this repo-spec requirements file, and their dependencies
    #[arg(long, short = 'R', value_name = "FILE", value_parser = local_path())]
    pub requirements: Option<PathBuf>,
    /// The keyring that the repository must be signed by
    #[arg(long, value_name = "FILE", value_parser = local_path())]
    pub keyring: Option<PathBuf>,
    /// Accept a repository whose signature uses SHA-1, which is too weak to be trusted by default
    #[arg(long)]
    pub allow_sha1: bool,
    /// Also remove the packages that the repository does not have
    #[arg(long)]
    pub exact: bool,
    /// Read the indexes, show what would be added, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub network: NetworkArgs,
}

#[derive(Args)]
pub struct PublishArgs {
    /// The suite or archive to publish
    #[arg(value_name = "COLLECTION")]
    pub collection: CollectionArg,
    /// The repository's folder
    #[arg(long, short, value_parser = local_path(), value_name = "DIR")]
    pub output: PathBuf,
    #[command(flatten)]
    pub sign: SignArgs,
    #[command(flatten)]
    pub at: AtArgs,
    /// How long to keep a file after it leaves the indexes, for clients that have older ones
    #[arg(long, value_name = "DURATION", default_value = "1d", value_parser = parse_duration)]
    pub grace: Duration,
    /// Hard-link the pool to the store's files, where the file system allows
    #[arg(long)]
    pub link: bool,
    /// Hash every file of the pool, even one whose size and time are unchanged
    #[arg(long)]
    pub verify: bool,
    /// Leave out the Contents indexes, which apt-file reads
    #[arg(long)]
    pub no_contents: bool,
    /// Start a new record in a folder whose record in .distrokit is missing or damaged
    #[arg(long)]
    pub adopt: bool,
    /// Show what would be written and deleted, and change nothing
    #[arg(long)]
    pub dry_run: bool,
}
