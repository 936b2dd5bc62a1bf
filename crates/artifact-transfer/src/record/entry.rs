//! One file of a record.

use std::{
    fs::Metadata,
    os::unix::fs::MetadataExt,
    path::Path,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use artifact_types::{Algorithm, Checksum, RelativePath};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Expected, Measured, SourceState, source_state::Validator};

const NANOSECONDS: i64 = 1_000_000_000;

/// What a file is to the clients of its tree. That decides when it may come and go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// A package or an image, which no client asks for before an index names it.
    #[default]
    Content,
    /// An index that another index names, most often by its checksum. A client may be about to read
    /// it, so it is pruned only after a grace period.
    NamedIndex,
    /// An index that clients ask for by a fixed name. It changes only at the commit.
    RootIndex,
    /// A file of the user's that the indexes name. It is never written or deleted.
    Listed,
}

impl Role {
    fn is_content(&self) -> bool {
        *self == Self::Content
    }
}

/// A file that a run has put into a tree.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct RecordedFile {
    /// Its path in the record's folder.
    pub path: RelativePath,
    /// What it is to clients.
    #[serde(default, skip_serializing_if = "Role::is_content")]
    pub role: Role,
    /// Its size in bytes.
    #[serde(default)]
    pub size: u64,
    /// Its SHA-256. A file that a run has claimed and not yet verified has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sha256: Option<Checksum>,
    /// The checksum that it was verified with, if its index has another kind than SHA-256.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) stated: Option<Box<Checksum>>,
    /// Its modification time when it was verified, in nanoseconds since 1970. A file without one is
    /// hashed before it is trusted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) modified: Option<i64>,
    /// For a file without a checksum, what tells whether its source has changed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) validator: Option<Box<Validator>>,
    /// Since when no index names it, in seconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retired: Option<i64>,
}

impl RecordedFile {
    /// A file that belongs to the owner, and of which nothing else is known.
    pub fn new(path: RelativePath, role: Role) -> Self {
        Self {
            path,
            role,
            size: 0,
            sha256: None,
            stated: None,
            modified: None,
            validator: None,
            retired: None,
        }
    }

    /// States the size and the checksum, which may be of any algorithm.
    #[must_use]
    pub fn with_content(mut self, size: u64, checksum: Checksum) -> Self {
        self.size = size;
        if checksum.algorithm() == Algorithm::Sha256 {
            self.sha256 = Some(checksum);
        } else {
            self.stated = Some(Box::new(checksum));
        }
        self
    }

    /// States the modification time that the file had when it was verified.
    #[must_use]
    pub fn with_modified(mut self, time: SystemTime) -> Self {
        let since_1970 = time.duration_since(UNIX_EPOCH).ok();
        self.modified = since_1970.and_then(|time| time.as_nanos().try_into().ok());
        self
    }

    /// States since when no index names the file, in seconds since 1970.
    #[must_use]
    pub fn with_retired(mut self, since: i64) -> Self {
        self.retired = Some(since);
        self
    }

    /// The modification time that the file had when it was verified.
    pub fn modified(&self) -> Option<SystemTime> {
        let nanoseconds = self.modified?.try_into().ok()?;
        UNIX_EPOCH.checked_add(Duration::from_nanos(nanoseconds))
    }

    /// The size and the SHA-256, if they are known.
    pub fn measured(&self) -> Option<Measured> {
        Some(Measured {
            size: self.size,
            checksum: self.sha256.clone()?,
        })
    }

    /// What the file's source was, for [`Client::is_unchanged`](crate::Client::is_unchanged).
    pub fn source_state(&self) -> Option<SourceState> {
        Some(SourceState {
            size: self.size,
            sha256: self.sha256.clone()?,
            validator: self.validator.as_deref().cloned(),
        })
    }

    /// Whether the file below `root` has the size and the time that it had when it was verified.
    pub(crate) fn is_untouched(&self, root: &Path) -> bool {
        if self.sha256.is_none() || self.modified.is_none() {
            return false;
        }
        let Some(metadata) = self.metadata(root) else {
            return false;
        };
        metadata.len() == self.size && Some(modified_of(&metadata)) == self.modified
    }

    /// What `stat` says of the file below `root`, if it is a regular one.
    pub(crate) fn metadata(&self, root: &Path) -> Option<Metadata> {
        let path = self.path.under(root);
        // Users link packages into the folders that they index. We never make a symbolic link.
        let metadata = match self.role {
            Role::Listed => path.metadata(),
            _ => path.symlink_metadata(),
        };
        metadata.ok().filter(Metadata::is_file)
    }

    /// Whether the file has been verified with the very checksum that `expected` states.
    pub(crate) fn has_content(&self, expected: &Expected) -> bool {
        let Some(checksum) = &expected.checksum else {
            return false;
        };
        if expected.size.is_some_and(|size| size != self.size) {
            return false;
        }
        self.sha256.as_ref() == Some(checksum) || self.stated.as_deref() == Some(checksum)
    }
}

/// The modification time in nanoseconds since 1970.
pub(crate) fn modified_of(metadata: &Metadata) -> i64 {
    let whole_seconds = metadata.mtime().saturating_mul(NANOSECONDS);
    whole_seconds.saturating_add(metadata.mtime_nsec())
}
