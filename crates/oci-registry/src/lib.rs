//! A client for OCI registries, after version 1.1 of the distribution and image specifications: logins, manifests,
//! blobs, the files in layers, and referrers.
//!
//! Every request goes through a [`Client`], and a blob is a [`Source`] like any other. The client's
//! [`Cancellation`](artifact_transfer::Cancellation) stops every call.
//!
//! ```no_run
//! use oci_registry::{
//!     Blob, Client, ClientOptions, Manifest, Reference, Registries, RegistryOptions,
//! };
//!
//! let client = Client::new(ClientOptions::default())?;
//! let registries = Registries::new(&client, RegistryOptions::default());
//! let reference: Reference = "registry.example/team/notes:today".parse()?;
//!
//! let note = Blob::from_bytes("note.txt", "text/plain", b"hello".to_vec());
//! let layers = vec![note.descriptor.clone()];
//! let manifest = Manifest::artifact("application/vnd.example.note", layers).seal();
//!
//! // The blobs go first, because a registry refuses a manifest that names one it lacks.
//! let repository = registries.for_push(&reference);
//! repository.push_blobs(&[note, Blob::empty()], 2)?;
//! repository.push_manifest(&manifest, reference.tag())?;
//!
//! assert_eq!(repository.resolve(&reference)?.digest(), manifest.digest());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! With the feature `oci-client`, a [`Reference`], [`Manifest`] or [`Descriptor`] converts to and
//! from its counterpart in that crate, with `From` or `TryFrom`.

#![deny(missing_docs, missing_debug_implementations)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod archive;
mod artifact;
mod artifact_file;
mod auth_file;
mod blob;
mod certificates;
mod challenge;
mod chunked;
mod credential_helper;
mod credential_store;
mod credentials;
mod delete;
mod descriptor;
mod error;
mod fallback;
mod limits;
mod login;
mod manifest;
mod manifest_cache;
#[cfg(feature = "oci-client")]
mod oci_client_types;
mod options;
mod paging;
mod push;
mod push_all;
mod push_plan;
mod reference;
mod referrers;
mod refusal_text;
mod registries;
mod repository;
mod schedule;
mod session;
mod tag_names;
mod tags;
mod token;
mod upload;
mod upload_limits;
mod workers;

pub use artifact::Artifact;
pub use artifact_file::ArtifactFile;
pub use artifact_transfer::{self, Client, ClientOptions, Expected, Source};
pub use artifact_types::{Checksum, ErrorKind, RelativePath};
pub use blob::{Blob, Pushed};
pub use descriptor::Descriptor;
pub use error::Error;
pub use limits::ManifestLimits;
pub use manifest::{Manifest, Sealed};
#[cfg(feature = "oci-client")]
pub use oci_client;
pub use options::RegistryOptions;
pub use push_plan::PushPlan;
pub use reference::Reference;
pub use registries::Registries;
pub use repository::Repository;
pub use tag_names::TagKind;
pub use tags::Tags;

/// Reads a challenge and the body of a refusal from the same bytes, for the fuzzer.
#[cfg(fuzzing)]
pub fn parse_refusal(bytes: &[u8]) -> String {
    challenge::Challenges::parse(&String::from_utf8_lossy(bytes));
    refusal_text::describe(bytes)
}
