//! The hash functions that repositories and composes name.

use std::{fmt, str::FromStr};

use crate::ErrorKind;

/// A hash function, ordered from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// MD5.
    Md5,
    /// SHA-1.
    Sha1,
    /// SHA-224.
    Sha224,
    /// SHA-256.
    Sha256,
    /// SHA-384.
    Sha384,
    /// SHA-512.
    Sha512,
}

/// Why text is not a checksum.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ChecksumError {
    /// There is no `algorithm:` prefix.
    #[error("found {0:?}, expected a checksum such as sha256:<64 hex digits>")]
    MissingAlgorithm(String),
    /// The algorithm is not one of [`Algorithm::ALL`].
    #[error("found the algorithm {0:?}, expected md5, sha1, sha224, sha256, sha384 or sha512")]
    UnknownAlgorithm(String),
    /// The digest has the wrong length or is not hexadecimal.
    #[error("found {found:?}, expected {} hex digits for {algorithm}", algorithm.digest_len() * 2)]
    BadDigest {
        /// The algorithm that was named.
        algorithm: Algorithm,
        /// The digest as it was given.
        found: String,
    },
}

impl ChecksumError {
    /// What sort of failure this is, which is always [`ErrorKind::InvalidInput`].
    pub fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

impl Algorithm {
    /// Every supported algorithm.
    pub const ALL: &[Self] = &[
        Self::Md5,
        Self::Sha1,
        Self::Sha224,
        Self::Sha256,
        Self::Sha384,
        Self::Sha512,
    ];

    /// The lower-case name, as in `sha256`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Md5 => "md5",
            Self::Sha1 => "sha1",
            Self::Sha224 => "sha224",
            Self::Sha256 => "sha256",
            Self::Sha384 => "sha384",
            Self::Sha512 => "sha512",
        }
    }

    /// The length of a digest in bytes.
    pub fn digest_len(self) -> usize {
        match self {
            Self::Md5 => 16,
            Self::Sha1 => 20,
            Self::Sha224 => 28,
            Self::Sha256 => 32,
            Self::Sha384 => 48,
            Self::Sha512 => 64,
        }
    }

    /// Whether equal digests may be taken to mean equal files.
    ///
    /// Anyone can make two different files with one MD5 or SHA-1 digest.
    pub fn resists_collisions(self) -> bool {
        self >= Self::Sha224
    }
}

impl FromStr for Algorithm {
    type Err = ChecksumError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        for algorithm in Self::ALL {
            if algorithm.name().eq_ignore_ascii_case(name) {
                return Ok(*algorithm);
            }
        }
        Err(ChecksumError::UnknownAlgorithm(name.to_owned()))
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
