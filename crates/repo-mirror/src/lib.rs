//! Mirrors deb and RPM repositories, whole or as a subset that is closed over its dependencies.
//!
//! A [`Mirror`] describes the repositories and what is wanted of them. Its jobs list the selection,
//! write the mirrors, or write the configuration for clients. [`create`] indexes a folder of
//! packages.
//!
//! ```
//! use artifact_transfer::{Client, ClientOptions};
//! use repo_mirror::{CloneOptions, Mirror};
//! use repo_spec::{Input, PackageRequest, Repositories, Requirements, Variables};
//!
//! let yaml = "[{name: demo, type: rpm, uri: ../../fixtures/Demo-1.0/compose/Server/x86_64/os}]";
//! let input = Input::from_bytes("repos.yaml", yaml);
//! let repositories = Repositories::read(&input, &Variables::new())?.value;
//! let mut requirements = Requirements::default();
//! requirements.packages.push(PackageRequest::new("demo-hello"));
//!
//! let mut mirror = Mirror::new(repositories, &Client::new(ClientOptions::default())?);
//! mirror.requirements = Some(requirements);
//! let packages = mirror.packages()?;
//! let names: Vec<&str> = packages.iter().map(|package| package.name.as_str()).collect();
//! assert_eq!(names, ["demo-data", "demo-hello"]);
//!
//! let destination = tempfile::tempdir()?;
//! mirror.destination = Some(destination.path().to_owned());
//! mirror.clone_repositories(&CloneOptions::default())?;
//! assert!(destination.path().join("demo/repodata/repomd.xml").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

mod arch;
mod catalog;
mod client_config;
mod closure;
mod create;
mod error;
mod indexed_package;
mod jobs;
mod mirror;
mod output;
mod report;
mod upstream;

pub use client_config::{ConfigFile, ConfigTarget};
pub use create::create;
pub use error::Error;
pub use indexed_package::IndexedPackage;
pub use mirror::Mirror;
pub use output::{CloneOptions, Stamp, ledger_schema};
pub use report::{CloneReport, CreateReport, PackageSummary, Step, Unresolved, ValidateReport};

/// How many threads hash and parse at once.
fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
