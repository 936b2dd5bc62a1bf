//! Remembers what a source was, so that a later run can ask whether it has changed.

use std::{fs::Metadata, os::unix::fs::MetadataExt};

use artifact_types::Checksum;
use http::{HeaderMap, HeaderValue, header};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Measured, Source, http::Response};

/// What a source was when it was read. It holds no URL, and so no login.
///
/// [`Client::open_with_state`](crate::Client::open_with_state) makes one, and
/// [`Client::is_unchanged`](crate::Client::is_unchanged) compares a source with it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SourceState {
    /// The size in bytes.
    pub size: u64,
    /// The SHA-256 of the content.
    pub sha256: Checksum,
    /// What spares reading the source again, if it offered such a thing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) validator: Option<Validator>,
}

impl SourceState {
    pub(crate) fn new(measured: Measured, validator: Option<Validator>) -> Self {
        Self {
            size: measured.size,
            sha256: measured.checksum,
            validator,
        }
    }
}

/// A token that changes whenever its source does.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Validator {
    /// A server's `ETag`.
    Etag(String),
    /// A server's `Last-Modified`.
    LastModified(String),
    /// The inode, the size and both times of a file on disk.
    Inode(String),
}

impl Validator {
    pub(crate) fn of_file(metadata: &Metadata) -> Self {
        // The time of the inode's last change is in it because no program can set that back.
        Self::Inode(format!(
            "{} {} {}.{} {}.{}",
            metadata.ino(),
            metadata.len(),
            metadata.mtime(),
            metadata.mtime_nsec(),
            metadata.ctime(),
            metadata.ctime_nsec()
        ))
    }

    /// Whether `source` is a file on disk that still has this validator.
    pub(crate) fn matches_file(&self, source: &Source) -> bool {
        let metadata = source.as_path().and_then(|path| path.metadata().ok());
        metadata.is_some_and(|metadata| Self::of_file(&metadata) == *self)
    }

    pub(crate) fn of_response(response: &Response) -> Option<Self> {
        // A file that was written in this very second can change again without a new date
        // (RFC 9110, section 8.8.2.2). nginx makes its ETags of that date too.
        let last_modified = response.header("last-modified");
        if last_modified.is_some() && last_modified == response.header("date") {
            return None;
        }

        if let Some(etag) = response.header("etag") {
            return Some(Self::Etag(etag.to_owned()));
        }
        Some(Self::LastModified(last_modified?.to_owned()))
    }

    /// Asks the server to answer 304 if the file is still the same.
    pub(crate) fn add_condition(&self, headers: &mut HeaderMap) {
        let (name, value) = match self {
            Self::Etag(etag) => (header::IF_NONE_MATCH, etag),
            Self::LastModified(date) => (header::IF_MODIFIED_SINCE, date),
            Self::Inode(_) => return,
        };
        if let Ok(value) = HeaderValue::from_str(value) {
            headers.insert(name, value);
        }
    }
}
