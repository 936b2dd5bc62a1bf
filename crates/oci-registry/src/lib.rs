//! A client for OCI registries, after version 1.1 of the distribution and image specifications: logins, manifests,
//! blobs, the files in layers, and referrers.
//!
//! Every request goes through an [`artifact_transfer::Client`], and a blob is a [`Source`](artifact_transfer::Source)
//! like any other. The client's [`Cancellation`](artifact_transfer::Cancellation) stops every call.
//!
//! ```
//! use artifact_transfer::{Client, ClientOptions};
//! use oci_registry::{Blob, Manifest, Reference, Registries, RegistryOptions};
//!
//! # let server = test_server::Registry::new().start();
//! # let address = server.address();
//! let mut options = RegistryOptions::default();
//! options.plain_http = true;
//! let registries = Registries::new(&Client::new(ClientOptions::default())?, options);
//! let reference: Reference = format!("oci://{address}/notes:today").parse()?;
//!
//! let note = Blob::from_bytes("note.txt", "text/plain", b"hello".to_vec());
//! let manifest = Manifest::artifact("application/vnd.example.note", vec![note.descriptor.clone()]).seal();
//! let repository = registries.for_push(&reference);
//! repository.push_blobs(&[note, Blob::empty()], 2)?;
//! repository.push_manifest(&manifest, reference.tag())?;
//!
//! assert_eq!(repository.resolve(&reference)?.digest(), manifest.digest());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

mod archive;
mod artifact;
mod artifact_file;
mod credential_helper;
mod credential_store;
mod error;
mod login;
mod manifest;
mod paging;
mod push;
mod reference;
mod referrers;
mod repository;

pub use artifact::Artifact;
pub use artifact_file::ArtifactFile;
pub use error::Error;
pub use manifest::{Descriptor, Manifest, Sealed};
pub use push::{Blob, Pushed};
pub use reference::Reference;
pub use repository::{Registries, RegistryOptions, Repository};
