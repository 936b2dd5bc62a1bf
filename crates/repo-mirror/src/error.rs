//! The error type of this crate.

use std::fmt::Display;

use artifact_types::ErrorKind;

/// How the cause starts when a repository that must be signed is not.
pub(crate) const SIGNATURE_MISSING: &str = "signed_by asks for a signature";

/// How the cause of [`Error::Invalid`] starts when a signature does not count. That variant has
/// only text, and callers match on it, so it can gain no field for the kind.
const SIGNATURE_FAULTS: [&str; 4] = [
    SIGNATURE_MISSING,
    "no valid signature",
    "it is not an OpenPGP signature",
    "it is not a clearsigned text",
];

/// How the cause of [`Error::Invalid`] starts when a mirror would go back in time.
pub const OLDER_THAN_MIRROR: &str = "upstream's indexes are older than the mirror's";

/// The causes when there is no repository at its URI.
pub(crate) const NO_RELEASE: &str = "found neither InRelease nor Release";
pub(crate) const NO_REPOMD: &str = "found no repodata/repomd.xml";

/// The cause when a mirror is behind, or serves something else.
pub(crate) const NOT_IN_METALINK: &str = "its checksum is none of those that the metalink states";

/// Why a repository could not be read, closed over or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading or writing failed, or bytes were not what their index says.
    #[error(transparent)]
    Transfer(#[from] artifact_transfer::Error),

    /// A file is not valid, or its signature is bad or missing. [`kind`](Self::kind) tells which.
    #[error("{name}: {cause}")]
    Invalid {
        /// The file or repository, without any login.
        name: String,
        /// What is wrong with it.
        cause: String,
    },

    /// Requests cannot be met. The text has the chain that explains each, and
    /// [`Mirror::unmet_requests`](crate::Mirror::unmet_requests) gives the same as data.
    #[error("{0}")]
    Unsatisfiable(String),

    /// The job is not fully stated, or names what is not there.
    #[error("{0}")]
    Unclear(String),
}

impl Error {
    /// Returns what sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Transfer(error) => error.kind(),
            Self::Invalid { cause, .. } => kind_of_cause(cause),
            Self::Unsatisfiable(_) => ErrorKind::Unsatisfiable,
            Self::Unclear(_) => ErrorKind::InvalidInput,
        }
    }

    pub(crate) fn invalid(name: impl Display, cause: impl Display) -> Self {
        Self::Invalid {
            name: name.to_string(),
            cause: cause.to_string(),
        }
    }
}

fn kind_of_cause(cause: &str) -> ErrorKind {
    if SIGNATURE_FAULTS
        .iter()
        .any(|fault| cause.starts_with(fault))
    {
        return ErrorKind::BadSignature;
    }
    if cause.starts_with(OLDER_THAN_MIRROR) {
        return ErrorKind::Conflict;
    }
    if cause == NO_RELEASE || cause == NO_REPOMD {
        return ErrorKind::NotFound;
    }
    if cause == NOT_IN_METALINK {
        return ErrorKind::WrongChecksum;
    }

    ErrorKind::of_io_message(cause).unwrap_or(ErrorKind::InvalidInput)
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
