//! The method `git_archive`, which packs the release's commit.

use super::search::{Attempt, Obtained, Provider, Search};
use crate::Error;

pub(super) fn attempt(search: &mut Search<'_, '_>) -> Result<Attempt, Error> {
    let commit = search.repository.commit(search.resolution)?;
    let resolution = &*search.resolution;
    let Some(commit) = commit else {
        return Ok(Attempt::Absent(format!(
            "{} has no tag for {}",
            resolution.url, resolution.version
        )));
    };

    let prefix = format!("{}-{}", resolution.project, resolution.version);
    let file = commit.archive(&prefix, resolution.tag(), &search.upstreams.client)?;
    Ok(Attempt::Obtained(Obtained {
        file,
        from: Provider::Git { prefix },
    }))
}
