//! Where an artifact is fetched from, what it must be, and where it belongs in a local compose.

mod error;
mod json;
mod oci_reference;
mod url;

use std::{borrow::Cow, collections::BTreeMap};

use artifact_types::{Algorithm, Checksum, RelativePath};

pub(crate) use self::url::scheme;
pub use self::{
    error::LocationError,
    oci_reference::OciReference,
    url::{Target, url_has_login},
};
use crate::unknown_keys::UnknownKeys;

/// The algorithms that a location's `checksum` may use, the preferred one first.
pub(crate) const LOCATION_ALGORITHMS: [Algorithm; 4] = [
    Algorithm::Sha256,
    Algorithm::Sha512,
    Algorithm::Sha1,
    Algorithm::Md5,
];

/// An artifact's URL, size, checksums and place in a local compose.
///
/// A path of format 1.2 is a location without a URL of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct Location {
    local_path: RelativePath,
    /// This is `None` if the URL is just `local_path`.
    url: Option<Box<str>>,
    size: Option<u64>,
    checksum: Option<Checksum>,
    extras: Option<Box<Extras>>,
}

/// What few locations have. A compose holds hundreds of thousands of them, so this is boxed to take
/// no room in the others.
#[derive(Clone, Debug, Default, PartialEq)]
struct Extras {
    contents: Vec<FileEntry>,
    /// Hex digests by the name of their algorithm, which may be one that we cannot compute.
    other_checksums: BTreeMap<String, String>,
    /// `local_path` as the file had it, if that is not its normal form.
    original_path: Option<String>,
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
    /// The checksum of the file.
    pub checksum: Checksum,
    /// The digest of the layer that is the file, or is an archive with the file in it.
    pub layer_digest: Checksum,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
}

impl FileEntry {
    /// Describes a file that is stored in the layer `layer_digest`.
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
    /// Makes the location of a file or a folder in the compose itself.
    pub fn new(local_path: RelativePath) -> Self {
        Self {
            local_path,
            url: None,
            size: None,
            checksum: None,
            extras: None,
        }
    }

    /// Sets the URL.
    ///
    /// # Errors
    ///
    /// Fails as [`set_url`](Self::set_url) does.
    pub fn with_url(mut self, url: &str) -> Result<Self, LocationError> {
        self.set_url(url)?;
        Ok(self)
    }

    /// Sets the size in bytes.
    #[must_use]
    pub fn with_size(mut self, size: u64) -> Self {
        self.set_size(size);
        self
    }

    /// Adds a checksum, as [`add_checksum`](Self::add_checksum) does.
    #[must_use]
    pub fn with_checksum(mut self, checksum: Checksum) -> Self {
        self.add_checksum(checksum);
        self
    }

    /// Makes this location a bundle of files. An empty list makes it a plain location again.
    ///
    /// # Errors
    ///
    /// Gives [`LocationError::ContentsWithoutOci`] if there are files and the URL is not `oci://`.
    pub fn with_contents(mut self, contents: Vec<FileEntry>) -> Result<Self, LocationError> {
        let is_oci = self.url.as_deref().is_some_and(url::is_oci);
        if !contents.is_empty() && !is_oci {
            return Err(LocationError::ContentsWithoutOci);
        }

        self.extras_mut().contents = contents;
        Ok(self)
    }

    /// Returns the place in a local compose, from its root.
    pub fn local_path(&self) -> &RelativePath {
        &self.local_path
    }

