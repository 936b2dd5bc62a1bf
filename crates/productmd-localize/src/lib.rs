//! Turns a compose, wherever it is, into a verified local tree; and upgrades, downgrades, verifies and publishes composes.
//!
//! [`LoadedCompose::open`] reads the metadata. Each job is a method of it.
//!
//! ```
//! use productmd_localize::{Client, ClientOptions, LoadedCompose, LocalizeOptions, OpenOptions};
//!
//! let client = Client::new(ClientOptions::default())?;
//! let compose = LoadedCompose::open("../../fixtures/Demo-1.0", &OpenOptions::default(), &client)?;
//!
//! let output = tempfile::tempdir()?;
//! let mut options = LocalizeOptions::default();
//! options.filter.arches.push("x86_64".to_owned());
//! let report = compose.plan(output.path(), &options)?.execute()?;
//!
//! assert!(report.errors.is_empty());
//! assert!(output.path().join("compose/Server/x86_64/os/.treeinfo").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

mod address;
mod base;
mod downgrade;
mod error;
mod filter;
mod generated_treeinfo;
mod localize;
mod locate;
mod metadata_output;
mod open;
mod publish;
mod report;
mod survey;
mod unlisted;
mod upgrade;
mod verify;
mod withheld;

pub use artifact_transfer::{
    Client, ClientOptions, Credentials, Event, FillOptions, Observer, Shard,
};
pub use downgrade::DowngradeOptions;
pub use error::Error;
pub use filter::Filter;
pub use localize::{LocalizeOptions, LocalizePlan};
pub use oci_attach::{PushReport, Reference, RegistryOptions, ViewOptions};
pub use open::{LoadedCompose, OpenOptions};
pub use publish::PublishOptions;
pub use report::{
    ConversionReport, Failure, LocalizeReport, PlanReport, PlannedFile, VerifyReport,
};
pub use upgrade::UpgradeOptions;
pub use verify::VerifyOptions;
