//! The method `pypi`.

use upstreams_registry::record::SourceDetails;

use super::{Attempt, Search, signature_beside};
use crate::{Error, pypi, version::Version};

impl Search<'_, '_> {
    pub(super) fn sdist(&mut self) -> Attempt {
        let name = match &self.resolution.release_source {
            SourceDetails::Pypi { project, .. } => project,
            SourceDetails::OpenstackReleases {
                pypi_name,
                tarball_base,
                ..
            } => pypi_name.as_ref().unwrap_or(tarball_base),
            _ => &self.project.name,
        };
        let (index, version) = (&self.upstreams.services.pypi, &self.resolution.version);
        let Some(mut files) = pypi::distributions(&self.upstreams.client, index, name)? else {
            return Ok(Err(format!("{index} has no project {name}")));
        };
        let wanted = Version::parse(version);
        files.retain(|(own, file)| {
            file.is_tarball() && wanted.as_ref().is_some_and(|wanted| own.means(wanted))
        });
        let best = files
            .iter()
            .map(|(_, file)| file)
            .min_by_key(|file| (file.is_yanked(), !file.filename.ends_with(".tar.gz")));
        let Some(file) = best else {
            return Ok(Err(format!(
                "{index} has no source tarball of {name} {version}"
            )));
        };
        if file.is_yanked() && !self.selection.yanked && self.selection.version.is_none() {
            return Ok(Err(format!(
                "{} is yanked; --yanked or --version takes it",
                file.filename
            )));
        } else if file.is_yanked()
            && !matches!(
                self.resolution.release_source,
                SourceDetails::Pypi { yanked: true, .. }
            )
        {
            self.resolution
                .warnings
                .push(format!("{} is yanked", file.filename));
        }
        let unguarded = || {
            Error::invalid(
                index,
                format_args!("found no digest of {}, expected its SHA-256", file.filename),
            )
        };
        let checksum = file.checksum().ok_or_else(unguarded)?;
        Ok(Ok(self.download(
            &file.url,
            file.size,
            Some(checksum),
            signature_beside(&file.url),
        )?))
    }
}
