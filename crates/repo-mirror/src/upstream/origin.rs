//! Fetches the files of one repository, from its server or folder.

use std::{borrow::Cow, fs::File, path::PathBuf};

use artifact_transfer::{Client, Error as TransferError, Expected, Source};
use artifact_types::RelativePath;
use repo_spec::Uri;
use rpm_md::FileRecord;
use url::Url;

use crate::{Error, error::Within};

const MAX_ROOT_FILE_SIZE: u64 = 64 << 20;
/// The limit for an index, as it is stored, whose size nobody has stated.
pub(crate) const MAX_INDEX_SIZE: u64 = 4 << 30;
/// How many repositories, and how many indexes of each, are read at once.
pub(super) const PARALLEL_READS: usize = 4;

/// Where a repository's files are read from.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(crate) root: Source,
    /// The folder of the mirror, which may hold an index already.
    pub(super) cache: Option<PathBuf>,
    client: Client,
}

/// A file at the root of the chain of checksums, with the very bytes that were verified.
pub(crate) struct RootFile {
    pub(crate) path: RelativePath,
    pub(crate) bytes: Vec<u8>,
}

impl RootFile {
    pub(super) fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.bytes)
    }
}

/// Expiry is judged by the real clock, whatever time the output is stamped with.
pub(super) fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

impl Origin {
    pub(crate) fn new(uri: &Uri, client: &Client) -> Self {
        let root = match uri {
            Uri::Web(url) => Source::url(url),
            Uri::Folder(path) => Source::path(path),
        };
        Self {
            root,
            cache: None,
            client: client.clone(),
        }
    }

    /// How messages name the file at `path`. A source is shown without its login.
    pub(super) fn name_of(&self, path: &RelativePath) -> String {
        match self.root.join(path) {
            Ok(source) => source.to_string(),
            Err(_) => path.to_string(),
        }
    }

    pub(crate) fn read_if_there(
        &self,
        folder: &RelativePath,
        name: &str,
    ) -> Result<Option<RootFile>, Error> {
        let path = folder.resolve(name).within(name)?;
        let source = self.root.join(&path)?;
        let expected = Expected::default().document(MAX_ROOT_FILE_SIZE);

        match self.client.read(&source, &expected) {
            Ok(bytes) => Ok(Some(RootFile { path, bytes })),
            Err(error) if error.means_absent() => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// Opens the mirror's copy of the index at `path`, if that has the right checksum.
    pub(super) fn open_cached(&self, path: &RelativePath, expected: &Expected) -> Option<File> {
        // Without a checksum, nothing tells whether the copy is current.
        expected.checksum.as_ref()?;

        let cache = self.cache.as_ref()?;
        self.client
            .open(&Source::path(path.under(cache)), expected)
            .ok()
    }

    /// Fetches an index into a temporary file, and verifies it.
    pub(super) fn open_index(
        &self,
        source: &Source,
        expected: &Expected,
    ) -> Result<File, TransferError> {
        self.client
            .open(source, &expected.clone().document(MAX_INDEX_SIZE))
    }

    /// Where a file that RPM repodata names is fetched from.
    pub(crate) fn source_of(&self, record: &FileRecord) -> Result<Source, Error> {
        if record.href.starts_with("http://") || record.href.starts_with("https://") {
            return Ok(Source::url(&record.href));
        }

        let base = match &record.base {
            None => self.root.clone(),
            Some(base) => self.xml_base(base).ok_or_else(|| {
                Error::invalid(&record.href, "its xml:base is not an http or https URL")
            })?,
        };
        Ok(base.follow(&record.href)?)
    }

    fn xml_base(&self, base: &str) -> Option<Source> {
        let url = Url::parse(base).ok()?;
        if matches!(url.scheme(), "http" | "https") {
            return Some(Source::url(url));
        }

        // A repository on a server can never name a file on this machine.
        let is_local_repository = self.root.as_path().is_some();
        match url.to_file_path() {
            Ok(folder) if is_local_repository => Some(Source::path(folder)),
            _ => None,
        }
    }
}
