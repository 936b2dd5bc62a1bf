//! Gives its version to an archive of a project that would otherwise ask git for it.
//!
//! pbr and setuptools-scm fail to build outside a checkout, unless there is a `PKG-INFO` as in an
//! sdist.

use pep440_rs::{Prerelease, Version};
use upstreams_registry::record::Resolution;

use crate::{Error, git::Commit, version::SnapshotParts};

const FILE_NAME: &str = "PKG-INFO";
const BUILD_FILES: [&str; 3] = ["pyproject.toml", "setup.cfg", "setup.py"];
/// The words by which a build file asks for a tool that takes the version from git.
const TOOLS: [&str; 5] = [
    "pbr",
    "setuptools_scm",
    "setuptools-scm",
    "use_scm_version",
    "hatch-vcs",
];

/// The text of the `PKG-INFO` that `commit` needs, if it needs one.
pub(crate) fn needed_by(commit: &Commit, resolution: &Resolution) -> Result<Option<String>, Error> {
    let files = commit.files(|path| path == FILE_NAME || BUILD_FILES.contains(&path))?;
    let text_of = |name: &str| String::from_utf8_lossy(files.get(name).map_or(&[], Vec::as_slice));

    let asks_git = BUILD_FILES.iter().any(|name| names_a_tool(&text_of(name)));
    if !asks_git || files.contains_key(FILE_NAME) {
        return Ok(None);
    }
    let Some(version) = python_version(resolution) else {
        return Ok(None);
    };

    // pbr ignores a file whose name is not exactly the one that the project states.
    let name = stated_name(&text_of("setup.cfg"), "[metadata]")
        .or_else(|| stated_name(&text_of("pyproject.toml"), "[project]"))
        .unwrap_or_else(|| resolution.project.clone());
    Ok(Some(format!(
        "Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
    )))
}

fn names_a_tool(text: &str) -> bool {
    let mut words = text.split(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter));
    words.any(|word| TOOLS.contains(&word))
}

/// The `name` in one section, which looks the same in an INI file and in TOML.
fn stated_name(text: &str, section: &str) -> Option<String> {
    let lines = text
        .lines()
        .skip_while(|line| !line.trim().starts_with(section))
        .skip(1);
    for line in lines.take_while(|line| !line.starts_with('[')) {
        if let Some((key, value)) = line.split_once(['=', ':'])
            && key.trim() == "name"
        {
            let word = value.split_whitespace().next()?;
            return Some(word.trim_matches(['"', '\'']).to_owned());
        }
    }
    None
}

/// A snapshot is a development release of the next version, as both tools would call it.
fn python_version(resolution: &Resolution) -> Option<String> {
    let Some(snapshot) = SnapshotParts::of(&resolution.version) else {
        return Some(from_debian(&resolution.version)?.to_string());
    };
    let day: u64 = snapshot.stamp.split('.').next()?.parse().ok()?;

    let next = next_version(&from_debian(snapshot.base)?)?;
    Some(next.with_dev(Some(day)).to_string())
}

/// `1.2` is followed by `1.2.1`, and `1.2rc1` by `1.2.0rc2`.
fn next_version(base: &Version) -> Option<Version> {
    let mut numbers = base.release().to_vec();
    if numbers.len() < 3 {
        numbers.resize(3, 0);
    }

    let mut prerelease = base.pre();
    let counter = match &mut prerelease {
        Some(Prerelease { number, .. }) => number,
        None => numbers.last_mut()?,
    };
    *counter = counter.checked_add(1)?;

    Some(Version::new(numbers).with_pre(prerelease))
}

/// Undoes Debian's spelling of a version.
fn from_debian(text: &str) -> Option<Version> {
    text.replace('~', "").replace("+post", ".post").parse().ok()
}
