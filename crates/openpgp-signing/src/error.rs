//! The error type of this crate, and the reasons why one signature does not count.

use config_input::ErrorKind;

/// The words by which an error says that a signature was refused only because it uses SHA-1.
///
/// A program can look for them in a message, however it was wrapped, to tell its users how to turn
/// on [`Keyring::with_sha1_allowed`](crate::Keyring::with_sha1_allowed).
pub const SHA1_REFUSAL: &str = "signed with SHA-1, a hash that is too weak";

/// Why a key or a signature cannot be used. No message holds key material.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file cannot be read, or is larger than its limit.
    #[error("{0}")]
    Unreadable(String),

    /// The bytes are not what they should be, such as `an OpenPGP public key`.
    #[error("it is not {0}, armored or binary")]
    Malformed(&'static str),

    /// No signature counts. The text gives the reason for each.
    #[error("no valid signature: {0}")]
    Unverified(String),

    /// The key cannot sign.
    #[error("cannot sign: {0}")]
    CannotSign(&'static str),

    /// The `gpg` program cannot be run, or has failed.
    #[error("gpg cannot sign: {cause}")]
    #[non_exhaustive]
    Gpg {
        /// What gpg said, or why it did not start.
        cause: String,
    },
}

impl Error {
    /// Returns what sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            // Without an error of the system, the file is over a limit.
            Self::Unreadable(message) => {
                ErrorKind::of_io_message(message).unwrap_or(ErrorKind::InvalidInput)
            }
            Self::Malformed(_) | Self::CannotSign(_) | Self::Gpg { .. } => ErrorKind::InvalidInput,
            Self::Unverified(_) => ErrorKind::BadSignature,
        }
    }
}

/// Why one signature does not count. Each message continues "the key FINGERPRINT …".
#[derive(Debug, thiserror::Error)]
pub(crate) enum Rejection {
    #[error("is not in the keyring")]
    UnknownKey,
    #[error("uses {0}, which is not supported")]
    Unsupported(String),
    #[error("made a signature that is not for a file")]
    NotForFile,
    #[error("signed with a hash that is too weak")]
    WeakHash,
    #[error("{SHA1_REFUSAL}")]
    Sha1,
    #[error("made a signature that has expired")]
    SignatureExpired,
    #[error("is newer than the signature")]
    NewerThanSignature,
    #[error("signed content that cannot be read: {0}")]
    Unreadable(std::io::Error),
    #[error("did not sign this content")]
    WrongContent,
    #[error("is revoked")]
    Revoked,
    #[error("has expired")]
    KeyExpired,
    #[error("had expired when it signed; if its owner has extended it, get the newer copy")]
    KeyExpiredBeforeSigning,
    #[error("is not for signing")]
    NotForSigning,
    #[error("is not bound to its primary key")]
    Unbound,
}
