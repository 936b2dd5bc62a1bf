use artifact_types::{Algorithm, Checksum, Hasher};

use crate::{Error, Source};

/// What a file must be.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Expected {
    /// The exact size in bytes.
    pub size: Option<u64>,
    /// The checksum.
    pub checksum: Option<Checksum>,
    /// The most bytes that are read while the size is not known.
    pub limit: Option<u64>,
    /// Whether a web page means that the file is absent. Some servers answer so, with 200.
    pub refuses_web_page: bool,
    /// Whether the result has the SHA-256, also if `checksum` is of another algorithm.
    pub measures_sha256: bool,
}

/// What a file is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measured {
    /// The size in bytes.
    pub size: u64,
    /// The checksum in the expected algorithm, or else the SHA-256.
    pub checksum: Checksum,
}

impl Expected {
    /// Whatever is known of the file.
    pub fn new(size: Option<u64>, checksum: Option<Checksum>) -> Self {
        Self {
            size,
            checksum,
            ..Self::default()
        }
    }

    /// An index or a manifest, which is no web page and has at most `limit` bytes.
    #[must_use]
    pub fn document(self, limit: u64) -> Self {
        Self {
            limit: Some(limit),
            refuses_web_page: true,
            ..self
        }
    }

    /// The checksum, if two files that share it are sure to be equal.
    pub(crate) fn content_id(&self) -> Option<&Checksum> {
        self.checksum
            .as_ref()
            .filter(|checksum| checksum.algorithm().resists_collisions())
    }
}

/// Counts and hashes bytes as they pass.
pub(crate) struct Verifier<'a> {
    source: &'a Source,
    expected: &'a Expected,
    size: u64,
    hasher: Hasher,
    sha256_besides: Option<Hasher>,
}

impl<'a> Verifier<'a> {
    pub(crate) fn new(source: &'a Source, expected: &'a Expected) -> Self {
        let algorithm = expected
            .checksum
            .as_ref()
            .map_or(Algorithm::Sha256, Checksum::algorithm);
        let needs_second = expected.measures_sha256 && algorithm != Algorithm::Sha256;
        let sha256_besides = needs_second.then(|| Hasher::new(Algorithm::Sha256));
        Self {
            source,
            expected,
            size: 0,
            hasher: Hasher::new(algorithm),
            sha256_besides,
        }
    }

    pub(crate) fn size(&self) -> u64 {
        self.size
    }

    pub(crate) fn check_length(&self, length: u64) -> Result<(), Error> {
        match self.expected.size.or(self.expected.limit) {
            Some(limit) if length > limit => Err(Error::TooLong {
                name: self.source.to_string(),
                limit,
            }),
            _ => Ok(()),
        }
    }

    pub(crate) fn update(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.check_length(self.size + bytes.len() as u64)?;
        self.size += bytes.len() as u64;
        self.hasher.update(bytes);
        if let Some(hasher) = &mut self.sha256_besides {
            hasher.update(bytes);
        }
        Ok(())
    }

    /// Judges what has passed, and starts anew.
    pub(crate) fn finish(&mut self) -> Result<Measured, Error> {
        let Self {
            source,
            expected,
            size,
            hasher,
            sha256_besides,
        } = std::mem::replace(self, Self::new(self.source, self.expected));
        if let Some(expected) = expected.size.filter(|expected| *expected != size) {
            return Err(Error::WrongSize {
                name: source.to_string(),
                found: size,
                expected,
            });
        }
        let found = hasher.finish();
        if let Some(expected) = expected
            .checksum
            .as_ref()
            .filter(|expected| **expected != found)
        {
            let (found, expected) = (Box::new(found), Box::new(expected.clone()));
            return Err(Error::WrongChecksum {
                name: source.to_string(),
                found,
                expected,
            });
        }
        Ok(Measured {
            size,
            checksum: sha256_besides.map_or(found, Hasher::finish),
        })
    }
}
