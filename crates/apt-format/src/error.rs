//! The errors of this crate.

use artifact_types::ErrorKind;

/// How much of a bad value an error quotes.
const MAX_QUOTED_CHARS: usize = 200;

/// What is wrong with a Debian file or a part of one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value does not have the form that its field requires.
    #[error("found {found:?}, expected {expected}")]
    Malformed {
        /// The value, cut off after 200 characters.
        found: String,
        /// A description of the required form.
        expected: &'static str,
    },
    /// A package could not be read.
    #[error("not a readable .deb: {0}")]
    Deb(#[from] std::io::Error),
}

impl Error {
    /// Returns what sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            // The decoders report damage as I/O errors too, but without a code of the system's.
            Self::Deb(cause) if cause.raw_os_error().is_some() => ErrorKind::of_io(cause),
            Self::Deb(_) | Self::Malformed { .. } => ErrorKind::InvalidInput,
        }
    }

    pub(crate) fn malformed(found: &str, expected: &'static str) -> Self {
        Self::Malformed {
            found: found.chars().take(MAX_QUOTED_CHARS).collect(),
            expected,
        }
    }
}
