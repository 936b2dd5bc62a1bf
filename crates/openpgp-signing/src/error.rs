/// Why a key or a signature cannot be used. No message holds key material.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file cannot be read.
    #[error("{0}")]
    Unreadable(String),
    /// The bytes are not what they should be, such as `an OpenPGP public key`.
    #[error("it is not {0}, armored or binary")]
    Malformed(&'static str),
    /// No signature counts. The text says of each why not.
    #[error("no valid signature: {0}")]
    Unverified(String),
    /// The key cannot sign.
    #[error("cannot sign: {0}")]
    CannotSign(&'static str),
}
