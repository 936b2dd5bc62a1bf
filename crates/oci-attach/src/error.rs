//! What can go wrong with a compose in a registry.

use artifact_types::{Checksum, ErrorKind};
use oci_registry::Reference;
use productmd_model::{Problem, Problems};

/// Why a compose in a registry could not be read, added to, copied or deleted.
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
    /// The signing key cannot sign.
    #[error("{cause}")]
    #[non_exhaustive]
    Signing {
        #[source]
        cause: openpgp_signing::Error,
    },
    /// No key of the keyring has signed the core.
    #[error("{reference} is not signed by a key of the keyring: {cause}")]
    #[non_exhaustive]
    Unsigned {
        reference: Box<Reference>,
        cause: String,
    },
    /// The tag has the form that content and referrers are kept under.
    #[error("the tag {tag} has the form that is reserved for content and attachments")]
    #[non_exhaustive]
    ReservedTag { tag: String },
    /// No referrer has this digest, or several start with it.
    #[error(
        "{reference} has no attachment {digest:?}, expected at least 12 digits of the digest of one"
    )]
    #[non_exhaustive]
    NoSuchAttachment {
        reference: Box<Reference>,
        digest: String,
    },
    /// Deleting it would break something else.
    #[error("{reference} is named by another artifact or attachment, which has to go first")]
    #[non_exhaustive]
    InUse { reference: Box<Reference> },
    /// Without the tags, nobody can tell which content other composes use.
    #[error("{reference}: the registry does not list its tags, so nothing can be deleted safely")]
    #[non_exhaustive]
    NoTagListing { reference: Box<Reference> },
    /// The core is gone, and some of what only it used is not.
    #[error("the compose is deleted, and {left} of its manifests are left: {cause}")]
    #[non_exhaustive]
    PartlyDeleted {
        left: usize,
        #[source]
        cause: Box<oci_registry::Error>,
    },
}

impl Error {
    /// Tells what kind of failure this is, for callers that treat some kinds apart.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Registry(error) => error.kind(),
            Self::Invalid(problems) | Self::InvalidAttachments(problems) => problems.kind(),
            Self::Signing { cause } => cause.kind(),
            Self::PartlyDeleted { cause, .. } => cause.kind(),
            Self::Unsigned { .. } => ErrorKind::BadSignature,
            Self::NoSuchAttachment { .. } | Self::NoTagListing { .. } => ErrorKind::NotFound,
            Self::NotACompose(_) | Self::ReservedTag { .. } => ErrorKind::InvalidInput,
            Self::TagTaken { .. } | Self::InUse { .. } => ErrorKind::Conflict,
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
