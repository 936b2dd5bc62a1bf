//! The stored forms of a new index.

use std::io::Write;

use artifact_types::RelativePath;

use crate::{Error, ListedFile, Release};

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
    /// The index with gzip, and plain. The same text gives the same bytes.
    pub fn forms(path: RelativePath, text: String) -> Result<[Self; 2], Error> {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(2));
        let packed = packer
            .write_all(text.as_bytes())
            .and_then(|()| packer.finish())?;
        let packed_path = format!("{path}.gz")
            .parse()
            .map_err(|_| Error::malformed(path.as_str(), "a shorter path"))?;
        let file = |(path, bytes): (RelativePath, Vec<u8>)| Self {
            path,
            listed: ListedFile::of(&bytes),
            bytes,
        };
        Ok([(packed_path, packed), (path, text.into_bytes())].map(file))
    }
}

impl Release {
    /// Sets `Date` to these seconds since 1970.
    pub fn set_date(&mut self, seconds: i64) -> Result<(), Error> {
        let printer = jiff::fmt::rfc2822::DateTimePrinter::new();
        let date = jiff::Timestamp::from_second(seconds)
            .and_then(|time| printer.timestamp_to_rfc9110_string(&time));
        self.set(
            "Date",
            &date.map_err(|_| Error::malformed(&seconds.to_string(), "seconds since 1970"))?,
        );
        Ok(())
    }
}
