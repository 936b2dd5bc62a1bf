//! The method `github_release`.
//!
//! It takes what was uploaded to a release. It never takes the archive that GitHub makes of a tag,
//! whose bytes GitHub does not promise to keep.

use std::collections::BTreeMap;

use regex_lite::Regex;
use upstreams_registry::record::Resolution;

use super::search::{Attempt, Download, Search};
use crate::{
    Error,
    exclusions::glob_to_regex,
    github::{Asset, Github, Release},
    pypi::normalized,
    releases::short_name,
    repository::is_tag_of,
    tarball::without_suffix,
    version::Version,
};

/// What projects put after the version to tell the source from their programs.
const SOURCE_SUFFIXES: [&str; 7] = [
    "-source", "-sources", "-src", "_src", ".src", ".orig", "-dist",
];

/// Other tools than OpenPGP write `.sig` too, so it comes last.
const SIGNATURE_SUFFIXES: [&str; 3] = [".asc", ".sign", ".sig"];

/// Words in an asset's name that tell that it is not the source.
const NOT_SOURCE: [&str; 16] = [
    "linux", "darwin", "macos", "windows", "amd64", "arm64", "aarch64", "x86", "bin", "static",
    "doc", "docs", "manual", "vendor", "deps", "testdata",
];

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

/// The assets that the registry's `tarball.asset` names.
fn named_assets<'a>(
    release: &'a Release,
    resolution: &Resolution,
    pattern: &str,
) -> Result<Vec<&'a Asset>, Error> {
    let glob = pattern
        .replace("{version}", &resolution.version)
        .replace("{tag}", &release.tag_name)
        .replace("{project}", &resolution.project);
    let regex = Regex::new(&format!("^{}$", glob_to_regex(&glob)))
        .map_err(|error| Error::invalid(pattern, error))?;

    let is_signature = |name: &str| {
        SIGNATURE_SUFFIXES
            .iter()
            .any(|suffix| name.ends_with(suffix))
    };
    let assets = release.assets.iter();
    Ok(assets
        .filter(|asset| regex.is_match(&asset.name) && !is_signature(&asset.name))
        .collect())
}

/// The tarballs that are named after the project, after the repository, or by the version alone.
/// Failing those, it is the tarballs of one other name that are signed, such as that of the program.
fn source_assets<'a>(
    release: &'a Release,
    resolution: &Resolution,
    repository: &str,
) -> Vec<&'a Asset> {
    let own_names = [resolution.project.as_str(), short_name(repository), ""].map(letters_of);
    let mut named_like_project = Vec::new();
    let mut others: BTreeMap<String, Vec<&Asset>> = BTreeMap::new();

    for asset in &release.assets {
        let Some(name) = name_before_version(&asset.name, &resolution.debian_version) else {
            continue;
        };
        if own_names.contains(&letters_of(name)) {
            named_like_project.push(asset);
        } else if !normalized(name)
            .split('-')
            .any(|word| NOT_SOURCE.contains(&word))
        {
            others.entry(letters_of(name)).or_default().push(asset);
        }
    }

    // Among several other names, any choice would be a guess.
    if !named_like_project.is_empty() || others.len() != 1 {
        return named_like_project;
    }
    let assets = others.into_values().flatten();
    assets
        .filter(|asset| !signature_urls(release, asset).is_empty())
        .collect()
}

/// `EasyRSA` and `easy-rsa` have the same letters.
fn letters_of(name: &str) -> String {
    normalized(name).replace('-', "")
}

/// What comes before the version in the name of a tarball. A program's has its platform after the
/// version, and gives `None`.
fn name_before_version<'a>(file_name: &'a str, debian_version: &str) -> Option<&'a str> {
    let stem = without_suffix(file_name)?;
    let stem = SOURCE_SUFFIXES
        .iter()
        .find_map(|suffix| stem.strip_suffix(suffix))
        .unwrap_or(stem);
    let is_the_version = |text: &str| Version::spells(text, debian_version);

    for (position, _) in stem.match_indices(['-', '_']) {
        if is_the_version(&stem[position + 1..]) {
            return Some(&stem[..position]);
        }
    }
    is_the_version(stem).then_some("")
}

fn signature_urls(release: &Release, tarball: &Asset) -> Vec<String> {
    let mut urls = Vec::new();
    for suffix in SIGNATURE_SUFFIXES {
        let name = format!("{}{suffix}", tarball.name);
        if let Some(signature) = release.assets.iter().find(|asset| asset.name == name) {
            urls.push(signature.browser_download_url.clone());
        }
    }
    urls
}
