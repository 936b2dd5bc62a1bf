//! The error type of this crate.

use std::fmt::Display;

/// Why a repository could not be read, closed over or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading or writing failed, or bytes were not what their index says.
    #[error(transparent)]
    Transfer(#[from] artifact_transfer::Error),

    /// A file is not valid, or its signature is bad or missing.
    #[error("{name}: {cause}")]
    Invalid {
        /// The file or repository, without any login.
        name: String,
        /// What is wrong with it.
        cause: String,
    },

    /// Requests cannot be met. The text has the chain that explains each.
    #[error("{0}")]
    Unsatisfiable(String),

    /// The job is not fully stated, or names what is not there.
    #[error("{0}")]
    Unclear(String),
}

impl Error {
    pub(crate) fn invalid(name: impl Display, cause: impl Display) -> Self {
        Self::Invalid {
            name: name.to_string(),
            cause: cause.to_string(),
        }
    }
}

/// Turns any error into [`Error::Invalid`], with the name of the file that it is in.
pub(crate) trait Within<T> {
    fn within(self, name: impl Display) -> Result<T, Error>;
}

impl<T, E: Display> Within<T> for Result<T, E> {
    fn within(self, name: impl Display) -> Result<T, Error> {
        self.map_err(|cause| Error::invalid(name, cause))
    }
}
