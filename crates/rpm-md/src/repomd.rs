//! Reads `repomd.xml`, which lists the indexes of a repository.

use std::io::Read;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, FileRecord, record_reader::RecordReader};

/// `repodata/repomd.xml`: the root of a repository's chain of checksums.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Repomd {
    /// The indexes, in the order of the file.
    pub files: Vec<FileRecord>,
}

impl Repomd {
    /// Where a repository keeps this file.
    pub const PATH: &str = "repodata/repomd.xml";

    /// Parses the file.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Read`] if its start cannot be read, and [`Error::Malformed`] if it is
    /// broken, cut short or another kind of document.
    pub fn read(xml: impl Read) -> Result<Self, Error> {
        let records = RecordReader::open(xml, "repomd", "data")?;
        let files = records.collect::<Result<_, _>>()?;
        Ok(Self { files })
    }

    /// Finds the index of one type, such as `primary`.
    pub fn find(&self, kind: &str) -> Option<&FileRecord> {
        self.files.iter().find(|file| file.kind == kind)
    }
}
