//! Fetches the files of one repository, from its server or folder.

use std::{fs::File, path::PathBuf};

use artifact_transfer::{Client, Error as TransferError, Expected, Source};
use artifact_types::{Checksum, RelativePath};
use repo_spec::{Repository, Uri};
use rpm_md::FileRecord;
use url::Url;

use crate::{Error, error::Within};

const MAX_ROOT_FILE_SIZE: u64 = 64 << 20;
/// The limit for an index, as it is stored, whose size nobody has stated.
const MAX_INDEX_SIZE: u64 = 4 << 30;
/// How much larger than its index says a file may be. An endless answer must not fill the disk.
pub(crate) const MAX_EXCESS_SIZE: u64 = 4 << 30;
/// How many repositories, and how many indexes of each, are read at once.
pub(super) const PARALLEL_READS: usize = 4;

/// Where a repository's files are read from.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(crate) root: Source,
    /// The folder of the mirror, which may hold an index already.
    pub(super) cache: Option<PathBuf>,
    /// What a metalink says that `repomd.xml` may be. If this is empty, it may be anything.
    pub(super) repomd_checksums: Vec<Checksum>,
    /// It has the repository's own certificates.
    pub(crate) client: Client,
}

/// A file at the root of the chain of checksums, with the very bytes that were verified.
pub(crate) struct RootFile {
    pub(crate) path: RelativePath,
    pub(crate) bytes: Vec<u8>,
}

impl RootFile {
    pub(super) fn text(&self) -> String {
        apt_format::decode_text(self.bytes.clone())
    }
}

/// Expiry is judged by the real clock, whatever time the output is stamped with.
pub(super) fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

/// Whether the server has answered, and does not have the file that its index describes.
pub(super) fn is_stale_or_absent(error: &TransferError) -> bool {
    error.means_absent() || error.is_mismatch()
}

pub(super) fn source_of_uri(uri: &Uri) -> Source {
    match uri {
        Uri::Web(url) => Source::url(url),
        Uri::Folder(path) => Source::path(path),
    }
}

/// A client like `client` that has the certificates which `repository` names.
pub(crate) fn client_for(repository: &Repository, client: &Client) -> Result<Client, Error> {
    let ca_file = repository.ca_file.as_deref();
    let certificate = repository.client_certificate.as_deref();
    if ca_file.is_none() && certificate.is_none() {
        return Ok(client.clone());
    }
    Ok(client.with_tls(ca_file, certificate, repository.client_key.as_deref())?)
}

impl Origin {
    pub(crate) fn new(uri: &Uri, client: &Client) -> Self {
        Self::at(source_of_uri(uri), client)
    }

    pub(super) fn at(root: Source, client: &Client) -> Self {
        Self {
            root,
            cache: None,
            repomd_checksums: Vec::new(),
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
        let expected = Expected::new(None, Some(expected.checksum.clone()?));

        let cache = self.cache.as_ref()?;
        self.client
            .open(&Source::path(path.under(cache)), &expected)
            .ok()
    }

    /// Fetches an index into a temporary file, and verifies it.
    pub(super) fn open_index(
        &self,
        source: &Source,
        expected: &Expected,
    ) -> Result<File, TransferError> {
        let mut expected = expected.clone().document(MAX_INDEX_SIZE);

        // Some tools state wrong sizes, and the checksum alone proves the content.
        if expected.checksum.is_some() {
            expected.size = None;
        }
        self.client.open(source, &expected)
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
        // dnf appends the path to the base, so a slash at its start means nothing.
        Ok(base.follow(record.href.trim_start_matches('/'))?)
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
