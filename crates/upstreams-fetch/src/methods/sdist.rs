//! The method `pypi`, which takes the source distribution.

use upstreams_registry::record::SourceDetails;

use super::search::{Attempt, Download, Search};
use crate::{
    Error,
    pypi::{self, Distribution},
    version::Version,
};

pub(super) fn attempt(search: &mut Search<'_, '_>) -> Result<Attempt, Error> {
    let index = &search.upstreams.services.pypi;
    let version = &search.resolution.version;
    let name = match &search.resolution.release_source {
        SourceDetails::Pypi { project, .. } => project,
        SourceDetails::OpenstackReleases {
            pypi_name,
            tarball_base,
            ..
        } => pypi_name.as_ref().unwrap_or(tarball_base),
        _ => &search.project.name,
    };

    let Some(mut files) = pypi::distributions(&search.upstreams.client, index, name)? else {
        return Ok(Attempt::Absent(format!("{index} has no project {name}")));
    };
    files.retain(|(_, file)| search.may_repack || !file.is_zip());
    let Some(file) = best_tarball(&files, version) else {
        return Ok(Attempt::Absent(format!(
            "{index} has no source tarball of {name} {version}"
        )));
    };

    if file.is_yanked() {
        let is_accepted = search.selection.yanked || search.selection.version.is_some();
        if !is_accepted {
            return Ok(Attempt::Absent(format!(
                "{} is yanked; --yanked or --version takes it",
                file.filename
            )));
        }

        let has_been_warned_of = matches!(
            search.resolution.release_source,
            SourceDetails::Pypi { yanked: true, .. }
        );
        if !has_been_warned_of {
            search
                .resolution
                .warnings
                .push(format!("{} is yanked", file.filename));
        }
    }

    let Some(checksum) = file.checksum() else {
        return Err(Error::invalid(
            index,
            format_args!("found no digest of {}, expected its SHA-256", file.filename),
        ));
    };
    let download = Download {
        size: file.size,
        checksum: Some(checksum),
        ..Download::new(&file.url)
    };
    Ok(download.run(search)?)
}

/// A file that is not yanked comes first, and then the standard `.tar.gz`. A zip is last.
fn best_tarball<'a>(
    files: &'a [(Version, Distribution)],
    version: &str,
) -> Option<&'a Distribution> {
    let wanted = Version::parse(version)?;
    files
        .iter()
        .filter(|(version, file)| file.is_sdist() && version.means(&wanted))
        .map(|(_, file)| file)
        .min_by_key(|file| {
            (
                file.is_yanked(),
                file.is_zip(),
                !file.filename.ends_with(".tar.gz"),
            )
        })
}
