//! Loads all repositories of a job, side by side.

use artifact_transfer::parallel_map;
use openpgp_signing::Keyring;
use repo_spec::{Kind, Repository};

use super::{
    deb::Suite,
    origin::{Origin, PARALLEL_READS},
    rpm::Repodata,
};
use crate::{Error, error::Within, mirror::Mirror};

/// A repository whose indexes have been read and verified.
pub(crate) struct Upstream {
    pub(crate) repository: Repository,
    pub(crate) origin: Origin,
    pub(crate) indexes: Indexes,
}

pub(crate) enum Indexes {
    Deb(Suite),
    Rpm(Repodata),
}

pub(crate) fn load_all(mirror: &Mirror) -> Result<Vec<Upstream>, Error> {
    let outcomes = parallel_map(&mirror.repositories, PARALLEL_READS, |repository| {
        load(mirror, repository)
    });

    // A read that was cut short may have failed with an error that blames the index.
    mirror.client.check_cancelled()?;
    outcomes.into_iter().collect()
}

fn load(mirror: &Mirror, repository: &Repository) -> Result<Upstream, Error> {
    // A `Uri` is shown without its login.
    tracing::info!(repository = repository.name, uri = %repository.uri, "reading indexes");

    let mut origin = Origin::new(&repository.uri, &mirror.client);
    origin.cache = mirror.folder_of(repository).ok();
    let keyring = keyring_of(repository, mirror.allow_sha1)?;

    let indexes = match repository.kind {
        Kind::Deb => Indexes::Deb(Suite::load(mirror, repository, &origin, keyring.as_ref())?),
        Kind::Rpm => Indexes::Rpm(Repodata::load(&origin, keyring.as_ref())?),
    };
    Ok(Upstream {
        repository: repository.clone(),
        origin,
        indexes,
    })
}

/// Reads the keyring that the repository's `signed_by` names, if it names one.
pub(crate) fn keyring_of(
    repository: &Repository,
    allow_sha1: bool,
) -> Result<Option<Keyring>, Error> {
    let Some(path) = &repository.signed_by else {
        return Ok(None);
    };

    // People who come from dnf's `gpgkey` put a URL here, and that may hold a login.
    let shown = artifact_types::redact_url(&path.to_string_lossy());
    let keyring = Keyring::open(path).within(shown)?;
    Ok(Some(keyring.with_sha1_allowed(allow_sha1)))
}
