//! Opens the repositories of a platform's base distribution.

use std::collections::HashSet;

use artifact_transfer::Client;
use artifact_types::redact_url;
use mos_versioning::{BaseVersions, Platform, Sources};
use repo_mirror::Mirror;
use repo_spec::{Repositories, Repository, Uri};

use super::probe::probe;
use crate::Error;

/// Prepares `repositories` to be read for the architectures of `platform`.
pub(crate) fn mirror_of(
    repositories: Repositories,
    platform: &Platform,
    sources: &Sources,
    client: &Client,
) -> Mirror {
    Mirror::new(repositories, client)
        .with_arches(&platform.arches)
        .with_allow_sha1(sources.allow_sha1)
}

/// Returns the base repositories, as far as their mirror has them.
///
/// Partial mirrors are common, so a missing suite or component is only a warning.
pub(crate) fn base_of(
    platform: &Platform,
    sources: &Sources,
    client: &Client,
) -> Result<Mirror, Error> {
    let wanted = platform.base_repositories(sources)?;
    let location = match &wanted[0].uri {
        Uri::Web(url) => redact_url(url),
        Uri::Folder(path) => redact_url(&path.to_string_lossy()),
    };

    let mut missing = Vec::new();
    let present =
        wanted.try_retain(|repository| narrow_to_present(repository, &mut missing, client))?;

    let message = format!(
        "the base distribution at {location} has no {}",
        missing.join(", ")
    );
    if present.is_empty() {
        return Err(Error::Unfit(message));
    }
    if !missing.is_empty() {
        client.warn(message);
    }
    Ok(mirror_of(present, platform, sources, client))
}

/// Drops the components that the server lacks, and returns whether anything is left to read.
fn narrow_to_present(
    repository: &mut Repository,
    missing: &mut Vec<String>,
    client: &Client,
) -> Result<bool, Error> {
    let Some(present) = probe(repository, client)? else {
        missing.push(repository.name.clone());
        return Ok(false);
    };
    if repository.sections.is_empty() {
        return Ok(true);
    }

    for component in &repository.sections {
        if !present.contains(component) {
            missing.push(format!("{}/{component}", repository.name));
        }
    }
    repository
        .sections
        .retain(|component| present.contains(component));
    Ok(!repository.sections.is_empty())
}

/// Returns the base distribution's versions of the binary packages in `names`.
pub(crate) fn base_versions(
    platform: &Platform,
    sources: &Sources,
    names: &HashSet<&str>,
    client: &Client,
) -> Result<BaseVersions, Error> {
    let base = base_of(platform, sources, client)?;
    let mut versions = BaseVersions::new();
    base.with_packages(|packages| {
        for package in packages {
            if names.contains(package.name()) {
                let known = versions.entry(package.name().to_owned()).or_default();
                known.push(package.version().to_owned());
            }
        }
    })?;
    Ok(versions)
}
