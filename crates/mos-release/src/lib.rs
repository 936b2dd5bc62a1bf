//! Applies a downstream's [`Policy`] to real files and repositories.
//!
//! - [`lint`] checks packages, and [`Changelog`] adds entries that pass it.
//! - [`Releases`] takes packages from upload to GA, and publishes the vendor's mirror.
//! - [`audit`] checks a mirror, and [`mirror`] makes an offline copy of one.
//! - [`Status`] is the page of test results, which [`Hooks`] bring to the machines.
//!
//! ```
//! use mos_release::{Client, ClientOptions, Options, Policy, Releases, Stage};
//!
//! let root = tempfile::tempdir()?;
//! let client = Client::new(ClientOptions::default())?;
//! let mut releases = Releases::open(root.path(), Policy::default(), Options::by("ci"), &client)?;
//! releases.create(&"7.0".parse()?)?;
//! releases.branch(&"7.0".parse()?, &"7.1".parse()?)?;
//!
//! assert_eq!(releases.list()?[0].stage, Stage::HardCodeFreeze);
//! assert!(root.path().join("public/ubuntu/dists/mos7.1-proposed/Release").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_debug_implementations, missing_docs)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod audit;
mod changelog;
mod error;
mod files;
mod layout;
mod lifecycle;
mod lint;
mod mirror;
mod remote;
mod signed_rpm;
mod stage;
mod status;

pub use apt_format::ChangelogEntry;
pub use debian_collections::{Error as StoreError, Note, Time};
pub use mos_versioning::{
    Entry, Error as PolicyError, Expectation, Finding, Input, Kind, NewEntry, Platform, Pocket,
    Policy, Problems, ReleaseName, Report, Rule, Severity, Sources, Version, Violations,
};
pub use repo_mirror::{
    Cancellation, Client, ClientOptions, CloneOptions, CloneReport, Error as RepositoryError,
    ErrorKind, Event, OLDER_THAN_MIRROR, Observer, SHA1_REFUSAL, Schema, Shard, SigningKey, Stamp,
    TransferError, Url,
};

pub use audit::audit;
pub use changelog::Changelog;
pub use error::Error;
pub use lifecycle::{Options, Outcome, ReleaseSummary, Releases, state_schema};
pub use lint::lint;
pub use mirror::mirror;
pub use remote::Scope;
pub use stage::Stage;
pub use status::{
    Fork, Holdback, Hooks, Status, TestOutcome, TestResult, Warning, installed_packages,
};
