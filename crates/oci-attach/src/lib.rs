//! Composes in OCI registries. A core pipeline pushes the metadata once; other pipelines attach images and statuses to
//! it as referrers, without knowing of each other; readers get one merged compose.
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
mod attach;
mod core_manifest;
mod error;
mod image;
mod listing;
mod pipelines;
mod publishable;
mod published;
mod report;
mod view;

pub use core_manifest::Core;
pub use error::Error;
pub use image::NewImage;
pub use oci_registry::{Reference, Registries, RegistryOptions};
pub use pipelines::WaitOptions;
pub use published::PublishedCompose;
pub use report::{AttachmentSummary, PushReport, ShowReport};
pub use view::{View, ViewOptions};
