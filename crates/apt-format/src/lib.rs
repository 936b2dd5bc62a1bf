//! Debian's formats: versions, relations, control stanzas, changelogs, `Release` files and the
//! control file of a `.deb`.
//!
//! Everything borrows from the text that it was read from, so an index of 50 MB is parsed without
//! being copied.
//!
//! Reading a `.deb` and compressing an index need the default feature `compression`. Without it,
//! the crate builds no C code.
//!
//! ```
//! use apt_format::{alternatives, stanzas};
//!
//! let stanza = stanzas("Package: hello\nDepends: libc6 (>= 2.34), mawk | gawk\n").next().unwrap();
//! let first = alternatives(stanza.list("Depends").next().unwrap()).next().unwrap()?;
//! assert_eq!(first.name, "libc6");
//! assert!(first.allows("2.36-9+deb12u1") && !first.allows("2.34~rc1"));
//! # Ok::<(), apt_format::Error>(())
//! ```

#![deny(missing_debug_implementations, missing_docs)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(feature = "compression")]
mod ar;
mod changelog;
#[cfg(feature = "compression")]
mod deb;
mod encoding;
mod error;
#[cfg(feature = "compression")]
mod index;
mod package_name;
mod relation;
mod release;
mod stanza;
#[cfg(feature = "compression")]
mod suite_files;
mod version;

pub use artifact_types::{Algorithm, Checksum, ErrorKind, RelativePath};
pub use changelog::ChangelogEntry;
#[cfg(feature = "compression")]
pub use deb::{check_deb_is_whole, read_control, read_data};
pub use encoding::decode_text;
pub use error::Error;
#[cfg(feature = "compression")]
pub use index::IndexFile;
pub use package_name::{check_package_name, pool_folder};
pub use relation::{Relation, alternatives};
pub use release::{ListedFile, Release, listed_files};
pub use stanza::{Stanza, index_stanzas, stanzas};
#[cfg(feature = "compression")]
pub use suite_files::{ROOT_FILES, ReleaseSignatures, SuiteFile, SuiteFiles};
pub use version::{check_version, compare_versions};
