//! Prepares a new `Packages` or `Sources` index for publishing.

use std::{
    io::{self, Write},
    thread,
};

use artifact_types::RelativePath;
use flate2::{Compression, write::GzEncoder};
use liblzma::{
    stream::{Check, MtStreamBuilder},
    write::XzEncoder,
};

use crate::{Error, ListedFile};

/// A low level, because the indexes are compressed again each time a suite is published.
const GZIP_LEVEL: u32 = 2;
const XZ_LEVEL: u32 = 0;

/// Blocks are compressed side by side. Their size is fixed, so the bytes do not depend on the number
/// of cores, and it is twice the dictionary of that level, so little is lost at their borders.
const XZ_BLOCK_SIZE: usize = 512 << 10;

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
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let packed = pack_with_xz(text.as_bytes(), cores)?;
        Ok(Self::new(with_suffix(path, "xz")?, packed))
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

fn pack_with_xz(bytes: &[u8], threads: usize) -> io::Result<Vec<u8>> {
    if bytes.len() <= XZ_BLOCK_SIZE {
        let mut encoder = XzEncoder::new(Vec::new(), XZ_LEVEL);
        encoder.write_all(bytes)?;
        return encoder.finish();
    }

    // This makes one stream of several blocks. Not every reader goes on after a first stream.
    let stream = MtStreamBuilder::new()
        .preset(XZ_LEVEL)
        .check(Check::Crc64)
        .block_size(XZ_BLOCK_SIZE as u64)
        .threads(u32::try_from(threads).unwrap_or(1))
        .encoder()?;
    let mut encoder = XzEncoder::new_stream(Vec::new(), stream);
    encoder.write_all(bytes)?;
    encoder.finish()
}

fn with_suffix(path: &RelativePath, suffix: &str) -> Result<RelativePath, Error> {
    format!("{path}.{suffix}")
        .parse()
        .map_err(|_| Error::malformed(path.as_str(), "a shorter path"))
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use liblzma::read::XzDecoder;

    use super::{XZ_BLOCK_SIZE, pack_with_xz};

    #[test]
    fn a_large_index_is_one_stream_with_the_same_bytes_on_any_number_of_cores() {
        let mut text = String::new();
        while text.len() < 3 * XZ_BLOCK_SIZE {
            text += &format!("Package: p{}\n\n", text.len());
        }

        let packed = pack_with_xz(text.as_bytes(), 1).unwrap();

        // This decoder stops after the first stream.
        let mut unpacked = String::new();
        XzDecoder::new(&packed[..])
            .read_to_string(&mut unpacked)
            .unwrap();
        assert!(unpacked == text);
        assert!(pack_with_xz(text.as_bytes(), 3).unwrap() == packed);
    }
}
