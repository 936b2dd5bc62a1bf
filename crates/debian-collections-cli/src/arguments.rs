use std::{path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand, ValueEnum};
use cli_support::{HistoryArgs, NetworkArgs, OutputArgs, SignArgs, parse_duration};
use debian_collections::{CollectionName, Selector, Time};

/// Keeps Debian archives, suites and build environments in one folder, with their history, and publishes them for apt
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
    /// The store's folder; it is made on first use
    #[arg(long, value_name = "DIR", env = "DEB_COLLECTIONS_STORE", global = true)]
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
    /// As it was then: a time in RFC 3339, a date, or seconds since 1970
    #[arg(long, value_name = "TIME")]
    pub at: Option<Time>,
}

#[derive(Args)]
#[command(next_help_heading = "Packages")]
pub struct PlacementArgs {
    /// The component [default: main, or the one that it has]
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
    /// The codename [default: that of a tarball's os-release]
    #[arg(long, value_name = "NAME")]
    pub codename: Option<String>,
    /// The architecture [default: that of a tarball's dpkg]
    #[arg(long, short, value_name = "NAME")]
    pub arch: Option<String>,
    /// What it is made for, such as autopkgtest
    #[arg(long, value_name = "NAME")]
    pub variant: Option<String>,
    /// What it is, if its name does not tell
    #[arg(long)]
    pub kind: Option<EnvironmentKind>,
    /// Take the place of the one with this codename, architecture and variant
    #[arg(long)]
    pub replace: bool,
}

#[derive(Args)]
pub struct SelectionArgs {
    /// Items, or a collection for all that it has
    #[arg(value_name = "ITEM", required = true)]
    pub items: Vec<Selector>,
    /// With a source package, also the binary packages that were built from it
    #[arg(long)]
    pub with_binaries: bool,
    /// Tell what would happen, and change nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct ImportArgs {
    /// The suite to add to; it is created if need be
    #[arg(value_name = "COLLECTION")]
    pub collection: CollectionName,
    /// The repository's root: a URL or a folder
    pub uri: String,
    /// Its suite [default: the collection's name]
    #[arg(long, value_name = "NAME")]
    pub suite: Option<String>,
    /// It is a flat repository
    #[arg(long)]
    pub flat: bool,
    /// Only this component; repeatable
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        conflicts_with = "flat"
    )]
    pub component: Vec<String>,
    /// Only this architecture; repeatable
    #[arg(long, short, value_name = "NAME", value_delimiter = ',')]
    pub arch: Vec<String>,
    /// Leave source packages out
    #[arg(long)]
    pub no_sources: bool,
    /// Only the packages of this repo-spec requirements file, and what they depend on
    #[arg(long, short = 'R', value_name = "FILE")]
    pub requirements: Option<PathBuf>,
    /// The keyring that it must be signed by
    #[arg(long, value_name = "FILE")]
    pub keyring: Option<PathBuf>,
    /// Read the indexes, tell what would be added, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub network: NetworkArgs,
}

