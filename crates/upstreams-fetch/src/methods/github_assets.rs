//! Tells the source tarball and its signatures from the other assets of a GitHub release.

use std::collections::BTreeMap;

use regex_lite::Regex;
use upstreams_registry::record::Resolution;

use crate::{
    Error,
    github::{Asset, Release},
    glob::glob_to_regex,
    pypi::normalized,
    releases::short_name,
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

/// The assets that the registry's `tarball.asset` names.
pub(super) fn named_assets<'a>(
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
    Ok(release
        .assets
        .iter()
        .filter(|asset| regex.is_match(&asset.name) && !is_signature(&asset.name))
        .collect())
}

/// The tarballs that are named after the project, after the repository, or by the version alone.
/// Failing those, it is the tarballs of one other name that are signed, such as that of the program.
pub(super) fn source_assets<'a>(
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
        } else if may_be_source(name) {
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

fn may_be_source(name: &str) -> bool {
    !normalized(name)
        .split('-')
        .any(|word| NOT_SOURCE.contains(&word))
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
    if is_the_version(stem) { Some("") } else { None }
}

/// The URLs of the assets that may be signatures of `tarball`, the likeliest first.
pub(super) fn signature_urls(release: &Release, tarball: &Asset) -> Vec<String> {
    let mut urls = Vec::new();
    for suffix in SIGNATURE_SUFFIXES {
        let name = format!("{}{suffix}", tarball.name);
        if let Some(signature) = release.assets.iter().find(|asset| asset.name == name) {
            urls.push(signature.browser_download_url.clone());
        }
    }
    urls
}
