//! Asks a server whether it has a repository, and reads single files from it.
//!
//! Nothing is verified here: signatures are checked when the packages are read.

use std::fmt::Display;

use apt_format::Release;
use artifact_transfer::Client;
use mos_versioning::Kind;
use repo_mirror::Mirror;
use repo_spec::Repository;

use crate::{Error, error::About};

/// The mirror's URL, or what the mirror says of itself, gives no valid repository.
pub(super) fn unfit(cause: impl Display) -> Error {
    Error::Unfit(format!("the mirror: {cause}"))
}

/// Reads a small file below a URL or a folder. Returns `None` if it is not there.
pub(crate) fn read_below(
    root: &str,
    path: &str,
    client: &Client,
) -> Result<Option<Vec<u8>>, Error> {
    // An RPM repository needs nothing but a URI, so it serves for any root.
    let repository = Repository::new("root", Kind::Rpm, root).map_err(unfit)?;
    Ok(Mirror::file_of(&repository, path, client)?)
}

/// Returns the components of a repository, or `None` if it does not exist.
pub(super) fn probe(
    repository: &Repository,
    client: &Client,
) -> Result<Option<Vec<String>>, Error> {
    match repository.kind {
        Kind::Rpm => {
            let repomd = Mirror::file_of(repository, "repodata/repomd.xml", client)?;
            Ok(repomd.map(|_| Vec::new()))
        }
        // A flat repository has no components, and need not have a Release.
        Kind::Deb if repository.sections.is_empty() => Ok(Some(Vec::new())),
        Kind::Deb => probe_suite(repository, client),
    }
}

fn probe_suite(repository: &Repository, client: &Client) -> Result<Option<Vec<String>>, Error> {
    let folder = repository.release_folder();
    // Some repositories have only one of the two files.
    let mut found = Mirror::file_of(repository, &format!("{folder}/Release"), client)?;
    if found.is_none() {
        found = Mirror::file_of(repository, &format!("{folder}/InRelease"), client)?;
    }
    let Some(bytes) = found else {
        return Ok(None);
    };

    let text = String::from_utf8_lossy(&bytes).into_owned();
    let unsigned = openpgp_signing::unverified_text(&text).unwrap_or(text);
    let release = Release::parse(&unsigned).about(&folder)?;
    let Some(listed) = release.get("Components") else {
        return Ok(Some(repository.sections.clone()));
    };

    // Debian's security suites state `updates/main` for the folder `main`.
    let mut components = Vec::new();
    for component in listed.split_whitespace() {
        let prefix = format!("{component}/");
        let is_folder = release
            .files
            .keys()
            .any(|path| path.as_str().starts_with(&prefix));
        components.push(match component.rsplit_once('/') {
            Some((_, last)) if !is_folder => last.to_owned(),
            _ => component.to_owned(),
        });
    }
    Ok(Some(components))
}

pub(super) fn has_signature(repository: &Repository, client: &Client) -> bool {
    let paths = match repository.kind {
        Kind::Deb => {
            let folder = repository.release_folder();
            vec![
                format!("{folder}/InRelease"),
                format!("{folder}/Release.gpg"),
            ]
        }
        Kind::Rpm => vec!["repodata/repomd.xml.asc".to_owned()],
    };
    paths
        .iter()
        .any(|path| matches!(Mirror::file_of(repository, path, client), Ok(Some(_))))
}
