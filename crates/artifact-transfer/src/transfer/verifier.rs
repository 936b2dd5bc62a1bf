//! Counts and hashes bytes as they pass, and compares the result with what was expected.

use artifact_types::{Algorithm, Checksum, Hasher};

use crate::{Error, Expected, Measured};

/// How bytes differ from what was expected. Only the caller knows who sent them.
pub(super) enum Mismatch {
    TooLong {
        limit: u64,
    },
    WrongSize {
        found: u64,
        expected: u64,
    },
    WrongChecksum {
        found: Box<Checksum>,
        expected: Box<Checksum>,
    },
}

impl Mismatch {
    pub(super) fn of(self, name: String) -> Error {
        match self {
            Self::TooLong { limit } => Error::TooLong { name, limit },
            Self::WrongSize { found, expected } => Error::WrongSize {
                name,
                found,
                expected,
            },
            Self::WrongChecksum { found, expected } => Error::WrongChecksum {
                name,
                found,
                expected,
            },
        }
    }
}

pub(super) struct Verifier {
    expected: Expected,
    size: u64,
    hasher: Hasher,
    /// For a caller who wants the SHA-256 of a file that has a checksum of another kind.
    extra_sha256: Option<Hasher>,
}

impl Verifier {
    pub(super) fn new(expected: &Expected) -> Self {
        let algorithm = match &expected.checksum {
            Some(checksum) => checksum.algorithm(),
            None => Algorithm::Sha256,
        };

        let mut extra_sha256 = None;
        if expected.measures_sha256 && algorithm != Algorithm::Sha256 {
            extra_sha256 = Some(Hasher::new(Algorithm::Sha256));
        }
        Self {
            expected: expected.clone(),
            size: 0,
            hasher: Hasher::new(algorithm),
            extra_sha256,
        }
    }

    /// How many bytes have passed.
    pub(super) fn size(&self) -> u64 {
        self.size
    }

    /// Judges a size, which a server may state before it sends a byte.
    pub(super) fn check_size(&self, size: u64) -> Result<(), Mismatch> {
        self.check_limit(size)?;
        match self.expected.size {
            Some(expected) if expected != size => Err(Mismatch::WrongSize {
                found: size,
                expected,
            }),
            _ => Ok(()),
        }
    }

    fn check_limit(&self, size: u64) -> Result<(), Mismatch> {
        match self.expected.size.or(self.expected.limit) {
            Some(limit) if size > limit => Err(Mismatch::TooLong { limit }),
            _ => Ok(()),
        }
    }

    pub(super) fn update(&mut self, bytes: &[u8]) -> Result<(), Mismatch> {
        let size = self.size + bytes.len() as u64;
        self.check_limit(size)?;

        self.size = size;
        self.hasher.update(bytes);
        if let Some(hasher) = &mut self.extra_sha256 {
            hasher.update(bytes);
        }
        Ok(())
    }

    /// Returns the state so far, and leaves this one at the start.
    pub(super) fn take(&mut self) -> Self {
        let fresh = Self::new(&self.expected);
        std::mem::replace(self, fresh)
    }

    /// Judges all that has passed.
    pub(super) fn finish(self) -> Result<Measured, Mismatch> {
        self.check_size(self.size)?;

        let found = self.hasher.finish();
        if let Some(expected) = self.expected.checksum
            && expected != found
        {
            return Err(Mismatch::WrongChecksum {
                found: Box::new(found),
                expected: Box::new(expected),
            });
        }

        let checksum = match self.extra_sha256 {
            Some(hasher) => hasher.finish(),
            None => found,
        };
        Ok(Measured {
            size: self.size,
            checksum,
        })
    }
}
