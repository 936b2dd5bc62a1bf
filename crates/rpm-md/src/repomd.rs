use std::io::Read;

use crate::{Error, FileRecord, record_reader::RecordReader};

/// `repodata/repomd.xml`: the root of a repository's chain of checksums.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repomd {
    /// The indexes, in file order.
    pub files: Vec<FileRecord>,
}

impl Repomd {
    /// Where a repository keeps this file.
    pub const PATH: &str = "repodata/repomd.xml";

    /// Parses the file.
    pub fn read(xml: impl Read) -> Result<Self, Error> {
        Ok(Self {
            files: RecordReader::open(xml, "repomd", "data")?.collect::<Result<_, _>>()?,
        })
    }

    /// The index of one type, such as `primary`.
    pub fn find(&self, kind: &str) -> Option<&FileRecord> {
        self.files.iter().find(|file| file.kind == kind)
    }
}
