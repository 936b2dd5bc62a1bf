//! Why one file failed, as a kind and a message.

use std::fmt::Display;

use artifact_transfer::Error as TransferError;
use artifact_types::{ErrorKind, PathError};
use config_input::Problems;

/// What is kept of an error for a report. Unlike the error, it can be cloned.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Cause {
    pub(crate) kind: ErrorKind,
    pub(crate) message: String,
}

impl Cause {
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self {
            kind,
            message: message.to_string(),
        }
    }
}

/// Returns the kind of `error`, also if it only wraps a failure in a registry.
pub(crate) fn kind_of_transfer(error: &TransferError) -> ErrorKind {
    if let TransferError::Other(inner) = error
        && let Some(cause) = inner.downcast_ref::<Cause>()
    {
        return cause.kind;
    }
    oci_registry::Error::kind_of_transfer(error)
}

impl From<TransferError> for Cause {
    fn from(error: TransferError) -> Self {
        Self::new(kind_of_transfer(&error), error)
    }
}

impl From<oci_registry::Error> for Cause {
    fn from(error: oci_registry::Error) -> Self {
        Self::new(error.kind(), error)
    }
}

impl From<rpm_md::Error> for Cause {
    fn from(error: rpm_md::Error) -> Self {
        Self::new(error.kind(), error)
    }
}

impl From<Problems> for Cause {
    fn from(problems: Problems) -> Self {
        Self::new(problems.kind(), problems)
    }
}

impl From<std::io::Error> for Cause {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorKind::of_io(&error), error)
    }
}

impl From<PathError> for Cause {
    fn from(error: PathError) -> Self {
        Self::new(error.kind(), error)
    }
}
