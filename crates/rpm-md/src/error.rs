//! The error type of this crate.

use std::{io, path::PathBuf};

use artifact_types::ErrorKind;

/// Why repository metadata or a package could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes could not be read or decompressed.
    #[error("cannot read or decompress it: {0}")]
    Read(#[from] io::Error),

    /// The XML is broken, or is not the expected document.
    #[error("at byte {offset}: {message}")]
    Malformed {
        /// The position in the decompressed XML.
        offset: u64,
        /// What was found and what would be right.
        message: String,
    },

    /// An RPM file cannot be read, or its headers state sizes that cannot be true.
    #[error("{}: not a readable .rpm: {cause}", path.display())]
    #[non_exhaustive]
    Package {
        /// The RPM file.
        path: PathBuf,
        /// What is wrong with it. Damage has the kind [`io::ErrorKind::InvalidData`].
        #[source]
        cause: io::Error,
    },
}

impl Error {
    /// Returns what sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            // The decoders report damage as I/O errors too, but without a code of the system's.
            Self::Read(cause) | Self::Package { cause, .. } if cause.raw_os_error().is_some() => {
                ErrorKind::of_io(cause)
            }
            Self::Read(_) | Self::Package { .. } | Self::Malformed { .. } => {
                ErrorKind::InvalidInput
            }
        }
    }
}
