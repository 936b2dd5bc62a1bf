//! The command line of `deb-collections`. The doc comments here are its `--help`.

mod flags;

use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

use clap::{Parser, Subcommand};
use cli_support::{HistoryArgs, OutputArgs, local_path, parse_duration};
use debian_collections::{CollectionName, Time};

pub use self::flags::{
    AtArgs, DiffArgs, DryRunArgs, EnvironmentArgs, EnvironmentKind, ImportArgs, PatternArgs,
    PlacementArgs, PublishArgs, SelectionArgs,
};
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
