//! The command line of `deb-collections`. The doc comments here are its `--help`.

use std::{path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand, ValueEnum};
use cli_support::{HistoryArgs, NetworkArgs, OutputArgs, SignArgs, local_path, parse_duration};
use debian_collections::{CollectionName, Selector, Time};

/// Keeps Debian archives, suites and build environments in one folder, with their history, and
/// publishes them for apt
#[derive(Parser)]
#[command(
    name = "deb-collections",
    version,
    after_help = "A COLLECTION is NAME@CATEGORY, and an ITEM is NAME@CATEGORY/LOOKUP.\n\nExample:
  deb-collections --store db create bookworm@debian:suite
  deb-collections --store db add bookworm@debian:suite hello_2.10-3_amd64.changes
  deb-collections --store db publish bookworm@debian:suite --output /srv/apt"
)]
pub struct Arguments {
    /// The store's folder. The first create or import makes it
    #[arg(
        long,
        value_name = "DIR",
        env = "DEB_COLLECTIONS_STORE",
        hide_env_values = true,
        global = true,
        value_parser = local_path()
    )]
    pub store: Option<PathBuf>,
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub history: HistoryArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Args)]
pub struct AtArgs {
    /// Use the state at this time, given in RFC 3339, as a date, or in seconds since 1970
    #[arg(long, value_name = "TIME")]
    pub at: Option<Time>,
}

#[derive(Args)]
#[command(next_help_heading = "Packages")]
pub struct PlacementArgs {
    /// The component [default: main for a new package, otherwise its present one]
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
    /// Replace the environment that has the same codename, architecture and variant
    #[arg(long)]
    pub replace: bool,
}

#[derive(Args)]
pub struct SelectionArgs {
    /// The items. A collection stands for all its items
    #[arg(value_name = "ITEM", required = true)]
    pub items: Vec<Selector>,
    /// Include the binary packages that were built from a selected source package
    #[arg(long)]
    pub with_binaries: bool,
    /// Show what would happen, and change nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct ImportArgs {
    /// The suite to add to. It is created if it does not exist
    #[arg(value_name = "COLLECTION")]
    pub collection: CollectionName,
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
    pub collection: CollectionName,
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
    /// Start a new record in a folder whose record in .distrokit is missing or damaged
    #[arg(long)]
    pub adopt: bool,
    /// Show what would be written and deleted, and change nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Create an empty archive, suite or set of environments
    #[command(after_help = "Example:
  deb-collections --store db create bookworm@debian:suite --data suite.yaml")]
    Create {
        /// NAME@debian:archive, NAME@debian:suite or NAME@debian:environments
        #[arg(value_name = "COLLECTION")]
        collection: CollectionName,
        /// A YAML or JSON file that sets may_reuse_versions and release_fields
        #[arg(long, value_name = "FILE", value_parser = local_path())]
        data: Option<PathBuf>,
    },

    /// List the collections, or the items of one
    #[command(after_help = "Example:
  deb-collections --store db list bookworm@debian:suite --at 2026-03-01")]
    List {
        #[arg(value_name = "COLLECTION")]
        collection: Option<CollectionName>,
        #[command(flatten)]
        at: AtArgs,
    },

    /// Show a collection's data and items
    #[command(after_help = "Example:
  deb-collections --store db show bookworm@debian:suite")]
    Show {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionName,
        #[command(flatten)]
        at: AtArgs,
    },

    /// Show which items were added and removed, by whom, when and why
    #[command(after_help = "Example:
  deb-collections --store db history bookworm@debian:suite")]
    History {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionName,
    },

    /// Add packages, suites or environments to a collection. If one is refused, none is added
    #[command(after_help = "Examples:
  deb-collections --store db add bookworm@debian:suite incoming/ --component contrib
  deb-collections --store db add debian@debian:archive bookworm@debian:suite
  deb-collections --store db add debian@debian:environments base.tar.xz --variant buildd --replace")]
    Add {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionName,
        /// For a suite: .deb, .udeb, .dsc and .changes files, or folders. For an archive: suites.
        /// For environments: tarballs or images
        #[arg(value_name = "ITEM", required = true, value_parser = local_path())]
        items: Vec<PathBuf>,
        #[command(flatten)]
        placement: PlacementArgs,
        #[command(flatten)]
        environment: EnvironmentArgs,
    },

    /// Remove items. They stay in the history
    #[command(after_help = "Example:
  deb-collections --store db remove sid@debian:suite/source:hello --with-binaries --reason obsolete")]
    Remove(SelectionArgs),

    /// Copy items to another collection
    #[command(after_help = "Example:
  deb-collections --store db copy sid@debian:suite/binary:hello_amd64 trixie@debian:suite")]
    Copy {
        #[command(flatten)]
        selection: SelectionArgs,
        #[arg(value_name = "COLLECTION")]
        to: CollectionName,
        #[command(flatten)]
        at: AtArgs,
        #[command(flatten)]
        placement: PlacementArgs,
    },

    /// Move items to another collection, or to another component of the same suite
    #[command(after_help = "Example:
  deb-collections --store db move proposed@debian:suite/source:hello updates@debian:suite --with-binaries")]
    Move {
        #[command(flatten)]
        selection: SelectionArgs,
        #[arg(value_name = "COLLECTION")]
        to: CollectionName,
        #[command(flatten)]
        placement: PlacementArgs,
    },

    /// Print the items that a lookup finds, as a JSON list. Exits with 1 if there are none
    #[command(after_help = "Lookups:
  in a suite       source:NAME  source-version:NAME_VERSION  binary:NAME_ARCH  binary-version:NAME_VERSION_ARCH
  in an archive    name:SUITE  source-version:NAME_VERSION  binary-version:SOURCE_VERSION_ARCH
  in environments  tarball:CODENAME:ARCH[:VARIANT]  image:CODENAME:ARCH[:VARIANT]

Example:\n  deb-collections --store db lookup bookworm@debian:suite/binary:hello_amd64")]
    Lookup {
        #[arg(value_name = "ITEM")]
        item: Selector,
        #[command(flatten)]
        at: AtArgs,
    },

    /// Copy the files of items into a folder
    #[command(after_help = "Example:
  deb-collections --store db get bookworm@debian:suite/source:hello --output work")]
    Get {
        #[arg(value_name = "ITEM", required = true)]
        items: Vec<Selector>,
        /// The folder to write into
        #[arg(long, short, value_parser = local_path(), value_name = "DIR", default_value = ".")]
        output: PathBuf,
        #[command(flatten)]
        at: AtArgs,
    },

    /// Add the packages of an apt repository to a suite
    #[command(after_help = "Example:
  deb-collections --store db import bookworm@debian:suite https://apt.example.com --keyring example.asc")]
    Import(Box<ImportArgs>),

    /// Write a suite or an archive as an apt repository
    #[command(after_help = "Example:
  deb-collections --store db publish debian@debian:archive --output /srv/apt --sign-key key.asc")]
    Publish(PublishArgs),

    /// Verify the database, the constraints and every file
    #[command(after_help = "Example:
  deb-collections --store db check")]
    Check,

    /// Delete the files of removed items. Their records stay
    #[command(after_help = "Example:
  deb-collections --store db gc --older-than 90d")]
    Gc {
        /// How long ago an item must have been removed. For a file that belongs to no item, the
        /// time counts from when gc first found it
        #[arg(long, value_name = "DURATION", default_value = "30d", value_parser = parse_duration)]
        older_than: Duration,
        /// Show what would be deleted, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
}
