//! Composes in OCI registries.
//!
//! A core pipeline pushes the metadata once, as a [`Core`]. Other pipelines open it as a
//! [`PublishedCompose`], and attach images and statuses to it as referrers, without knowing of each
//! other. Readers get one merged compose, a [`View`].
//!
//! Every call blocks, and the client's [`Cancellation`](artifact_transfer::Cancellation) stops it.
//! [`wait_async`] waits for pipelines without blocking.
//!
//! ```
//! use artifact_transfer::{Client, ClientOptions};
//! use oci_attach::{Core, PublishedCompose, Registries, RegistryOptions, ViewOptions};
//! use productmd_model::{DocumentKind, Outcome, Timestamp};
//!
//! # let server = test_server::Registry::new().start();
//! # let address = server.address();
//! let mut options = RegistryOptions::default();
//! options.plain_http = true;
//! let client = Client::new(ClientOptions::default())?;
//! let registries = Registries::new(&client, options);
//! let reference = format!("oci://{address}/demo/compose:1.0").parse()?;
//!
//! let info = artifact_transfer::Source::path("../../fixtures/Demo-1.0/compose/metadata/composeinfo.json");
//! Core::new([(DocumentKind::ComposeInfo, info)], &client)?.push(&registries, &reference)?;
//!
//! let published = PublishedCompose::open(&registries, &reference)?;
//! published.attach("cloud.json", std::fs::read("../../fixtures/Demo-1.0/compose/metadata/images.json")?)?;
//! published.expect(vec!["live-media".to_owned()], Timestamp::now())?;
//!
//! assert_eq!(published.view(&ViewOptions::default())?.compose.images.unwrap().iter().count(), 2);
//! assert_eq!(published.pipelines(Timestamp::now())?.outcome, Outcome::Unfinished);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

mod artifact_type;
mod asynchronous;
mod attach;
mod attached;
mod core_manifest;
mod error;
mod image;
mod listing;
mod merge;
mod pipelines;
mod publishable;
mod published;
mod push_report;
mod show;
mod view;
mod wait;

pub use asynchronous::wait_async;
pub use core_manifest::Core;
pub use error::Error;
pub use image::NewImage;
pub use oci_registry::{Reference, Registries, RegistryOptions};
pub use published::PublishedCompose;
pub use push_report::PushReport;
pub use show::{AttachmentSummary, ShowReport};
pub use view::{View, ViewOptions};
pub use wait::WaitOptions;
