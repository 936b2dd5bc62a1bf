//! Checksums and relative paths that are valid by construction, and URLs that are safe to show.
//!
//! ```
//! use artifact_types::{Algorithm, Checksum, RelativePath};
//!
//! let checksum = Checksum::of(Algorithm::Sha256, b"");
//! assert!(checksum.to_string().starts_with("sha256:e3b0c442"));
//! assert!("sha256:abc123".parse::<Checksum>().is_err());
//!
//! let tree: RelativePath = "BaseOS/x86_64/os".parse()?;
//! assert_eq!(tree.resolve("../iso")?.as_str(), "BaseOS/x86_64/iso");
//! assert!(tree.resolve("../../../../etc").is_err());
//! # Ok::<(), artifact_types::PathError>(())
//! ```
#![deny(missing_docs, missing_debug_implementations)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod algorithm;
mod checksum;
mod error_kind;
mod hasher;
mod relative_path;
mod serde_text;
mod url_text;

pub use algorithm::{Algorithm, ChecksumError};
pub use checksum::Checksum;
pub use error_kind::ErrorKind;
pub use hasher::Hasher;
pub use relative_path::{PathError, RelativePath};
pub use url_text::{redact_url, url_scheme};
