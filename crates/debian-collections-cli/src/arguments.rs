//! The command line of `deb-collections`. The doc comments here are its `--help`.

use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand, ValueEnum};
use cli_support::{HistoryArgs, NetworkArgs, OutputArgs, SignArgs, local_path, parse_duration};
use debian_collections::{CollectionName, Time};

use crate::names::{CollectionArg, ItemArg};

/// Keeps Debian archives, suites and build environments in one folder, with their history, and
/// publishes them for apt
#[derive(Parser)]
#[command(
    name = "deb-collections",
    version,
    after_help = "A COLLECTION is NAME@CATEGORY, and an ITEM is COLLECTION/LOOKUP.\n@CATEGORY may be left out where only one collection has the name.\n\nExample:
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

#[derive(Subcommand)]
pub enum Command {
    /// Create an empty archive, suite or set of environments
    #[command(after_help = "Example:
  deb-collections --store db create bookworm@debian:suite --data suite.yaml")]
    Create {
        /// NAME@debian:archive, NAME@debian:suite or NAME@debian:environments
        #[arg(value_name = "COLLECTION")]
        collection: CollectionName,
        /// A YAML or JSON file that sets may_reuse_versions, release_fields and valid_for
        #[arg(long, value_name = "FILE", value_parser = local_path())]
        data: Option<PathBuf>,
    },

    /// Replace the data of a collection. History keeps the old data
    #[command(after_help = "Example:
  deb-collections --store db set bookworm --data suite.yaml --reason 'Add arm64'")]
    Set {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionArg,
        /// A YAML or JSON file with the whole new data
        #[arg(long, value_name = "FILE", value_parser = local_path())]
        data: PathBuf,
        #[command(flatten)]
        run: DryRunArgs,
    },

    /// Give a collection another name
    #[command(after_help = "Example:
  deb-collections --store db rename testing trixie")]
    Rename {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionArg,
        #[arg(value_name = "NAME")]
        to: CollectionArg,
        #[command(flatten)]
        run: DryRunArgs,
    },

    /// Delete a collection with its items. restore can bring it back
    #[command(after_help = "Example:
  deb-collections --store db delete scratch")]
    Delete {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionArg,
        #[command(flatten)]
        run: DryRunArgs,
    },

    /// Bring back the items and data that a collection had, as one new change
    #[command(after_help = "Example:
  deb-collections --store db restore bookworm --at 2026-03-01T12:00:00Z")]
    Restore {
        /// An archive is restored with its suites
        #[arg(value_name = "COLLECTION")]
        collection: CollectionArg,
        /// The time to go back to, given in RFC 3339, as a date, or in seconds since 1970
        #[arg(long, value_name = "TIME")]
        at: Time,
        #[command(flatten)]
        run: DryRunArgs,
    },

    /// Remove all but the highest versions of each package
    #[command(after_help = "Example:
  deb-collections --store db trim nightly --keep 3")]
    Trim {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionArg,
        /// How many versions stay, for each package and architecture
        #[arg(long, value_name = "N")]
        keep: NonZeroUsize,
        #[command(flatten)]
        run: DryRunArgs,
    },

    /// Compare two suites, or one suite at two times
    #[command(after_help = "Examples:
  deb-collections --store db diff bookworm proposed
  deb-collections --store db diff bookworm --from 2026-03-01")]
    Diff(DiffArgs),

    /// Show which suites have a package. Exits with 1 if none has
    #[command(after_help = "Example:
  deb-collections --store db find 'libssl*' --version '<< 3.0.15'")]
    Find {
        /// The package's name, or a pattern
        #[arg(
            value_name = "PACKAGE",
            conflicts_with = "name",
            required_unless_present = "PatternArgs"
        )]
        package: Option<String>,
        #[command(flatten)]
        at: AtArgs,
        #[command(flatten)]
        pattern: PatternArgs,
    },

    /// List the collections, or the items of one
    #[command(after_help = "Example:
  deb-collections --store db list bookworm@debian:suite --at 2026-03-01")]
    List {
        #[arg(value_name = "COLLECTION")]
        collection: Option<CollectionArg>,
        #[command(flatten)]
        at: AtArgs,
        #[command(flatten)]
        pattern: PatternArgs,
    },

    /// Show a collection's data and items
    #[command(after_help = "Example:
  deb-collections --store db show bookworm@debian:suite")]
    Show {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionArg,
        #[command(flatten)]
        at: AtArgs,
    },

    /// Show which items were added and removed, by whom, when and why
    #[command(after_help = "Example:
  deb-collections --store db history bookworm@debian:suite")]
    History {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionArg,
    },

    /// Add packages, suites or environments to a collection. If one is refused, none is added
    #[command(after_help = "Examples:
  deb-collections --store db add bookworm@debian:suite incoming/ --component contrib
  deb-collections --store db add debian@debian:archive bookworm@debian:suite
  deb-collections --store db add debian@debian:environments base.tar.xz --variant buildd --replace")]
    Add {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionArg,
        /// For a suite: .deb, .udeb, .dsc and .changes files, or folders. For an archive: suites.
        /// For environments: tarballs or images
        #[arg(value_name = "ITEM", required = true, value_parser = local_path())]
        items: Vec<PathBuf>,
        /// Remove the packages of the same name and architecture, or the environment of the same
        /// codename, architecture and variant
        #[arg(long)]
        replace: bool,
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
        to: CollectionArg,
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
        to: CollectionArg,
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
        item: ItemArg,
        #[command(flatten)]
        at: AtArgs,
    },

    /// Copy the files of items into a folder
    #[command(after_help = "Example:
  deb-collections --store db get bookworm@debian:suite/source:hello --output work")]
    Get {
        #[arg(value_name = "ITEM", required = true)]
        items: Vec<ItemArg>,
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
