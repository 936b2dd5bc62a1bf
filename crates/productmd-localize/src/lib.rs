//! Turns a compose, wherever it is, into a verified local tree. It also upgrades, downgrades,
//! verifies, compares, signs and publishes composes.
//!
//! [`localize()`] makes a copy in one call. For the other jobs, and to look at the plan of a copy,
//! [`LoadedCompose::open`] reads the metadata, and each job is a method of the result.
//!
//! ```no_run
//! use productmd_localize::{
//!     Client, ClientOptions, Filter, LoadedCompose, LocalizeOptions, OpenOptions,
//! };
//!
//! let client = Client::new(ClientOptions::default())?;
//! let input = "https://cdn.example.com/compose";
//! let compose = LoadedCompose::open(input, &OpenOptions::default(), &client)?;
//!
//! let options = LocalizeOptions::default().with_filter(Filter::default().with_arch("x86_64"));
//! let report = compose.plan("local", &options)?.execute()?.into_result()?;
//!
//! println!("{} files were downloaded", report.downloaded);
//! # Ok::<(), productmd_localize::Error>(())
//! ```
//!
//! The types of the metadata are in [`productmd_model`], which this crate re-exports.

#![deny(missing_docs, missing_debug_implementations)]

mod address;
mod asynchronous;
mod base;
mod cause;
mod checksums;
mod consistency;
mod credentials;
mod describe;
mod diff;
mod discovery;
mod downgrade;
mod earlier;
mod error;
mod file_size;
mod filter;
mod generated_treeinfo;
mod glob;
mod input;
mod listing;
mod loaded;
mod localize;
mod locate;
mod measure;
mod metadata_output;
mod mirrors;
mod open;
mod paths;
mod proof;
mod publish;
mod reader;
mod report;
mod side_by_side;
mod sign;
mod signed_list;
mod sizes;
mod status;
mod trim;
mod unavailable;
mod unlisted;
mod upgrade;
mod verify;

pub use artifact_transfer::{
    AUTOMATIC_WORKERS, Cancellation, Client, ClientOptions, Credentials, Error as TransferError,
    Event, FillOptions, InvalidShard, Observer, Origin, Outcome, Shard,
};
pub use artifact_types::{ErrorKind, RelativePath};
pub use asynchronous::{localize_async, verify_async};
pub use credentials::limit_to_input_origin;
pub use describe::{Amount, ImagesReport, InfoReport, ListedImage, VariantInfo};
pub use downgrade::DowngradeOptions;
pub use error::Error;
pub use filter::{Filter, Part};
pub use glob::{Glob, InvalidGlob};
pub use input::ComposeInput;
#[cfg(fuzzing)]
pub use listing::fuzz as fuzz_listing;
pub use loaded::LoadedCompose;
pub use localize::{LocalizeOptions, LocalizePlan, localize, localize_dry_run};
pub use oci_attach::{
    Error as AttachmentError, PushOptions, PushReport, Reference, RegistryOptions, ViewOptions,
};
pub use oci_registry::{Error as RegistryError, ManifestLimits};
pub use open::OpenOptions;
pub use openpgp_signing::{Error as SigningError, Keyring, SigningKey};
pub use productmd_model::{
    self, Artifact, Compose, Diff, DocumentKind, Finding, LocationError, Problems, UrlMap,
    WriteError,
};
pub use publish::PublishOptions;
pub use report::{
    ConversionReport, Failure, FoundBy, LocalizeReport, PlanReport, PlannedFile, SignReport,
    SignatureReport, UnlistedFiles, UnverifiedFile, UnverifiedReason, VerifyReport,
};
pub use sign::SignOptions;
pub use upgrade::UpgradeOptions;
pub use url::Url;
pub use verify::VerifyOptions;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExample;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/linking.md")]
struct GuideExamples;
