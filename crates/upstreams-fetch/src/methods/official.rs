//! The method `official`, which takes `NAMESPACE/REPOSITORY/BASE-VERSION.tar.gz` from OpenStack's
//! server.

use artifact_transfer::Source;
use upstreams_registry::{Project, record::SourceDetails};

use super::search::{Attempt, Download, Search};
use crate::{Error, options::OPENDEV, releases::short_name};

pub(super) fn attempt(search: &Search<'_, '_>) -> Result<Attempt, Error> {
    let guessed_repository = repository_on_opendev(search.project);
    let (repository, base) = match &search.resolution.release_source {
        SourceDetails::OpenstackReleases {
            repository,
            tarball_base,
            ..
        } => (repository, tarball_base.as_str()),
        _ => (&guessed_repository, short_name(&guessed_repository)),
    };
    let folder = Source::url(&search.upstreams.services.tarballs).follow(repository)?;
    let version = &search.resolution.version;
    let names: Vec<String> = spellings(base)
        .iter()
        .map(|base| format!("{base}-{version}.tar.gz"))
        .collect();

    let mut refusal = None;
    for name in &names {
        let url = folder.follow(name)?.to_string();
        match Download::new(&url).run(search) {
            Ok(obtained) => return Ok(obtained),
            Err(error) if error.is_not_found() => {}
            // S3 answers 403 for a missing file, so the next spelling is tried. But a server that
            // shuts us out answers so too, so this is no reason for the next method.
            Err(error) if error.means_absent() => refusal = Some(error),
            Err(error) => return Err(error.into()),
        }
    }

    match refusal {
        Some(error) => Err(error.into()),
        None => Ok(Attempt::Absent(format!(
            "{folder} has no {}",
            names.join(" or ")
        ))),
    }
}

/// `NAMESPACE/NAME` from the project's URL, or else the usual one.
fn repository_on_opendev(project: &Project) -> String {
    match project.url.strip_prefix(&format!("{OPENDEV}/")) {
        Some(path) => path
            .trim_end_matches('/')
            .trim_end_matches(".git")
            .to_owned(),
        None => format!("openstack/{}", project.name),
    }
}

/// Recent sdists have `_` for `.` and `-`, and lower case. setuptools took those steps one at a
/// time.
fn spellings(base: &str) -> Vec<String> {
    let underscored = base.replace(['.', '-'], "_");
    let all = [
        base.to_owned(),
        underscored.to_ascii_lowercase(),
        underscored,
        base.replace('-', "_"),
    ];

    let mut distinct = Vec::new();
    for spelling in all {
        if !distinct.contains(&spelling) {
            distinct.push(spelling);
        }
    }
    distinct
}
