//! Applies a downstream's [`Policy`](mos_versioning::Policy) to real files and repositories: [`lint`], [`audit`], the
//! lifecycle of its [`Releases`], the offline [`mirror`], and the [`Status`] page with its hooks.
//!
//! ```
//! use artifact_transfer::{Client, ClientOptions};
//! use mos_release::{Options, Releases, Stage};
//! use mos_versioning::Policy;
//!
//! let (root, client) = (tempfile::tempdir()?, Client::new(ClientOptions::default())?);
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
mod error;
mod lifecycle;
mod lint;
mod mirror;
mod remote;
mod status;

pub use audit::audit;
pub use error::Error;
pub use lifecycle::{Options, Outcome, ReleaseSummary, Releases, Stage, state_schema};
pub use lint::lint;
pub use mirror::mirror;
pub use remote::Scope;
pub use status::{Holdback, Hooks, Status, TestOutcome, TestResult, Warning, installed_packages};
