//! The method `git_archive`, which packs the release's commit.

use super::search::{Attempt, Obtained, Provider, Search};
use crate::{Error, pkg_info};

pub(super) fn attempt(search: &mut Search<'_, '_>) -> Result<Attempt, Error> {
    search.repository.confirm(search.resolution)?;
    if let Some(obtained) = reuse_earlier(search) {
        return Ok(Attempt::Obtained(obtained));
    }

    let commit = search.repository.commit(search.resolution)?;
    let resolution = &*search.resolution;
    let Some(commit) = commit else {
        return Ok(Attempt::Absent(format!(
            "{} has no tag for {}",
            resolution.url, resolution.version
        )));
    };

    let prefix = format!("{}-{}", resolution.project, resolution.version);
    let pkg_info = if search.may_repack {
        pkg_info::needed_by(commit, resolution)?
    } else {
        None
    };
    let file = commit.archive(
        &prefix,
        resolution.tag(),
        pkg_info.as_deref(),
        &search.upstreams.client,
    )?;
    Ok(Attempt::Obtained(Obtained {
        file,
        from: Provider::Git { prefix, pkg_info },
    }))
}

/// The archive of an earlier run, if it is of the same commit.
fn reuse_earlier(search: &Search<'_, '_>) -> Option<Obtained> {
    let earlier = search.earlier?;
    let provenance = &earlier.record.provenance;
    let resolution = &provenance.resolution;
    if resolution.commit != search.resolution.commit || resolution.tag() != search.resolution.tag()
    {
        return None;
    }

    let from = Provider::Git {
        prefix: provenance.tarball.prefix.clone()?,
        pkg_info: earlier.record.pkg_info.clone(),
    };
    Some(Obtained {
        file: earlier.original()?,
        from,
    })
}
