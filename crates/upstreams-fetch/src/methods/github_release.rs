//! The method `github_release`. It takes what was uploaded to a release, and never the archive that GitHub makes of a
//! tag, whose bytes GitHub does not promise to keep.

use super::{Attempt, Search};
use crate::{
    Error,
    github::{Asset, Github},
    pypi::normalized,
    repository::is_tag_of,
    tarball::without_suffix,
    version::Version,
};

/// `owner/name`, from the end of a URL of any form.
fn repository_in(url: &str) -> Option<String> {
    let mut parts = url
        .trim_end_matches('/')
        .trim_end_matches(".git")
        .rsplit(['/', ':']);
    let (name, owner) = parts.next().zip(parts.next())?;
    let is_name = |part: &str| {
        !part.trim_matches('.').is_empty()
            && part
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
    };
    (is_name(owner) && is_name(name)).then(|| format!("{owner}/{name}"))
}

/// The words before the version, if the asset is named like the source tarball of this version. Those of programs
/// have a platform after it.
fn base_of(asset: &Asset, debian_version: &str) -> Option<String> {
    let stem = without_suffix(&asset.name)?;
    let stem = ["-source", "-src", ".src", ".orig"]
        .iter()
        .find_map(|word| stem.strip_suffix(word))
        .unwrap_or(stem);
    let is_version =
        |text: &str| Version::parse(text).is_some_and(|own| own.debian() == debian_version);
    let start = stem
        .match_indices(['-', '_'])
        .find(|(at, _)| is_version(&stem[at + 1..]))
        .map(|(at, _)| at);
    start
        .or(is_version(stem).then_some(0))
        .map(|end| normalized(&stem[..end]))
}

impl Search<'_, '_> {
    pub(super) fn github_release(&self) -> Attempt {
        let (services, resolution) = (&self.upstreams.services, &*self.resolution);
        let is_on_github = self.project.settings["upstream.host"].value == "github"
            || resolution.url.contains("github.com");
        let Some(repository) = repository_in(&resolution.url).filter(|_| is_on_github) else {
            return Ok(Err(format!(
                "{} is not on GitHub, by upstream.host",
                resolution.url
            )));
        };
        let github = Github {
            client: &self.upstreams.client,
            api: &services.github,
            token: services.github_token.as_deref(),
        };
        let Some(release) = github.release(&repository, |tag| is_tag_of(resolution, tag))? else {
            return Ok(Err(format!(
                "{repository} has no release of {}",
                resolution.version
            )));
        };
        let named = release
            .assets
            .iter()
            .filter_map(|asset| Some((base_of(asset, &resolution.debian_version)?, asset)));
        let own_names = [
            &resolution.project,
            repository.rsplit('/').next().unwrap_or_default(),
            "",
        ]
        .map(normalized);
        let Some((_, asset)) = named
            .filter(|(base, _)| own_names.contains(base))
            .min_by_key(|(_, asset)| &asset.name)
        else {
            let expected = format!("{}-{}.tar.*", resolution.project, resolution.version);
            return Ok(Err(format!(
                "the release {} of {repository} has no asset like {expected}",
                release.tag_name
            )));
        };
        let checksum = asset
            .digest
            .as_deref()
            .map(str::parse)
            .transpose()
            .map_err(|error| Error::invalid(&asset.name, error))?;
        let beside = |suffix| {
            release
                .assets
                .iter()
                .find(|own| own.name.strip_prefix(&asset.name) == Some(suffix))
        };
        // Other tools than OpenPGP write `.sig` too, so it comes last.
        let signatures = [".asc", ".sig"]
            .into_iter()
            .filter_map(beside)
            .map(|own| own.browser_download_url.clone());
        Ok(Ok(self.download(
            &asset.browser_download_url,
            asset.size,
            checksum,
            signatures.collect(),
        )?))
    }
}
