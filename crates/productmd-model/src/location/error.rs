//! The ways in which a location, or a URL that is meant for one, can be wrong.

use artifact_types::{ErrorKind, PathError};

/// Why a location is not valid. No variant holds a password.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LocationError {
    /// The format does not allow the URL's scheme.
    #[error("found the scheme {0:?}, expected https, http, oci or a relative path")]
    UnknownScheme(String),
    /// An HTTP URL has no host, or holds a control character.
    #[error("found {0:?}, expected a URL with a host and without control characters")]
    BadHttpUrl(String),
    /// An OCI reference is malformed or is not pinned to a digest.
    #[error("found {0:?}, expected oci://registry/repository[:tag]@sha256:<64 hex digits>")]
    BadOciReference(String),
    /// A relative URL leaves the compose or is not a path.
    #[error(transparent)]
    BadPath(#[from] PathError),
    /// Only an OCI location can be a bundle.
    #[error("found contents on a location that is not oci://, expected none")]
    ContentsWithoutOci,
    /// A URL that is to be written into metadata holds a user name or a password.
    #[error(
        "found a login in the URL, which would be published with the metadata; leave it out, and \
         write an @ in a path as %40"
    )]
    Login,
    /// A base URL or a template starts with a host.
    #[error("the URL has no scheme; start it with https://")]
    MissingScheme,
    /// A base URL or a template has white space in its host, or at either end of a path segment.
    #[error("found stray white space in the URL, expected none")]
    StrayWhiteSpace,
}

impl LocationError {
    /// Returns what sort of failure this is, which is always [`ErrorKind::InvalidInput`].
    pub fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}