#[derive(Args)]
pub struct PublishArgs {
    /// A suite or an archive
    #[arg(value_name = "COLLECTION")]
    pub collection: CollectionName,
    /// The repository's folder
    #[arg(long, short, value_name = "DIR")]
    pub output: PathBuf,
    #[command(flatten)]
    pub sign: SignArgs,
    #[command(flatten)]
    pub at: AtArgs,
    /// How long a file that no index names any more stays, for clients with older indexes
    #[arg(long, value_name = "DURATION", default_value = "1d", value_parser = parse_duration)]
    pub grace: Duration,
    /// Hard-link the pool to the store's files, where the file system allows
    #[arg(long)]
    pub link: bool,
    /// Tell what would be written and deleted, and change nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make an empty archive, suite or set of environments
    #[command(
        after_help = "Example:\n  deb-collections --store db create bookworm@debian:suite --data suite.yaml"
    )]
    Create {
        /// NAME@debian:archive, NAME@debian:suite or NAME@debian:environments
        #[arg(value_name = "COLLECTION")]
        collection: CollectionName,
        /// may_reuse_versions and release_fields, as YAML or JSON
        #[arg(long, value_name = "FILE")]
        data: Option<PathBuf>,
    },
    /// List the collections, or the items of one
    #[command(
        after_help = "Example:\n  deb-collections --store db list bookworm@debian:suite --at 2026-03-01"
    )]
    List {
        #[arg(value_name = "COLLECTION")]
        collection: Option<CollectionName>,
        #[command(flatten)]
        at: AtArgs,
    },
    /// Show a collection's data and items
    #[command(after_help = "Example:\n  deb-collections --store db show bookworm@debian:suite")]
    Show {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionName,
        #[command(flatten)]
        at: AtArgs,
    },
    /// Tell what came and went, by whom, when and why
    #[command(after_help = "Example:\n  deb-collections --store db history bookworm@debian:suite")]
    History {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionName,
    },
    /// Add packages to a suite, suites to an archive, or a tarball or image to environments; all or none
    #[command(after_help = "Examples:
  deb-collections --store db add bookworm@debian:suite incoming/ --component contrib
  deb-collections --store db add debian@debian:archive bookworm@debian:suite
  deb-collections --store db add debian@debian:environments base.tar.xz --variant buildd --replace")]
    Add {
        #[arg(value_name = "COLLECTION")]
        collection: CollectionName,
        /// .deb, .udeb, .dsc and .changes files, or folders; suites; tarballs or images
        #[arg(value_name = "ITEM", required = true)]
        items: Vec<PathBuf>,
        #[command(flatten)]
        placement: PlacementArgs,
        #[command(flatten)]
        environment: EnvironmentArgs,
    },
    /// Remove items; history keeps them
    #[command(
        after_help = "Example:\n  deb-collections --store db remove sid@debian:suite/source:hello --with-binaries --reason obsolete"
    )]
    Remove(SelectionArgs),
    /// Add items to another collection too
    #[command(
        after_help = "Example:\n  deb-collections --store db copy sid@debian:suite/binary:hello_amd64 trixie@debian:suite"
    )]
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
    /// Move items to another collection, or to another component of theirs
    #[command(
        after_help = "Example:\n  deb-collections --store db move proposed@debian:suite/source:hello updates@debian:suite --with-binaries"
    )]
    Move {
        #[command(flatten)]
        selection: SelectionArgs,
        #[arg(value_name = "COLLECTION")]
        to: CollectionName,
        #[command(flatten)]
        placement: PlacementArgs,
    },
    /// Print as JSON the list of items that a name stands for; exit with 1 if it is empty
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
    /// Write the files of items out
    #[command(
        after_help = "Example:\n  deb-collections --store db get bookworm@debian:suite/source:hello --output work"
    )]
    Get {
        #[arg(value_name = "ITEM", required = true)]
        items: Vec<Selector>,
        /// The folder to write into
        #[arg(long, short, value_name = "DIR", default_value = ".")]
        output: PathBuf,
        #[command(flatten)]
        at: AtArgs,
    },
    /// Add the packages of an apt repository to a suite
    #[command(
        after_help = "Example:\n  deb-collections --store db import bookworm@debian:suite https://apt.example.com --keyring example.asc"
    )]
    Import(Box<ImportArgs>),
    /// Write a suite or an archive as an apt repository
    #[command(
        after_help = "Example:\n  deb-collections --store db publish debian@debian:archive --output /srv/apt --sign-key key.asc"
    )]
    Publish(PublishArgs),
    /// Verify the database, the constraints and every file
    #[command(after_help = "Example:\n  deb-collections --store db check")]
    Check,
    /// Drop the files of removed items; their records stay
    #[command(after_help = "Example:\n  deb-collections --store db gc --older-than 90d")]
    Gc {
        /// Only those of items that were removed at least this long ago
        #[arg(long, value_name = "DURATION", default_value = "30d", value_parser = parse_duration)]
        older_than: Duration,
        /// Tell what would be dropped, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
}
