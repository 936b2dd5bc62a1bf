use std::{fmt, str::FromStr};

use crate::{Algorithm, Hasher};

const LONGEST_DIGEST: usize = 64;

/// An algorithm and a digest of the right length, written `sha256:<hex>`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Checksum {
    algorithm: Algorithm,
    // Inline, because a compose holds hundreds of thousands of these.
    padded_digest: [u8; LONGEST_DIGEST],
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

impl Checksum {
    /// Hashes `bytes`.
    pub fn of(algorithm: Algorithm, bytes: &[u8]) -> Self {
        let mut hasher = Hasher::new(algorithm);
        hasher.update(bytes);
        hasher.finish()
    }

    /// Reads a hexadecimal digest in either case.
    pub fn from_hex(algorithm: Algorithm, digits: &str) -> Result<Self, ChecksumError> {
        let mut padded_digest = [0; LONGEST_DIGEST];
        match const_hex::decode_to_slice(digits, &mut padded_digest[..algorithm.digest_len()]) {
            // The decoder would pass over a leading `0x`.
            Ok(()) if digits.len() == 2 * algorithm.digest_len() => Ok(Self {
                algorithm,
                padded_digest,
            }),
            _ => Err(ChecksumError::BadDigest {
                algorithm,
                found: digits.to_owned(),
            }),
        }
    }

    pub(crate) fn from_digest(algorithm: Algorithm, digest: &[u8]) -> Self {
        let mut padded_digest = [0; LONGEST_DIGEST];
        padded_digest[..digest.len()].copy_from_slice(digest);
        Self {
            algorithm,
            padded_digest,
        }
    }

    /// The hash function.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The digest in lower-case hexadecimal.
    pub fn hex(&self) -> String {
        const_hex::encode(&self.padded_digest[..self.algorithm.digest_len()])
    }
}

impl FromStr for Checksum {
    type Err = ChecksumError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, digits) = text
            .split_once(':')
            .ok_or_else(|| ChecksumError::MissingAlgorithm(text.to_owned()))?;
        Self::from_hex(name.parse()?, digits)
    }
}

impl fmt::Display for Checksum {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.algorithm, self.hex())
    }
}

impl fmt::Debug for Checksum {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
