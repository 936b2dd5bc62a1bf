//! Makes the offline copy of a vendor's mirror and of its base distribution.

use std::path::Path;

use artifact_transfer::Client;
use mos_versioning::{Kind, Policy};
use repo_mirror::{CloneOptions, CloneReport, ErrorKind, Mirror};

use crate::{
    Error, Scope, Status,
    files::{FileSet, check_local, publish_files},
    layout::{SOURCE_FOLDER, keyring_signature_path},
    remote::{PublishedRelease, base_of, mirror_of, read_below},
};

/// Brings `destination/base` and `destination/VENDOR` up to date.
///
/// The copies have the originals' indexes, signatures, keys and status pages. With `sources` they
/// have the source packages too.
///
/// # Errors
///
/// Returns [`Error::Unfit`] if the mirror has no release of `scope` or the base has none of its
/// repositories, and [`Error::Repository`] if a download fails. The other repositories are
/// still copied then, and the client is warned of each further failure.
pub fn mirror(
    policy: &Policy,
    scope: &Scope,
    destination: &Path,
    sources: bool,
    options: &CloneOptions,
    client: &Client,
) -> Result<Vec<CloneReport>, Error> {
    check_local(destination)?;
    let releases = scope.discover(policy, client)?;

    // Everything is looked up before the first download, so that a missing base fails early.
    let mut mirrors = Vec::new();
    let mut seen_platforms = Vec::new();
    for release in &releases {
        // Several releases may have one base, which is copied once.
        if !seen_platforms.contains(&release.platform) {
            seen_platforms.push(release.platform);
            mirrors.push(base_of(release.platform, &scope.sources, client)?);
        }
        let repositories = release.repositories.clone().try_retain(|repository| {
            Ok::<_, Error>(sources || !repository.name.ends_with(SOURCE_FOLDER))
        })?;
        mirrors.push(mirror_of(
            repositories,
            release.platform,
            &scope.sources,
            client,
        ));
    }

    let mirrors = mirrors
        .into_iter()
        .map(|mirror| mirror.with_destination(destination).with_sources(sources));
    let reports = clone_all(mirrors, options, client)?;

    // A shard writes only packages, and leaves the rest to the run that follows the shards.
    if !options.dry_run && options.shard.is_none() {
        copy_keys_and_pages(policy, &releases, &destination.join(&policy.vendor), client)?;
    }
    Ok(reports)
}

/// Goes on after a failure. The first one is returned at the end, and the others are warnings.
fn clone_all(
    mirrors: impl Iterator<Item = Mirror>,
    options: &CloneOptions,
    client: &Client,
) -> Result<Vec<CloneReport>, Error> {
    let mut reports = Vec::new();
    let mut first_failure = None;

    for mirror in mirrors {
        match mirror.clone_repositories(options) {
            Ok(cloned) => reports.extend(cloned),
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error.into()),
            Err(error) => {
                if error.kind() == ErrorKind::NotFound {
                    warn_of_other_missing_files(&mirror, options, &error, client);
                }
                match first_failure {
                    None => first_failure = Some(error),
                    Some(_) => client.warn(error),
                }
            }
        }
    }

    match first_failure {
        Some(error) => Err(error.into()),
        None => Ok(reports),
    }
}

/// Each release's files have an owner of their own, so that runs for different releases add up.
fn copy_keys_and_pages(
    policy: &Policy,
    releases: &[PublishedRelease<'_>],
    folder: &Path,
    client: &Client,
) -> Result<(), Error> {
    let mut statuses: Vec<Status> = Vec::new();
    for release in releases {
        let keys = read_keys(policy, release, client)?;
        let owner = format!("keys-{}-{}", release.platform.folder, release.name);
        publish_files(folder, &owner, keys, client)?;

        let page = read_status_page(policy, release, &mut statuses, client)?;
        publish_files(folder, &format!("status-{}", release.name), page, client)?;
    }
    if statuses.is_empty() {
        return Ok(());
    }

    // A release with debs and RPMs is there twice.
    statuses.dedup();
    let index = Status::index_html(&statuses).into_bytes();
    let files = FileSet::from([("status/index.html".to_owned(), index)]);
    publish_files(folder, "status-index", files, client)
}

/// An error names one file, and a report names all. The second run asks only for what is missing.
fn warn_of_other_missing_files(
    mirror: &Mirror,
    options: &CloneOptions,
    known: &repo_mirror::Error,
    client: &Client,
) {
    let known = known.to_string();
    for report in mirror.clone_each(options).unwrap_or_default() {
        for failure in report.errors {
            if !known.contains(&failure.message) {
                client.warn(failure.message);
            }
        }
    }
}

/// Reads the public keys, which no index lists.
fn read_keys(
    policy: &Policy,
    release: &PublishedRelease<'_>,
    client: &Client,
) -> Result<FileSet, Error> {
    let platform = release.platform;
    let key_path = |arch: &String| policy.key_path(platform.kind, &release.name, arch);
    let paths = match platform.kind {
        Kind::Deb => {
            let keyring = key_path(&platform.arches[0]);
            vec![keyring_signature_path(&keyring), keyring]
        }
        Kind::Rpm => platform.arches.iter().map(key_path).collect(),
    };

    let mut files = FileSet::new();
    for path in paths {
        if let Some(bytes) = read_below(&release.url, &path, client)? {
            files.insert(format!("{}/{path}", platform.folder), bytes);
        }
    }
    Ok(files)
}

/// Returns the files of a release's page, and adds its status to `statuses`.
fn read_status_page(
    policy: &Policy,
    release: &PublishedRelease<'_>,
    statuses: &mut Vec<Status>,
    client: &Client,
) -> Result<FileSet, Error> {
    let stem = Status::stem(policy, &release.name);
    let json_path = format!("{stem}.json");
    let Some(json) = read_below(release.mirror_root(), &json_path, client)? else {
        return Ok(FileSet::new());
    };

    // The HTML is made anew, so that the copy never serves markup from another server.
    let status = Status::read(&stem, json.clone())?;
    let html = status.to_html();
    statuses.push(status);
    Ok(FileSet::from([
        (format!("{stem}.html"), html.into_bytes()),
        (json_path, json),
    ]))
}
