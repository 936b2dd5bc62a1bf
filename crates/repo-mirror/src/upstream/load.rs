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

pub(crate) fn load_all(mirror: &Mirror) -> Result<Vec<Upstream>, Error> {
    let repositories = mirror.repositories_in_use();
    if repositories.is_empty() && !mirror.repositories.is_empty() {
        return Err(Error::Unclear(format!(
            "no repository is for {}; see their `arches`",
            mirror.arches.join(", ")
        )));
    }

    let outcomes = parallel_map(&repositories, PARALLEL_READS, |repository| {
        load(mirror, repository)
    });

    // A read that was cut short may have failed with an error that blames the index.
    mirror.client.check_cancelled()?;
    let upstreams: Vec<Upstream> = outcomes.into_iter().collect::<Result<_, _>>()?;
    report_unlisted_indexes(mirror, &upstreams)?;
    Ok(upstreams)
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
fn report_unlisted_indexes(mirror: &Mirror, upstreams: &[Upstream]) -> Result<(), Error> {
    let mut gaps = Vec::new();
    let mut has_packages = false;
    for upstream in upstreams {
        if let Indexes::Deb(suite) = &upstream.indexes {
            has_packages |= suite.indexes.iter().any(|index| !index.has_sources());
            if let Some(path) = &suite.unlisted_index {
                gaps.push(suite.root.lacks(path, &upstream.repository));
            }
        }
    }

    for gap in gaps {
        if !has_packages {
            return Err(gap);
        }
        mirror.client.warn(gap);
    }
    Ok(())
}
