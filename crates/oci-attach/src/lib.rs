//! Composes in OCI registries.
//!
//! A core pipeline pushes the metadata once, as a [`Core`]. Other pipelines open it as a
//! [`PublishedCompose`], and attach images and statuses to it as referrers, without knowing of each
//! other. Readers get one merged compose, a [`View`]. A published compose can also be signed,
//! copied to another registry, tagged and deleted.
//!
//! Every call blocks, and the client's [`Cancellation`](artifact_transfer::Cancellation) stops it.
//! [`wait_async`] waits for pipelines without blocking.
//!
//! ```no_run
//! use oci_attach::{
//!     Client, ClientOptions, Core, DocumentKind, NewImage, PublishedCompose, Registries,
//!     RegistryOptions, Source, ViewOptions,
//! };
//!
//! let client = Client::new(ClientOptions::default())?;
//! let registries = Registries::new(&client, RegistryOptions::default());
//! let reference = "registry.example/os/compose:44".parse()?;
//!
//! // The core pipeline:
//! let info = Source::path("compose/metadata/composeinfo.json");
//! let core = Core::new([(DocumentKind::ComposeInfo, info)], &client)?;
//! println!("pushed {}", core.push(&registries, &reference)?.digest);
//!
//! // Any other pipeline:
//! let published = PublishedCompose::open(&registries, &reference)?;
//! let image = NewImage::new("cloud.qcow2", "Server", "x86_64").with_subvariant("Cloud");
//! println!("attached {}", published.attach_image(&image)?.digest);
//!
//! // A reader:
//! let view = published.view(&ViewOptions::default())?;
//! assert!(view.compose.images.is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs, missing_debug_implementations)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod artifact_type;
mod asynchronous;
mod attach;
mod attached;
mod copy;
mod core_manifest;
mod core_signature;
mod delete;
mod detach;
mod error;
mod graph;
mod image;
mod listing;
mod merge;
mod pipelines;
mod publishable;
mod published;
mod push_options;
mod push_report;
mod show;
mod signature;
mod tag;
mod usage;
mod view;
mod wait;

pub use artifact_transfer::{self, Client, ClientOptions, Source};
pub use artifact_types::{Checksum, ErrorKind, RelativePath};
pub use asynchronous::wait_async;
pub use copy::{CopyOptions, CopyReport};
pub use core_manifest::Core;
pub use delete::{DeletePlan, DeleteReport};
pub use error::Error;
pub use image::NewImage;
pub use oci_registry::{self, Reference, Registries, RegistryOptions};
pub use openpgp_signing::{Keyring, SigningKey};
pub use productmd_model::{
    self, DocumentKind, Outcome, PipelineOverview, PipelineStatus, Progress, Timestamp,
};
pub use published::PublishedCompose;
pub use push_options::PushOptions;
pub use push_report::PushReport;
pub use show::{AttachmentSummary, ShowReport};
pub use tag::TagReport;
pub use view::{View, ViewOptions};
pub use wait::WaitOptions;
