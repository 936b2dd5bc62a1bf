//! The method `github_release`.
//!
//! It takes what was uploaded to a release. It never takes the archive that GitHub makes of a tag,
//! whose bytes GitHub does not promise to keep.

use upstreams_registry::record::Resolution;

use super::search::{Attempt, Download, Search};
use crate::{
    Error,
    github::{Asset, Github, Release},
    pypi::normalized,
    releases::short_name,
    repository::is_tag_of,
    tarball::without_suffix,
    version::Version,
};

/// What projects put after the version to tell the source from their programs.
const SOURCE_SUFFIXES: [&str; 4] = ["-source", "-src", ".src", ".orig"];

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
    let Some(release) = github.release(&repository, |tag| is_tag_of(resolution, tag))? else {
        return Ok(Attempt::Absent(format!(
            "{repository} has no release of {}",
            resolution.version
        )));
    };
    let Some(asset) = source_asset(&release, resolution, &repository) else {
        return Ok(Attempt::Absent(format!(
            "the release {} of {repository} has no asset like {}-{}.tar.*",
            release.tag_name, resolution.project, resolution.version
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
    Ok(download.run(search.upstreams)?)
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

/// The tarball that is named after the project, after the repository, or by the version alone.
fn source_asset<'a>(
    release: &'a Release,
    resolution: &Resolution,
    repository: &str,
) -> Option<&'a Asset> {
    let accepted = [resolution.project.as_str(), short_name(repository), ""].map(normalized);
    let is_source = |asset: &&Asset| {
        name_before_version(&asset.name, &resolution.debian_version)
            .is_some_and(|name| accepted.contains(&normalized(name)))
    };

    // The order of the assets may change, so the name decides among several.
    release
        .assets
        .iter()
        .filter(is_source)
        .min_by_key(|asset| &asset.name)
}

/// What comes before the version in the name of a tarball. A program's has its platform after the
/// version, and gives `None`.
fn name_before_version<'a>(file_name: &'a str, debian_version: &str) -> Option<&'a str> {
    let stem = without_suffix(file_name)?;
    let stem = SOURCE_SUFFIXES
        .iter()
        .find_map(|suffix| stem.strip_suffix(suffix))
        .unwrap_or(stem);
    let is_the_version =
        |text: &str| Version::parse(text).is_some_and(|version| version.debian() == debian_version);

    for (position, _) in stem.match_indices(['-', '_']) {
        if is_the_version(&stem[position + 1..]) {
            return Some(&stem[..position]);
        }
    }
    is_the_version(stem).then_some("")
}

fn signature_urls(release: &Release, tarball: &Asset) -> Vec<String> {
    let mut urls = Vec::new();

    // Other tools than OpenPGP write `.sig` too, so it comes last.
    for suffix in [".asc", ".sig"] {
        let name = format!("{}{suffix}", tarball.name);
        if let Some(signature) = release.assets.iter().find(|asset| asset.name == name) {
            urls.push(signature.browser_download_url.clone());
        }
    }
    urls
}
