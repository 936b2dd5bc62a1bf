//! Applies a downstream's [`Policy`](mos_versioning::Policy) to real files and repositories.
//!
//! - [`lint`] checks packages, and [`Changelog`] adds entries that pass it.
//! - [`Releases`] takes packages from upload to GA, and publishes the vendor's mirror.
//! - [`audit`] checks a mirror, and [`mirror`] makes an offline copy of one.
//! - [`Status`] is the page of test results, which [`Hooks`] bring to the machines.
//!
//! ```
//! use artifact_transfer::{Client, ClientOptions};
//! use mos_release::{Options, Releases, Stage};
//! use mos_versioning::Policy;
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

#![deny(missing_docs)]

mod audit;
mod changelog;
mod error;
mod files;
mod lifecycle;
mod lint;
mod mirror;
mod remote;
mod stage;
mod status;

pub use audit::audit;
pub use changelog::Changelog;
pub use error::Error;
pub use lifecycle::{Options, Outcome, ReleaseSummary, Releases, state_schema};
pub use lint::lint;
pub use mirror::mirror;
pub use remote::Scope;
pub use stage::Stage;
pub use status::{Holdback, Hooks, Status, TestOutcome, TestResult, Warning, installed_packages};
