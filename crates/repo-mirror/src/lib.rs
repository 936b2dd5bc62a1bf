//! Mirrors deb and RPM repositories, whole or as a subset that is closed over its dependencies.
//!
//! A [`Mirror`] describes the repositories and what is wanted of them. Its jobs list the selection,
//! write the mirrors, or write the configuration for clients. [`create`] indexes a folder of
//! packages.
//!
//! ```no_run
//! use repo_mirror::{
//!     Client, ClientOptions, CloneOptions, Kind, Mirror, PackageRequest, Repositories, Repository,
//!     Requirements,
//! };
//!
//! let debian = Repository::new("debian", Kind::Deb, "https://mirror.example.com/debian")?
//!     .with_suite("stable")?
//!     .with_sections(["main"])?
//!     .with_signed_by("/usr/share/keyrings/debian-archive-keyring.gpg")?;
//!
//! let client = Client::new(ClientOptions::default())?;
//! let mirror = Mirror::new(Repositories::new([debian])?, &client)
//!     .with_requirements(Requirements::new().with_package(PackageRequest::new("postfix")))
//!     .with_destination("mirror");
//!
//! for report in mirror.clone_repositories(&CloneOptions::default().with_prune(true))? {
//!     println!("{}: {} files fetched", report.repository, report.fetched);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The [`Client`] reports progress to its [`Observer`], and a [`Cancellation`] stops its jobs. The
//! types of other crates that are needed here are re-exported, so one dependency is enough.

#![deny(missing_debug_implementations, missing_docs)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod arch;
mod catalog;
mod client_config;
mod cloning;
mod closure;
mod create;
mod duplicate_paths;
mod error;
mod explanation;
mod filter;
mod indexed_package;
mod jobs;
mod lock_writer;
mod mirror;
mod output;
mod report;
mod streams;
mod upstream;

pub use apt_format::Release;
pub use artifact_transfer::{
    AUTOMATIC_WORKERS, Cancellation, Client, ClientOptions, Error as TransferError, ErrorKind,
    Event, Item, Observer, RelativePath, Shard, Url,
};
pub use openpgp_signing::{SHA1_REFUSAL, SigningKey};
pub use repo_spec::{
    Exclusion, Input, Kind, Lock, Mandatory, PackageRequest, Problems, Repositories, Repository,
    Requirements, Uri, Variables, WholeRepository,
};
pub use schemars::Schema;

pub use client_config::{ConfigFile, ConfigTarget};
pub use create::create;
pub use error::{Error, OLDER_THAN_MIRROR};
pub use explanation::{Obstacle, UnmetRequest};
pub use indexed_package::IndexedPackage;
pub use mirror::Mirror;
pub use output::{CloneOptions, Stamp, ledger_schema};
pub use report::{
    CloneFailure, CloneReport, CreateReport, PackageSummary, Step, Unresolved, ValidateReport,
};
