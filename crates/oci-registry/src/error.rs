//! What can go wrong with a registry.

use artifact_transfer::{Reply, Source};
use artifact_types::ErrorKind;

use crate::refusal_text;

/// Why a registry did not give or take something.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// The text is no reference.
    #[error("found {found:?}, expected oci://host/name:tag or oci://host/name@sha256:…: {cause}")]
    BadReference { found: String, cause: &'static str },
    /// The registry turned a request down. `detail` is what it said.
    #[error("{url}: the registry answered {status}{detail}")]
    Refused {
        url: String,
        status: u16,
        detail: String,
    },
    /// The registry has no such manifest.
    #[error("{0}: the registry has no such manifest")]
    NotFound(String),
    /// What the registry sent is not what the specifications ask for.
    #[error("{name}: {cause}")]
    Malformed { name: String, cause: String },
    /// A credential file or helper failed. The message holds no secret.
    #[error("{0}")]
    Credentials(String),
    /// The request failed on its way, its bytes were wrong, or the job was cancelled.
    #[error(transparent)]
    Transfer(#[from] artifact_transfer::Error),
    /// The registry said that it took a referrer, and no reader would find it.
    #[error("{name}: the registry took this attachment and does not show it")]
    #[non_exhaustive]
    NotKept { name: String },
}

impl Error {
    pub(crate) fn refused(reply: &Reply) -> Self {
        let words = refusal_text::describe(&reply.body);
        let mut detail = String::new();
        if !words.is_empty() {
            detail = format!(" ({words})");
        }
        if reply.status == 401 {
            detail += "; log in with podman login or docker login";
        }

        // A `Source` prints a URL without its query, which may hold a signature.
        Self::Refused {
            url: Source::url(&*reply.url).to_string(),
            status: reply.status,
            detail,
        }
    }

    pub(crate) fn malformed(name: impl ToString, cause: impl ToString) -> Self {
        Self::Malformed {
            name: name.to_string(),
            cause: cause.to_string(),
        }
    }

    /// Tells what kind of failure this is, for callers that treat some kinds apart.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::BadReference { .. } | Self::Malformed { .. } => ErrorKind::InvalidInput,
            Self::NotFound(_) | Self::NotKept { .. } => ErrorKind::NotFound,
            Self::Credentials(_) => ErrorKind::Denied,
            Self::Refused { status, .. } => ErrorKind::of_http_status(*status),
            Self::Transfer(error) => Self::kind_of_transfer(error),
        }
    }

    /// Tells the kind of a failed transfer. A file in a layer is read through the registry, so its
    /// transfer can fail with one of this crate's errors inside.
    pub fn kind_of_transfer(error: &artifact_transfer::Error) -> ErrorKind {
        if let artifact_transfer::Error::Other(cause) = error
            && let Some(error) = cause.downcast_ref::<Self>()
        {
            return error.kind();
        }
        error.kind()
    }

    /// Whether the job was stopped through its [`Cancellation`](artifact_transfer::Cancellation).
    pub fn is_interrupted(&self) -> bool {
        matches!(self, Self::Transfer(artifact_transfer::Error::Interrupted))
    }

    /// Whether the content itself is at fault, so that asking again or logging in would not help.
    pub fn is_bad_content(&self) -> bool {
        match self {
            Self::Transfer(error) => error.is_mismatch() || error.is_not_found(),
            _ => matches!(self, Self::NotFound(_) | Self::Malformed { .. }),
        }
    }

    /// Whether the digest that was asked for as a manifest is none. For a blob, registries answer
    /// 404 or 400, or send the blob.
    pub fn means_no_manifest(&self) -> bool {
        self.is_bad_content() || matches!(self, Self::Refused { status: 400, .. })
    }

    /// Takes one of this crate's errors back out of the transfer error that it was put into.
    pub(crate) fn unwrapped(error: artifact_transfer::Error) -> Self {
        match error {
            artifact_transfer::Error::Other(cause) => match cause.downcast() {
                Ok(error) => *error,
                Err(cause) => Self::Transfer(artifact_transfer::Error::Other(cause)),
            },
            other => Self::Transfer(other),
        }
    }
}

impl From<Error> for artifact_transfer::Error {
    fn from(error: Error) -> Self {
        match error {
            // Unwrapped, so that retries and cancellation still recognize it.
            Error::Transfer(error) => error,
            other => Self::Other(other.into()),
        }
    }
}
