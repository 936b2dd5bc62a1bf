//! A digest together with its algorithm, and how it is spelled.

use std::{fmt, str::FromStr};

use crate::{Algorithm, ChecksumError};

/// The length of a SHA-512 digest.
const MAX_DIGEST_LENGTH: usize = 64;

/// An algorithm and a digest of the right length, written `sha256:<hex>`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Checksum {
    algorithm: Algorithm,
    // Inline, because a compose holds hundreds of thousands of these.
    padded_digest: [u8; MAX_DIGEST_LENGTH],
}

impl Checksum {
    /// Reads a hexadecimal digest, in upper or lower case.
    ///
    /// # Errors
    ///
    /// Fails unless `digits` is exactly as many hexadecimal digits as `algorithm` gives.
    pub fn from_hex(algorithm: Algorithm, digits: &str) -> Result<Self, ChecksumError> {
        let length = algorithm.digest_len();
        let mut padded_digest = [0; MAX_DIGEST_LENGTH];

        // The length is checked here because the decoder would pass over a leading `0x`.
        let is_valid = digits.len() == 2 * length
            && const_hex::decode_to_slice(digits, &mut padded_digest[..length]).is_ok();
        if !is_valid {
            return Err(ChecksumError::BadDigest {
                algorithm,
                found: digits.to_owned(),
            });
        }

        Ok(Self {
            algorithm,
            padded_digest,
        })
    }

    pub(crate) fn from_digest(algorithm: Algorithm, digest: &[u8]) -> Self {
        let mut padded_digest = [0; MAX_DIGEST_LENGTH];
        padded_digest[..digest.len()].copy_from_slice(digest);
        Self {
            algorithm,
            padded_digest,
        }
    }

    /// The hash function that made the digest.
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
        let Some((name, digits)) = text.split_once(':') else {
            return Err(ChecksumError::MissingAlgorithm(text.to_owned()));
        };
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
