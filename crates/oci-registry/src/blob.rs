//! Bytes to upload, and the count of what became of them.

use artifact_transfer::Source;
use artifact_types::{Algorithm, Checksum, RelativePath};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Descriptor, Error, Repository, descriptor::EMPTY_CONFIG};

const TAR_LAYER: &str = "application/vnd.oci.image.layer.v1.tar";

/// Bytes to upload.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Blob {
    /// The size, digest and type. The registry refuses bytes that do not fit the digest.
    pub descriptor: Descriptor,
    /// A file on disk, bytes in memory, or a blob in another repository.
    pub source: Source,
    /// The repository that it is copied from.
    pub(crate) origin: Option<Repository>,
}

impl Blob {
    /// Creates a blob from bytes that have been measured already.
    pub fn new(descriptor: Descriptor, source: Source) -> Self {
        Self {
            descriptor,
            source,
            origin: None,
        }
    }

    /// Creates a layer for a file that is in memory.
    pub fn from_bytes(title: &str, media_type: &str, bytes: Vec<u8>) -> Self {
        let digest = Checksum::of(Algorithm::Sha256, &bytes);
        let descriptor = Descriptor::file(title, media_type, digest, bytes.len() as u64);
        Self::new(descriptor, Source::bytes(title, bytes))
    }

    /// Creates a blob that is copied from `origin`. Within one registry it is mounted, and no
    /// bytes are sent.
    pub fn copied_from(origin: &Repository, descriptor: Descriptor) -> Self {
        let mut blob = Self::new(descriptor.clone(), origin.blob(&descriptor.digest));
        blob.origin = Some(origin.clone());
        if blob.is_empty_config() {
            blob.source = Self::empty().source;
        }
        blob
    }

    /// Whether these are the two bytes that never have to be downloaded.
    pub(crate) fn is_empty_config(&self) -> bool {
        self.descriptor.digest == Descriptor::empty_config().digest
    }

    /// Returns the config of every [artifact](crate::Manifest::artifact), which has to be pushed
    /// with it.
    pub fn empty() -> Self {
        let source = Source::bytes("the empty config", EMPTY_CONFIG.to_vec());
        Self::new(Descriptor::empty_config(), source)
    }

    /// Creates a layer that stands for an empty file at `path`: a tar archive of that one file.
    /// Some registries refuse a blob of no bytes.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Malformed`] if an archive cannot hold the path.
    pub fn of_empty_file(path: &RelativePath) -> Result<Self, Error> {
        let mut header = tar::Header::new_gnu();
        header.set_size(0);
        header.set_mode(0o644);

        let mut archive = tar::Builder::new(Vec::new());
        let written = archive.append_data(&mut header, path.as_str(), std::io::empty());
        written.map_err(|error| Error::malformed(path, error))?;
        let bytes = archive.into_inner();
        let bytes = bytes.map_err(|error| Error::malformed(path, error))?;

        // With a title, the archive itself would be taken for the file.
        let mut blob = Self::from_bytes(path.as_str(), TAR_LAYER, bytes);
        blob.descriptor.annotations.clear();
        Ok(blob)
    }
}

/// What became of some blobs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Pushed {
    /// How many were uploaded.
    pub uploaded: u64,
    /// The size of those that were uploaded.
    pub uploaded_bytes: u64,
    /// How many the registry had already, in this repository or in another.
    pub skipped: u64,
    /// How many of the skipped ones were mounted from another repository.
    #[serde(default)]
    pub mounted: u64,
}

impl Pushed {
    pub(crate) fn one_uploaded(size: u64) -> Self {
        Self {
            uploaded: 1,
            uploaded_bytes: size,
            ..Self::default()
        }
    }

    pub(crate) fn one_skipped() -> Self {
        Self {
            skipped: 1,
            ..Self::default()
        }
    }

    pub(crate) fn one_mounted() -> Self {
        Self {
            mounted: 1,
            ..Self::one_skipped()
        }
    }
}

impl std::ops::AddAssign for Pushed {
    fn add_assign(&mut self, other: Self) {
        self.uploaded += other.uploaded;
        self.uploaded_bytes += other.uploaded_bytes;
        self.skipped += other.skipped;
        self.mounted += other.mounted;
    }
}
