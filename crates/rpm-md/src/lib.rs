//! Reads RPM repository metadata: which files a repository holds, and their checksums.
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

mod compression;
mod error;
mod file_record;
mod primary;
mod record_reader;
mod repomd;

pub use error::Error;
pub use file_record::FileRecord;
pub use primary::package_files;
pub use repomd::Repomd;
