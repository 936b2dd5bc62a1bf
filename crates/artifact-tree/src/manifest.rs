//! The list of all files of the trees in one folder.

use std::{
    collections::BTreeMap,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use artifact_transfer::{Algorithm, Checksum, Expected, Marker, RECORD_FOLDER, RelativePath, Role};
use artifact_types::Hasher;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::Error;

pub(crate) const VERSION: u64 = 1;

/// A file takes about 200 bytes, so this is room for some five million.
pub(crate) const MAX_MANIFEST_SIZE: u64 = 1 << 30;

/// In hexadecimal digits. An ID tells states apart for people, and proves nothing.
const ID_LENGTH: usize = 16;

/// Every file of the trees in one folder. A bundle has it as `manifest.json`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Manifest {
    /// The version of this format, which is 1.
    version: u64,
    /// If the bundle is a difference, the state whose content it leaves out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base: Option<Base>,
    /// When each tree last changed, in nanoseconds since 1970, by the path of its record.
    pub trees: BTreeMap<RelativePath, u64>,
    /// The indexes that clients start from, in the order in which they must get their names.
    pub root_indexes: Vec<RelativePath>,
    /// Those of them that show a tree to be complete. They come after all others.
    pub markers: Vec<Marker>,
    /// All files, the trees' records among them, sorted by path.
    pub files: Vec<ManifestFile>,
}

/// The state that a difference starts from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Base {
    /// The ID that exporting it reported.
    pub id: String,
}

/// One file of a tree.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ManifestFile {
    /// Its path in the folder.
    pub path: RelativePath,
    /// What it is to clients.
    pub role: Role,
    /// Its size in bytes.
    pub size: u64,
    /// Its SHA-256.
    pub sha256: Checksum,
    /// Its modification time, in nanoseconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub modified: Option<u64>,
}

impl Manifest {
    pub(crate) fn new() -> Self {
        Self {
            version: VERSION,
            base: None,
            trees: BTreeMap::new(),
            root_indexes: Vec::new(),
            markers: Vec::new(),
            files: Vec::new(),
        }
    }

    /// A short name for this state of the trees, which is the same in a full bundle and a difference.
    pub fn id(&self) -> String {
        let mut hasher = Hasher::new(Algorithm::Sha256);
        for file in &self.files {
            hasher.update(format!("{} {}\n", file.sha256, file.path).as_bytes());
        }
        hasher.finish().hex()[..ID_LENGTH].to_owned()
    }

    /// The file at `path`.
    pub fn get(&self, path: &RelativePath) -> Option<&ManifestFile> {
        let position = self.files.binary_search_by(|file| file.path.cmp(path));
        Some(&self.files[position.ok()?])
    }
}

/// Parses JSON whose `version` must be [`VERSION`].
pub(crate) fn parse_versioned<T: DeserializeOwned>(
    bytes: &[u8],
    name: &str,
    damaged: impl Fn(String) -> Error,
) -> Result<T, Error> {
    #[derive(Deserialize)]
    struct Header {
        version: u64,
    }

    // A newer format may have another shape, so its version is read on its own.
    let header: Header =
        serde_json::from_slice(bytes).map_err(|error| damaged(error.to_string()))?;
    if header.version != VERSION {
        return Err(Error::NewerFormat {
            name: name.to_owned(),
            found: header.version,
            known: VERSION,
        });
    }
    serde_json::from_slice(bytes).map_err(|error| damaged(error.to_string()))
}

impl ManifestFile {
    pub(crate) fn expected(&self) -> Expected {
        Expected::new(Some(self.size), Some(self.sha256.clone()))
    }

    pub(crate) fn modified_time(&self) -> Option<SystemTime> {
        UNIX_EPOCH.checked_add(Duration::from_nanos(self.modified?))
    }

    /// Whether it is the record of one of the trees.
    pub(crate) fn is_record(&self) -> bool {
        self.path.parent().file_name() == RECORD_FOLDER
    }
}
