//! Reads the locations and checksums of packages from primary, and skips all else.

use std::io::Read;

use crate::{Error, FileRecord, record_reader::RecordReader};

/// Streams the files of the packages in a primary index that is plain, or compressed with gzip,
/// zstd, xz or bzip2.
///
/// # Errors
///
/// Returns [`Error::Read`] if the start of the index cannot be read, and [`Error::Malformed`] if it
/// is another kind of document. An index that is broken or cut short ends with an error item, and
/// never as a shorter list.
pub fn package_files<'a>(
    stored: impl Read + 'a,
) -> Result<impl Iterator<Item = Result<FileRecord, Error>> + 'a, Error> {
    RecordReader::open(stored, "metadata", "package")
}
