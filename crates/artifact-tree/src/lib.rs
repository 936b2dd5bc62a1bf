//! Checks recorded trees, carries them in bundles and pushes them to S3.
//!
//! Each program of distrokit keeps a record of the files that it writes, in the folder `.distrokit`
//! of its output. This crate works from those records alone. So it treats mirrors, published suites
//! and composes alike, and also a folder above several of them.
//!
//! ```no_run
//! use std::path::Path;
//!
//! use artifact_tree::{Client, ClientOptions, ExportOptions, ImportOptions};
//!
//! let client = Client::new(ClientOptions::default())?;
//! let mirror = Path::new("/srv/mirror");
//! let bundle = Path::new("/media/disk/monday.tar");
//!
//! artifact_tree::check(mirror, &client)?.into_result()?;
//! let _ = artifact_tree::export(mirror, bundle, &ExportOptions::default(), &client)?;
//!
//! // On the other side of the air gap:
//! let report = artifact_tree::import(bundle, mirror, &ImportOptions::default(), &client)?;
//! println!("{} files written", report.written);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Pushing needs the default feature `s3`. All calls block. The [`Client`] reports their progress,
//! a [`Cancellation`] stops them, and [`Client::run_async`] lets any executor await them.

#![deny(missing_docs, missing_debug_implementations)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod bundle;
mod check;
mod error;
mod inventory;
mod listing;
mod manifest;
#[cfg(feature = "s3")]
mod push;
mod verifying_reader;

pub use artifact_transfer::{
    Cancellation, Checksum, Client, ClientOptions, Error as TransferError, ErrorKind, Event,
    Marker, Observer, RelativePath, Role,
};
pub use bundle::{ExportOptions, ExportReport, ImportOptions, ImportReport, export, import};
pub use check::{CheckReport, Finding, check};
pub use error::Error;
pub use manifest::{Base, Manifest, ManifestFile};
pub use openpgp_signing::{Keyring, SigningKey};
#[cfg(feature = "s3")]
pub use push::{Bucket, PushOptions, PushReport, push};
