//! Prepares a new `Packages` or `Sources` index for publishing.

use std::io::Write;

use artifact_types::RelativePath;

use flate2::{Compression, write::GzEncoder};
use liblzma::write::XzEncoder;

use crate::{Error, ListedFile};

/// A low level, because the indexes are compressed again each time a suite is published.
const GZIP_LEVEL: u32 = 2;
const XZ_LEVEL: u32 = 0;

/// One stored form of a `Packages` or `Sources`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IndexFile {
    /// Its path from the folder of `Release`.
    pub path: RelativePath,
    /// Its size and checksum, which also give its place [by hash](ListedFile::by_hash).
    pub listed: ListedFile,
    /// Its content.
    pub bytes: Vec<u8>,
}

impl IndexFile {
    /// Returns the gzipped and the plain form of an index. The same text gives the same bytes.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `path` is too long to take the suffix `.gz`.
    pub fn forms(path: RelativePath, text: String) -> Result<[Self; 2], Error> {
        let gzipped = Self::gzipped(&path, &text)?;
        Ok([gzipped, Self::plain(path, text)])
    }

    /// Returns the form `PATH.gz` of an index.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `path` is too long to take the suffix.
    pub fn gzipped(path: &RelativePath, text: &str) -> Result<Self, Error> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::new(GZIP_LEVEL));
        encoder.write_all(text.as_bytes())?;
        Ok(Self::new(with_suffix(path, "gz")?, encoder.finish()?))
    }

    /// Returns the form `PATH.xz` of an index.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `path` is too long to take the suffix.
    pub fn xz(path: &RelativePath, text: &str) -> Result<Self, Error> {
        let mut encoder = XzEncoder::new(Vec::new(), XZ_LEVEL);
        encoder.write_all(text.as_bytes())?;
        Ok(Self::new(with_suffix(path, "xz")?, encoder.finish()?))
    }

    /// Returns an index as it is.
    pub fn plain(path: RelativePath, text: String) -> Self {
        Self::new(path, text.into_bytes())
    }

    fn new(path: RelativePath, bytes: Vec<u8>) -> Self {
        Self {
            path,
            listed: ListedFile::of(&bytes),
            bytes,
        }
    }
}

fn with_suffix(path: &RelativePath, suffix: &str) -> Result<RelativePath, Error> {
    format!("{path}.{suffix}")
        .parse()
        .map_err(|_| Error::malformed(path.as_str(), "a shorter path"))
}
