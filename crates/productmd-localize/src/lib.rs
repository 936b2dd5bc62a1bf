//! Turns a compose, wherever it is, into a verified local tree. It also upgrades, downgrades,
//! verifies, compares and publishes composes.
//!
//! [`LoadedCompose::open`] reads the metadata, and each job is a method of the result.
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
mod asynchronous;
mod base;
mod checksums;
mod consistency;
mod credentials;
mod diff;
mod discovery;
mod downgrade;
mod error;
mod filter;
mod generated_treeinfo;
mod loaded;
mod localize;
mod locate;
mod measure;
mod metadata_output;
mod mirrors;
mod open;
mod paths;
mod publish;
mod report;
mod side_by_side;
mod status;
mod unavailable;
mod unlisted;
mod upgrade;
mod verify;

pub use artifact_transfer::{
    Cancellation, Client, ClientOptions, Credentials, Event, FillOptions, Observer, Outcome, Shard,
};
pub use asynchronous::{localize_async, verify_async};
pub use credentials::limit_to_input_origin;
pub use downgrade::DowngradeOptions;
pub use error::Error;
pub use filter::Filter;
pub use loaded::LoadedCompose;
pub use localize::{LocalizeOptions, LocalizePlan};
pub use oci_attach::{PushReport, Reference, RegistryOptions, ViewOptions};
pub use open::OpenOptions;
pub use publish::PublishOptions;
pub use report::{
    ConversionReport, Failure, LocalizeReport, PlanReport, PlannedFile, VerifyReport,
};
pub use upgrade::UpgradeOptions;
pub use verify::VerifyOptions;
