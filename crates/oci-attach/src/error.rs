//! What can go wrong with a compose in a registry.

use artifact_types::{Checksum, ErrorKind};
use oci_registry::Reference;
use productmd_model::{Problem, Problems};

/// Why a compose in a registry could not be read or added to.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// The registry failed or refused, a file could not be moved, or the job was cancelled.
    #[error(transparent)]
    Registry(#[from] oci_registry::Error),
    /// The core metadata, or a file that was to be attached, is not valid.
    #[error(transparent)]
    Invalid(#[from] Problems),
    /// Attachments in the registry are not valid. Each problem names its attachment.
    #[error(transparent)]
    InvalidAttachments(Problems),
    /// The artifact is not a compose.
    #[error("{0} has no composeinfo.json, expected the core metadata of a compose")]
    NotACompose(String),
    /// The core of a compose never changes once it is published.
    #[error(
        "{reference} is published already with other content ({published}), and a published tag is never moved"
    )]
    TagTaken {
        reference: Box<Reference>,
        published: Box<Checksum>,
    },
    /// The reference to push to has a digest, and the content has another.
    #[error("the content has the digest {found}, which is not that of {reference}")]
    OtherDigest {
        reference: Box<Reference>,
        found: Box<Checksum>,
    },
}

impl Error {
    /// Tells what kind of failure this is, for callers that treat some kinds apart.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Registry(error) => error.kind(),
            Self::Invalid(problems) | Self::InvalidAttachments(problems) => problems.kind(),
            Self::NotACompose(_) => ErrorKind::InvalidInput,
            Self::TagTaken { .. } => ErrorKind::Conflict,
            Self::OtherDigest { .. } => ErrorKind::WrongChecksum,
        }
    }

    /// Whether the job was stopped through its [`Cancellation`](artifact_transfer::Cancellation).
    pub fn is_interrupted(&self) -> bool {
        matches!(self, Self::Registry(error) if error.is_interrupted())
    }
}

impl From<artifact_transfer::Error> for Error {
    fn from(error: artifact_transfer::Error) -> Self {
        Self::Registry(error.into())
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Invalid(problem.into())
    }
}
