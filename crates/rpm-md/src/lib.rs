//! Reads and writes RPM repository metadata: which files a repository holds, and what its packages
//! depend on. It also reads modules, groups, errata and metalinks.
//! [`check_header_sizes`] guards a parser of the packages themselves.
//!
//! Reading indexes needs the default feature `compression`. Without it, the crate compares versions
//! and dependencies, and builds no C code.
//!
//! ```
//! let repomd = rpm_md::Repomd::read(
//!     &br#"<repomd><data type="primary">
//!         <checksum type="sha">da39a3ee5e6b4b0d3255bfef95601890afd80709</checksum>
//!         <location href="repodata/primary.xml.gz"/>
//!     </data></repomd>"#[..],
//! )?;
//! let primary = repomd.find("primary").unwrap();
//! assert_eq!(primary.href, "repodata/primary.xml.gz");
//! assert_eq!(primary.checksum.as_ref().unwrap().algorithm().name(), "sha1");
//! # Ok::<(), rpm_md::Error>(())
//! ```
#![deny(missing_debug_implementations, missing_docs)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(feature = "compression")]
mod children;
#[cfg(feature = "compression")]
mod comps;
#[cfg(feature = "compression")]
mod deltas;
mod dependency;
#[cfg(feature = "compression")]
mod elements;
#[cfg(feature = "compression")]
mod errata;
mod error;
mod file_record;
mod header_sizes;
#[cfg(feature = "compression")]
mod metalink;
#[cfg(feature = "compression")]
mod modules;
#[cfg(feature = "compression")]
mod package;
mod package_signatures;
#[cfg(feature = "compression")]
mod primary;
#[cfg(feature = "compression")]
mod record_fields;
#[cfg(feature = "compression")]
mod record_reader;
#[cfg(feature = "compression")]
mod repomd;
mod rich_dependency;
#[cfg(feature = "compression")]
mod text_index;
#[cfg(feature = "compression")]
mod tree;
mod writer;

pub use artifact_types::{Algorithm, Checksum, ErrorKind};
#[cfg(feature = "compression")]
pub use comps::{Comps, GroupMember};
#[cfg(feature = "compression")]
pub use deltas::delta_files;
pub use dependency::{Comparison, Dependency, compare_versions};
#[cfg(feature = "compression")]
pub use elements::{PackageElement, package_elements};
#[cfg(feature = "compression")]
pub use errata::{FixedPackage, cut_errata};
pub use error::Error;
pub use file_record::FileRecord;
pub use header_sizes::{check_header_sizes, check_header_sizes_of};
#[cfg(feature = "compression")]
pub use metalink::Metalink;
#[cfg(feature = "compression")]
pub use modules::{ModuleBuild, ModuleDefaults, Modules};
#[cfg(feature = "compression")]
pub use package::Package;
pub use package_signatures::PackageSignatures;
#[cfg(feature = "compression")]
pub use primary::package_files;
#[cfg(feature = "compression")]
pub use repomd::Repomd;
pub use rich_dependency::RichDependency;
#[cfg(feature = "compression")]
pub use text_index::read_text;
pub use writer::{IndexKind, RepomdEntry, repomd_xml};
