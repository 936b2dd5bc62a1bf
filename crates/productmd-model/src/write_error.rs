//! The ways in which writing a metadata file can fail.

use std::io;

use artifact_types::{ErrorKind, RelativePath};

use crate::document_kind::DocumentKind;

/// Why a file was not written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// Format 1.2 demands a size and a checksum for every image.
    #[error("the image {0} has no size or no checksum, and format 1.2 needs both")]
    UnmeasuredImage(RelativePath),
    /// Format 1.2 has one path for an entry, and this one is a bundle of several files.
    #[error(
        "the location {0} is a bundle that does not single out one file, and format 1.2 needs one \
         path"
    )]
    AmbiguousBundle(RelativePath),
    /// The compose has no file of this kind.
    #[error("the compose has no {0}")]
    Absent(DocumentKind),
    /// The writer failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl WriteError {
    /// Returns what sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::UnmeasuredImage(_) | Self::AmbiguousBundle(_) => ErrorKind::InvalidInput,
            Self::Absent(_) => ErrorKind::NotFound,
            Self::Io(error) => ErrorKind::of_io(error),
        }
    }
}
