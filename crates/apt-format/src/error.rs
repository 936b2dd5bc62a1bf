//! The errors of this crate.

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
    pub(crate) fn malformed(found: &str, expected: &'static str) -> Self {
        Self::Malformed {
            found: found.chars().take(MAX_QUOTED_CHARS).collect(),
            expected,
        }
    }
}
