//! Loads all repositories of a job, side by side.

use artifact_transfer::parallel_map;
use repo_spec::{Kind, Repository};

use super::{
    deb::Suite,
    failover::read_with_failover,
    keyrings::keyring_of,
    origin::{Origin, PARALLEL_READS, client_for},
    rpm::Repodata,
};
use crate::{Error, mirror::Mirror};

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

/// The repositories that the job reads.
pub(crate) fn repositories_to_load(mirror: &Mirror) -> Result<Vec<&Repository>, Error> {
    let repositories = mirror.repositories_in_use();
    if repositories.is_empty() && !mirror.repositories.is_empty() {
        return Err(Error::Unclear(format!(
            "no repository is for {}; see their `arches`",
            mirror.arches.join(", ")
        )));
    }
    Ok(repositories)
}

pub(crate) fn load_all(mirror: &Mirror) -> Result<Vec<Upstream>, Error> {
    let repositories = repositories_to_load(mirror)?;
    load_each(mirror, &repositories)?.into_iter().collect()
}

/// Loads `repositories`, and tells for each how that went.
pub(crate) fn load_each(
    mirror: &Mirror,
    repositories: &[&Repository],
) -> Result<Vec<Result<Upstream, Error>>, Error> {
    let mut outcomes = parallel_map(repositories, PARALLEL_READS, |repository| {
        load(mirror, repository)
    });

    // A read that was cut short may have failed with an error that blames the index.
    mirror.client.check_cancelled()?;
    report_unlisted_indexes(mirror, &mut outcomes);
    Ok(outcomes)
}

fn load(mirror: &Mirror, repository: &Repository) -> Result<Upstream, Error> {
    // A `Uri` is shown without its login.
    tracing::info!(repository = repository.name, uri = %repository.uri, "reading indexes");

    let client = client_for(repository, &mirror.client)?;
    let keyring = keyring_of(repository, &client, mirror.allow_sha1)?;

    read_with_failover(repository, &client, |mut origin| {
        origin.cache = mirror.folder_of(repository).ok();
        let indexes = match repository.kind {
            Kind::Deb => Indexes::Deb(Suite::load(mirror, repository, &origin, keyring.as_ref())?),
            Kind::Rpm => Indexes::Rpm(Repodata::load(&origin, keyring.as_ref())?),
        };
        Ok(Upstream {
            repository: repository.clone(),
            origin,
            indexes,
        })
    })
}

/// A vendor's repository may lack an arch, and apt takes what is there. But if no suite has any
/// index that is asked for, the arch is mistyped, and a mirror would be pruned to nothing.
fn report_unlisted_indexes(mirror: &Mirror, outcomes: &mut [Result<Upstream, Error>]) {
    let mut gaps = Vec::new();
    let mut has_packages = false;
    for (position, outcome) in outcomes.iter().enumerate() {
        if let Ok(upstream) = outcome
            && let Indexes::Deb(suite) = &upstream.indexes
        {
            has_packages |= suite.indexes.iter().any(|index| !index.has_sources());
            if let Some(path) = &suite.unlisted_index {
                gaps.push((position, suite.root.lacks(path, &upstream.repository)));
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
