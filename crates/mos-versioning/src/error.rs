//! The errors of this crate.

use std::fmt::Display;

use artifact_types::ErrorKind;

/// How much of a bad value an error quotes.
const MAX_QUOTED_CHARS: usize = 200;

/// Why a version, a name or a file cannot be made or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// A version, a name or another value does not have the required form.
    #[error("found {found:?}, expected {expected}")]
    Malformed { found: String, expected: String },
    /// No version can keep the rules.
    #[error("no version can follow from {from}: {cause}")]
    Impossible { from: String, cause: String },
    /// The policy does not say what is needed.
    #[error("{0}")]
    Unstated(String),
}

impl Error {
    /// Returns what sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Malformed { .. } | Self::Unstated(_) => ErrorKind::InvalidInput,
            Self::Impossible { .. } => ErrorKind::Conflict,
        }
    }

    pub(crate) fn malformed(found: &str, expected: impl Display) -> Self {
        Self::Malformed {
            found: found.chars().take(MAX_QUOTED_CHARS).collect(),
            expected: expected.to_string(),
        }
    }

    pub(crate) fn impossible(from: impl Display, cause: impl Display) -> Self {
        Self::Impossible {
            from: from.to_string(),
            cause: cause.to_string(),
        }
    }
}
