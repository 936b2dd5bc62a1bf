//! What a file must be, and what it turned out to be.

use artifact_types::Checksum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What a file must be.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Expected {
    /// The exact size in bytes.
    pub size: Option<u64>,
    /// The checksum. Only a file with one is resumed, split into ranges or taken from a mirror,
    /// since nothing else can tell that the pieces belong together.
    pub checksum: Option<Checksum>,
    /// The most bytes that are read while the size is not known.
    pub limit: Option<u64>,
    /// Whether a web page means that the file is absent. Some servers answer so, with 200.
    pub refuses_web_page: bool,
    /// Whether the result has the SHA-256, also if `checksum` is of another algorithm.
    pub measures_sha256: bool,
}

/// What a file turned out to be.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Measured {
    /// The size in bytes.
    pub size: u64,
    /// The checksum in the expected algorithm, or else the SHA-256.
    pub checksum: Checksum,
}

impl Expected {
    /// Expects whatever is known of the file.
    pub fn new(size: Option<u64>, checksum: Option<Checksum>) -> Self {
        Self {
            size,
            checksum,
            ..Self::default()
        }
    }

    /// Marks an index or a manifest, which is no web page and has at most `limit` bytes. Caches on
    /// the way are asked to revalidate it.
    #[must_use]
    pub fn document(self, limit: u64) -> Self {
        Self {
            limit: Some(limit),
            refuses_web_page: true,
            ..self
        }
    }

    /// The checksum, if two files that share it are sure to be equal.
    pub(crate) fn content_id(&self) -> Option<&Checksum> {
        let checksum = self.checksum.as_ref()?;
        if checksum.algorithm().resists_collisions() {
            Some(checksum)
        } else {
            None
        }
    }

    /// Whether the file may get new content under its old name, as indexes do every day.
    pub(crate) fn may_change(&self) -> bool {
        self.checksum.is_none() || self.refuses_web_page
    }
}
