//! Reads and writes RPM repository metadata: which files a repository holds, and what its packages
//! depend on. [`check_header_sizes`] guards a parser of the packages themselves.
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
#![deny(missing_docs)]

mod dependency;
mod elements;
mod error;
mod file_record;
mod header_sizes;
mod package;
mod primary;
mod record_fields;
mod record_reader;
mod repomd;
mod rich_dependency;
mod writer;

pub use dependency::{Comparison, Dependency, compare_versions};
pub use elements::{PackageElement, package_elements};
pub use error::Error;
pub use file_record::FileRecord;
pub use header_sizes::check_header_sizes;
pub use package::Package;
pub use primary::package_files;
pub use repomd::Repomd;
pub use rich_dependency::RichDependency;
pub use writer::{IndexKind, RepomdEntry, repomd_xml};
