//! Loads all repositories of a job, side by side.

use std::convert::Infallible;

use artifact_transfer::parallel_map;
use openpgp_signing::Keyring;
use repo_spec::{Kind, Repository};

use super::{
    deb::Suite,
    failover::read_with_failover,
    keyrings::keyring_of,
    locked,
    model::{Indexes, Upstream},
    origin::{Origin, PARALLEL_READS, RootFile, client_for},
    rpm::Repodata,
    suite_root::SuiteRoot,
};
use crate::{Error, mirror::Mirror};

/// How the reading of one repository ended. `T` is what the caller has made of its root files.
pub(crate) enum Loaded<T> {
    Read(Box<Upstream>),
    /// The root files told the caller enough, so no index was read.
    Skipped(T),
}

/// The repositories that get a mirror. There is at least one, unless the job has none at all.
pub(crate) fn repositories_to_copy(mirror: &Mirror) -> Result<Vec<&Repository>, Error> {
    let repositories = mirror.repositories_to_copy();
    if repositories.is_empty() && !repositories_to_load(mirror)?.is_empty() {
        return Err(Error::Unclear(
            "every repository has `copy: false`, so there is nothing to mirror".to_owned(),
        ));
    }
    Ok(repositories)
}

/// The repositories that the job reads.
fn repositories_to_load(mirror: &Mirror) -> Result<Vec<&Repository>, Error> {
    let repositories = mirror.repositories_in_use();
    if repositories.is_empty() && !mirror.repositories.is_empty() {
        return Err(Error::Unclear(format!(
            "no repository is for {}; see their `arches`",
            mirror.arches.join(", ")
        )));
    }
    Ok(repositories)
}

/// Loads every repository that the job reads, and fails if one of them does.
pub(crate) fn load_all(mirror: &Mirror) -> Result<Vec<Upstream>, Error> {
    let repositories = repositories_to_load(mirror)?;

    let mut upstreams = Vec::new();
    let never_skip = |_: &Repository, _: &[RootFile]| None::<Infallible>;
    for outcome in load_each(mirror, &repositories, never_skip)? {
        let Loaded::Read(upstream) = outcome?;
        upstreams.push(*upstream);
    }
    Ok(upstreams)
}

/// Loads `repositories`, and tells for each how that went. `skip_if` gets the verified root files
/// of each. If it returns a value, the indexes are not read.
pub(crate) fn load_each<T: Send>(
    mirror: &Mirror,
    repositories: &[&Repository],
    skip_if: impl Fn(&Repository, &[RootFile]) -> Option<T> + Sync,
) -> Result<Vec<Result<Loaded<T>, Error>>, Error> {
    let mut outcomes = parallel_map(repositories, PARALLEL_READS, |repository| {
        load(mirror, repository, |files| skip_if(repository, files))
    });

    // A read that was cut short may have failed with an error that blames the index.
    mirror.client.check_cancelled()?;
    report_unlisted_indexes(mirror, &mut outcomes);
    Ok(outcomes)
}

fn load<T>(
    mirror: &Mirror,
    repository: &Repository,
    skip_if: impl Fn(&[RootFile]) -> Option<T>,
) -> Result<Loaded<T>, Error> {
    let mut in_lock = mirror.lock.iter().flat_map(|lock| &lock.repositories);
    if let Some(locked) = in_lock.find(|locked| locked.repository.name == repository.name) {
        let upstream = locked::upstream_of(locked, &mirror.client)?;
        return Ok(Loaded::Read(Box::new(upstream)));
    }

    // A `Uri` is shown without its login.
    tracing::info!(repository = repository.name, uri = %repository.uri, "reading indexes");

    let client = client_for(repository, &mirror.client)?;
    let keyring = keyring_of(repository, &client, mirror.allow_sha1)?;
    read_with_failover(repository, &client, |mut origin| {
        origin.cache = mirror.folder_of(repository).ok();
        load_from(origin, mirror, repository, keyring.as_ref(), &skip_if)
    })
}

fn load_from<T>(
    origin: Origin,
    mirror: &Mirror,
    repository: &Repository,
    keyring: Option<&Keyring>,
    skip_if: impl Fn(&[RootFile]) -> Option<T>,
) -> Result<Loaded<T>, Error> {
    let indexes = match repository.kind {
        Kind::Deb => {
            let root = SuiteRoot::read(repository, &origin, keyring)?;
            root.check_not_expired(repository, &origin)?;
            if let Some(value) = skip_if(&root.files) {
                return Ok(Loaded::Skipped(value));
            }
            Indexes::Deb(Suite::load(root, mirror, repository, &origin)?)
        }
        Kind::Rpm => {
            let repodata = Repodata::read_root(&origin, keyring)?;
            if let Some(value) = skip_if(&repodata.root_files) {
                return Ok(Loaded::Skipped(value));
            }
            Indexes::Rpm(repodata.with_packages(&origin)?)
        }
    };

    Ok(Loaded::Read(Box::new(Upstream {
        repository: repository.clone(),
        origin,
        indexes,
        locked_files: None,
    })))
}

/// A vendor's repository may lack an arch, and apt takes what is there. But if no suite has any
/// index that is asked for, the arch is mistyped, and a mirror would be pruned to nothing.
fn report_unlisted_indexes<T>(mirror: &Mirror, outcomes: &mut [Result<Loaded<T>, Error>]) {
    let mut gaps = Vec::new();
    let mut has_packages = false;
    for (position, outcome) in outcomes.iter().enumerate() {
        has_packages |= matches!(outcome, Ok(Loaded::Skipped(_)));

        if let Ok(Loaded::Read(upstream)) = outcome
            && let Indexes::Deb(suite) = &upstream.indexes
        {
            has_packages |= suite.indexes.iter().any(|index| !index.has_sources());
            if let Some(path) = &suite.unlisted_index {
                let error = suite.root.lacks(path, &upstream.repository);
                gaps.push((position, error));
            }
        }
    }

    for (position, gap) in gaps {
        if has_packages {
            mirror.client.warn(gap);
        } else {
            outcomes[position] = Err(gap);
        }
    }
}
