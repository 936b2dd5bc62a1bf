//! The method `github_release`.
//!
//! It takes what was uploaded to a release. It never takes the archive that GitHub makes of a tag,
//! whose bytes GitHub does not promise to keep.

use upstreams_registry::record::Resolution;

use super::{
    github_assets::{named_assets, signature_urls, source_assets},
    search::{Attempt, Download, Search},
};
use crate::{
    Error,
    github::{Github, Release},
    repository::is_tag_of,
};

pub(super) fn attempt(search: &Search<'_, '_>) -> Result<Attempt, Error> {
    let resolution = &*search.resolution;
    let is_on_github = search.project.settings["upstream.host"].value == "github"
        || resolution.url.contains("github.com");
    let repository = match owner_and_name(&resolution.url) {
        Some(repository) if is_on_github => repository,
        _ => {
            return Ok(Attempt::Absent(format!(
                "{} is not on GitHub, by upstream.host",
                resolution.url
            )));
        }
    };

    let services = &search.upstreams.services;
    let github = Github {
        client: &search.upstreams.client,
        api: &services.github,
        token: services.github_token.as_deref(),
    };
    let Some(release) = find_release(&github, &repository, resolution)? else {
        return Ok(Attempt::Absent(format!(
            "{repository} has no release of {}",
            resolution.version
        )));
    };
    let candidates = match &search.project.asset {
        Some(pattern) => named_assets(&release, resolution, pattern)?,
        None => source_assets(&release, resolution, &repository),
    };

    // A signed one comes first. The order of the assets may change, so then the name decides.
    let best = candidates
        .into_iter()
        .min_by_key(|asset| (signature_urls(&release, asset).is_empty(), &asset.name));
    let Some(asset) = best else {
        let usual = format!("{}-{}.tar.*", resolution.project, resolution.version);
        return Ok(Attempt::Absent(format!(
            "the release {} of {repository} has no asset like {}; tarball.asset names another",
            release.tag_name,
            search.project.asset.as_ref().unwrap_or(&usual)
        )));
    };

    let checksum = match &asset.digest {
        Some(digest) => Some(
            digest
                .parse()
                .map_err(|error| Error::invalid(&asset.name, error))?,
        ),
        None => None,
    };
    let download = Download {
        url: &asset.browser_download_url,
        size: asset.size,
        checksum,
        signatures: signature_urls(&release, asset),
    };
    Ok(download.run(search)?)
}

fn find_release(
    github: &Github<'_>,
    repository: &str,
    resolution: &Resolution,
) -> Result<Option<Release>, Error> {
    // A release from PyPI names no tag, so the usual two are tried.
    let tags = match resolution.tag() {
        Some(tag) => vec![tag.to_owned()],
        None => vec![
            resolution.version.clone(),
            format!("v{}", resolution.version),
        ],
    };
    for tag in tags {
        if let Some(release) = github.release_by_tag(repository, &tag)? {
            return Ok(Some(release));
        }
    }

    // The tag may have another form, and a mirror may have only the list.
    github.release(repository, |tag| is_tag_of(resolution, tag))
}

/// `owner/name`, from the end of a URL of any form, such as `git@host:owner/name.git`.
fn owner_and_name(url: &str) -> Option<String> {
    let mut parts = url
        .trim_end_matches('/')
        .trim_end_matches(".git")
        .rsplit(['/', ':']);
    let name = parts.next()?;
    let owner = parts.next()?;

    // Both become parts of the API's URL.
    for part in [owner, name] {
        let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "._-".contains(letter);
        if part.trim_matches('.').is_empty() || !part.chars().all(is_allowed) {
            return None;
        }
    }
    Some(format!("{owner}/{name}"))
}
