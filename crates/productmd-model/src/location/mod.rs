//! Where an artifact is fetched from, what it must be, and where it belongs in a local compose.

mod error;
mod json;
mod oci_reference;
mod url;

use std::{borrow::Cow, collections::BTreeMap};

use artifact_types::{Algorithm, Checksum, RelativePath};

pub use self::{
    error::LocationError,
    oci_reference::OciReference,
    url::{Target, url_has_login},
};
use crate::UnknownKeys;

/// The algorithms that a location's `checksum` may use, the preferred one first.
pub(crate) const LOCATION_ALGORITHMS: [Algorithm; 4] = [
    Algorithm::Sha256,
    Algorithm::Sha512,
    Algorithm::Sha1,
    Algorithm::Md5,
];

/// An artifact's URL, size, checksums and place in a local compose. A 1.2 path is a location without a URL of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct Location {
    local_path: RelativePath,
    /// `None` stands for `local_path`.
    url: Option<Box<str>>,
    size: Option<u64>,
    checksum: Option<Checksum>,
    rare: Option<Box<Rare>>,
}

/// What few locations have. A compose holds hundreds of thousands of them, so this takes no room in the others.
#[derive(Clone, Debug, Default, PartialEq)]
struct Rare {
    contents: Vec<FileEntry>,
    /// Digests by algorithm name, which may be one that we cannot compute.
    other_checksums: BTreeMap<String, String>,
    /// `local_path` as the file had it, if that is not its normal form.
    spelling: Option<String>,
    unknown: UnknownKeys,
}

/// One file of an OCI bundle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FileEntry {
    /// The path below the bundle's `local_path`.
    pub file: RelativePath,
    /// The size in bytes.
    pub size: u64,
    /// The file's checksum.
    pub checksum: Checksum,
    /// The layer that holds the file.
    pub layer_digest: Checksum,
    /// Keys without a field.
    pub unknown: UnknownKeys,
}

impl FileEntry {
    /// A file that is stored in the layer `layer_digest`.
    pub fn new(file: RelativePath, size: u64, checksum: Checksum, layer_digest: Checksum) -> Self {
        Self {
            file,
            size,
            checksum,
            layer_digest,
            unknown: UnknownKeys::default(),
        }
    }
}

impl Location {
    /// A file or folder of the compose itself.
    pub fn new(local_path: RelativePath) -> Self {
        Self {
            local_path,
            url: None,
            size: None,
            checksum: None,
            rare: None,
        }
    }

    /// Sets the URL, as [`set_url`](Self::set_url) does.
    pub fn with_url(mut self, url: &str) -> Result<Self, LocationError> {
        self.set_url(url).map(|()| self)
    }

    /// Sets the size in bytes.
    #[must_use]
    pub fn with_size(mut self, size: u64) -> Self {
        self.size = Some(size);
        self
    }

    /// Adds a checksum, as [`add_checksum`](Self::add_checksum) does.
    #[must_use]
    pub fn with_checksum(mut self, checksum: Checksum) -> Self {
        self.add_checksum(checksum);
        self
    }

    /// Makes this OCI location a bundle of files.
    pub fn with_contents(mut self, contents: Vec<FileEntry>) -> Result<Self, LocationError> {
        if !contents.is_empty() && !self.url.as_deref().is_some_and(url::is_oci) {
            return Err(LocationError::ContentsWithoutOci);
        }
        self.rare.get_or_insert_default().contents = contents;
        Ok(self)
    }

    /// The place in a local compose, from its root.
    pub fn local_path(&self) -> &RelativePath {
        &self.local_path
    }

    /// The URL, escaped.
    pub fn url(&self) -> Cow<'_, str> {
        self.url
            .as_deref()
            .map_or_else(|| self.local_path.to_url_path(), Cow::Borrowed)
    }

    /// What the URL points at.
    pub fn target(&self) -> Target<'_> {
        // `set_url` has checked the URL, so only a location without one falls back.
        let target = self.url.as_deref().and_then(|url| Target::parse(url).ok());
        target.unwrap_or(Target::Relative(Cow::Borrowed(&self.local_path)))
    }

    /// Whether the URL names a server or a registry.
    pub fn is_remote(&self) -> bool {
        self.url.as_deref().and_then(url::scheme).is_some()
    }

    /// Sets an `https`, `http`, `oci` or relative URL. What is not escaped yet is escaped; nothing is escaped twice.
    pub fn set_url(&mut self, url: &str) -> Result<(), LocationError> {
        let escaped = url::escape(url, &self.local_path)?;
        if !self.contents().is_empty() && !url::is_oci(&escaped) {
            return Err(LocationError::ContentsWithoutOci);
        }
        let is_own_path =
            url::scheme(&escaped).is_none() && escaped == self.local_path.to_url_path();
        self.url = (!is_own_path).then(|| escaped.into());
        Ok(())
    }

    /// The size in bytes. On a repository it is that of `repodata/repomd.xml`.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// Sets the size in bytes.
    pub fn set_size(&mut self, size: u64) {
        self.size = Some(size);
    }

    /// The checksum that 2.0 states: SHA-256 if it is known. On a repository it is that of `repodata/repomd.xml`.
    pub fn checksum(&self) -> Option<&Checksum> {
        self.checksum.as_ref()
    }

    /// Every known checksum, [`checksum`](Self::checksum) first. A 1.2 image often has three.
    pub fn checksums(&self) -> impl Iterator<Item = Checksum> {
        let others = self.rare.iter().flat_map(|rare| &rare.other_checksums);
        let others =
            others.filter_map(|(name, digits)| Checksum::from_hex(name.parse().ok()?, digits).ok());
        self.checksum.clone().into_iter().chain(others)
    }

    /// Adds a checksum, in place of one of the same algorithm.
    pub fn add_checksum(&mut self, checksum: Checksum) {
        let rank = |checksum: &Checksum| {
            LOCATION_ALGORITHMS
                .iter()
                .position(|known| *known == checksum.algorithm())
        };
        let is_preferred = rank(&checksum).is_some_and(|new| {
            self.checksum
                .as_ref()
                .and_then(rank)
                .is_none_or(|old| new <= old)
        });
        let algorithm = checksum.algorithm();
        let other = if is_preferred {
            self.checksum
                .replace(checksum)
                .filter(|old| old.algorithm() != algorithm)
        } else {
            Some(checksum)
        };
        if let Some(other) = other {
            self.rare
                .get_or_insert_default()
                .other_checksums
                .insert(other.algorithm().to_string(), other.hex());
        }
    }

    /// Whether two locations hold the same bytes, if they share an algorithm to tell by.
    pub(crate) fn has_same_content(&self, other: &Self) -> Option<bool> {
        self.checksums().find_map(|own| {
            other
                .checksums()
                .find(|other| other.algorithm() == own.algorithm())
                .map(|other| other == own)
        })
    }

    /// The files of an OCI bundle; none for any other location.
    pub fn contents(&self) -> &[FileEntry] {
        self.rare.as_ref().map_or(&[], |rare| &rare.contents)
    }

    /// The file of this bundle that `entry` describes, as a location in the compose itself.
    pub(crate) fn unbundled(&self, entry: &FileEntry) -> Self {
        Self::new(self.local_path.join(&entry.file))
            .with_size(entry.size)
            .with_checksum(entry.checksum.clone())
    }
}
