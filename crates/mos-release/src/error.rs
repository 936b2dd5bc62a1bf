use std::{fmt::Display, path::Path};

use mos_versioning::Finding;

/// Why a job could not be done.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// The policy forbids a change, and nothing has changed.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Refused(Vec<Finding>),
    /// The job names what is not there, or does not fit the release's stage.
    #[error("{0}")]
    Unfit(String),
    /// A file cannot be read or written, or is not valid.
    #[error("{name}: {cause}")]
    File { name: String, cause: String },
    #[error(transparent)]
    Policy(#[from] mos_versioning::Error),
    #[error(transparent)]
    Store(#[from] debian_collections::Error),
    #[error(transparent)]
    Repository(#[from] repo_mirror::Error),
    #[error(transparent)]
    Transfer(#[from] artifact_transfer::Error),
}

/// Names the file that an error is about.
pub(crate) trait About<T> {
    fn about(self, path: impl AsRef<Path>) -> Result<T, Error>;
}

impl<T, E: Display> About<T> for Result<T, E> {
    fn about(self, path: impl AsRef<Path>) -> Result<T, Error> {
        self.map_err(|cause| Error::File {
            name: path.as_ref().display().to_string(),
            cause: cause.to_string(),
        })
    }
}
