//! Reads and verifies the indexes of repositories.

mod deb;
mod rpm;

use std::{fs::File, path::PathBuf};

use artifact_transfer::{Client, Error as TransferError, Expected, Source, parallel_map};
use artifact_types::RelativePath;
use openpgp_signing::Keyring;
use repo_spec::{Kind, Repository, Uri};

pub(crate) use self::{
    deb::{Suite, read_release},
    rpm::{Repodata, expected_of},
};
use crate::{Error, Mirror, error::Within};

const LARGEST_ROOT_FILE: u64 = 64 << 20;
const LARGEST_INDEX: u64 = 4 << 30;
const WORKERS: usize = 4;

pub(crate) struct Upstream {
    pub(crate) repository: Repository,
    pub(crate) origin: Origin,
    pub(crate) indexes: Indexes,
}

pub(crate) enum Indexes {
    Deb(Suite),
    Rpm(Repodata),
}

/// Where a repository's files are read from.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(crate) root: Source,
    client: Client,
    /// The mirror, which may hold an index already.
    cache: Option<PathBuf>,
}

/// A file at the root of the chain of checksums, with the very bytes that were verified.
pub(crate) type RootFile = (RelativePath, Vec<u8>);

pub(crate) fn load_all(mirror: &Mirror, needs_dependencies: bool) -> Result<Vec<Upstream>, Error> {
    let load = |repository: &Repository| {
        let origin = Origin::new(
            &repository.uri,
            &mirror.client,
            mirror.folder_of(repository).ok(),
        );
        let keyring = keyring_of(repository)?;
        let indexes = match repository.kind {
            Kind::Deb => Indexes::Deb(Suite::load(mirror, repository, &origin, keyring.as_ref())?),
            Kind::Rpm => Indexes::Rpm(Repodata::load(&origin, keyring.as_ref())?),
        };
        Ok(Upstream {
            repository: repository.clone(),
            origin,
            indexes,
        })
    };
    let mut upstreams = parallel_map(&mirror.repositories, WORKERS, load)
        .into_iter()
        .collect::<Result<Vec<_>, Error>>()?;
    if needs_dependencies {
        rpm::add_required_files(&mut upstreams)?;
    }
    Ok(upstreams)
}

pub(crate) fn keyring_of(repository: &Repository) -> Result<Option<Keyring>, Error> {
    let read = |path: &PathBuf| Keyring::open(path).within(path.display());
    repository.signed_by.as_ref().map(read).transpose()
}

/// Expiry is judged by the real clock, whatever time the output is stamped with.
fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

impl Origin {
    pub(crate) fn new(uri: &Uri, client: &Client, cache: Option<PathBuf>) -> Self {
        let root = match uri {
            Uri::Web(url) => Source::url(url),
            Uri::Folder(path) => Source::path(path),
        };
        Self {
            root,
            client: client.clone(),
            cache,
        }
    }

    fn name(&self, path: &RelativePath) -> String {
        self.root
            .join(path)
            .map_or_else(|_| path.to_string(), |source| source.to_string())
    }

    pub(crate) fn read_if_there(
        &self,
        folder: &RelativePath,
        name: &str,
    ) -> Result<Option<RootFile>, Error> {
        let path = folder.resolve(name).within(name)?;
        match self.client.read(
            &self.root.join(&path)?,
            &Expected::default().document(LARGEST_ROOT_FILE),
        ) {
            Err(error) if error.means_absent() => Ok(None),
            bytes => Ok(Some((path, bytes?))),
        }
    }

    /// Opens the first of `sources` that is there, unless the mirror has the right file at `path`.
    fn open(
        &self,
        path: &RelativePath,
        sources: &[Source],
        expected: &Expected,
    ) -> Result<File, TransferError> {
        let cache = self.cache.as_ref().filter(|_| expected.checksum.is_some());
        if let Some(file) = cache.and_then(|cache| {
            self.client
                .open(&Source::path(path.under(cache)), expected)
                .ok()
        }) {
            return Ok(file);
        }
        let mut outcome = Err(TransferError::Cancelled);
        for source in sources {
            outcome = self
                .client
                .open(source, &expected.clone().document(LARGEST_INDEX));
            if !outcome.as_ref().is_err_and(TransferError::means_absent) {
                break;
            }
        }
        outcome
    }
}
