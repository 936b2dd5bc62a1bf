use std::io::Read;

use crate::{Error, FileRecord, record_reader::RecordReader};

/// Streams the packages of a primary index that is plain, or compressed with gzip, zstd, xz or bzip2.
///
/// An index that is cut short ends with an error, never as a shorter list.
pub fn package_files<'a>(
    stored: impl Read + 'a,
) -> Result<impl Iterator<Item = Result<FileRecord, Error>> + 'a, Error> {
    RecordReader::open(stored, "metadata", "package")
}
