/// What is wrong with a Debian file or a part of one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Text is not of the form that its field has.
    #[error("found {found:?}, expected {expected}")]
    Malformed {
        /// The text.
        found: String,
        /// The form.
        expected: &'static str,
    },
    /// A package could not be read.
    #[error("not a readable .deb: {0}")]
    Deb(#[from] std::io::Error),
}

impl Error {
    pub(crate) fn malformed(found: &str, expected: &'static str) -> Self {
        Self::Malformed {
            found: found.chars().take(200).collect(),
            expected,
        }
    }
}