    /// Returns the URL, escaped. Without one of its own, a location has its path as a relative URL.
    pub fn url(&self) -> Cow<'_, str> {
        match &self.url {
            Some(url) => Cow::Borrowed(url),
            None => self.local_path.to_url_path(),
        }
    }

    /// Returns what the URL points at.
    pub fn target(&self) -> Target<'_> {
        // `set_url` has checked the URL, so it does parse.
        if let Some(url) = &self.url
            && let Ok(target) = Target::parse(url)
        {
            return target;
        }
        Target::Relative(Cow::Borrowed(&self.local_path))
    }

    /// Tells whether the URL names a server or a registry.
    pub fn is_remote(&self) -> bool {
        self.url.as_deref().and_then(url::scheme).is_some()
    }

    /// Sets an `https`, `http`, `oci` or relative URL. What is not escaped yet is escaped, and
    /// nothing is escaped twice.
    ///
    /// # Errors
    ///
    /// Fails if the URL has another scheme, is malformed, or leaves the compose. A bundle takes
    /// only an `oci://` URL.
    pub fn set_url(&mut self, url: &str) -> Result<(), LocationError> {
        let escaped = url::escape(url, &self.local_path)?;
        if !self.contents().is_empty() && !url::is_oci(&escaped) {
            return Err(LocationError::ContentsWithoutOci);
        }

        let is_relative = url::scheme(&escaped).is_none();
        if is_relative && escaped == self.local_path.to_url_path() {
            self.url = None;
        } else {
            self.url = Some(escaped.into());
        }
        Ok(())
    }

    /// Returns the size in bytes. On a repository it is that of `repodata/repomd.xml`.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// Sets the size in bytes.
    pub fn set_size(&mut self, size: u64) {
        self.size = Some(size);
    }

    /// Returns the one checksum that format 2.0 states, which is the SHA-256 if that is known. On a
    /// repository it is that of `repodata/repomd.xml`.
    pub fn checksum(&self) -> Option<&Checksum> {
        self.checksum.as_ref()
    }

    /// Returns every known checksum, [`checksum`](Self::checksum) first. An image of format 1.2
    /// often has three.
    pub fn checksums(&self) -> impl Iterator<Item = Checksum> {
        // Digests of algorithms that we do not know are only kept to be written back.
        let others = self
            .other_checksums()
            .filter_map(|(name, digits)| Checksum::from_hex(name.parse().ok()?, digits).ok());
        self.checksum.clone().into_iter().chain(others)
    }

    /// Adds a checksum, in place of one of the same algorithm.
    pub fn add_checksum(&mut self, checksum: Checksum) {
        let algorithm = checksum.algorithm();
        if !self.prefers(algorithm) {
            self.add_other_checksum(algorithm.to_string(), checksum.hex());
            return;
        }

        if let Some(previous) = self.checksum.replace(checksum)
            && previous.algorithm() != algorithm
        {
            self.add_other_checksum(previous.algorithm().to_string(), previous.hex());
        }
    }

    /// Tells whether a checksum of `algorithm` should take the place of the main one.
    fn prefers(&self, algorithm: Algorithm) -> bool {
        let current = self.checksum.as_ref().map(Checksum::algorithm);

        for preferred in LOCATION_ALGORITHMS {
            if preferred == algorithm {
                return true;
            }
            if Some(preferred) == current {
                return false;
            }
        }
        false
    }

    /// Returns the files of an OCI bundle. Any other location has none.
    pub fn contents(&self) -> &[FileEntry] {
        match &self.extras {
            Some(extras) => &extras.contents,
            None => &[],
        }
    }

    /// Tells whether two locations hold the same bytes, if they share an algorithm to tell by.
    pub(crate) fn has_same_content(&self, other: &Self) -> Option<bool> {
        for checksum in self.checksums() {
            for other_checksum in other.checksums() {
                if checksum.algorithm() == other_checksum.algorithm() {
                    return Some(checksum == other_checksum);
                }
            }
        }
        None
    }

    /// Returns one file of this bundle as a location in the compose itself.
    pub(crate) fn unbundled(&self, entry: &FileEntry) -> Self {
        Self::new(self.local_path.join(&entry.file))
            .with_size(entry.size)
            .with_checksum(entry.checksum.clone())
    }

    fn other_checksums(&self) -> impl Iterator<Item = (&String, &String)> {
        self.extras
            .iter()
            .flat_map(|extras| &extras.other_checksums)
    }

    fn add_other_checksum(&mut self, algorithm: String, digits: String) {
        self.extras_mut().other_checksums.insert(algorithm, digits);
    }

    fn extras_mut(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }
}
