//! The method `official`.

use artifact_transfer::Source;
use upstreams_registry::record::SourceDetails;

use super::{Attempt, Search, signature_beside};
use crate::{options::OPENDEV, releases::short_name};

/// Recent sdists have `_` for `.` and `-`, and lower case; setuptools took those steps one at a time.
fn spellings(base: &str) -> Vec<String> {
    let underscored = base.replace(['.', '-'], "_");
    let mut all = Vec::new();
    for spelling in [
        base.to_owned(),
        underscored.to_ascii_lowercase(),
        underscored,
        base.replace('-', "_"),
    ] {
        if !all.contains(&spelling) {
            all.push(spelling);
        }
    }
    all
}

impl Search<'_, '_> {
    pub(super) fn official(&self) -> Attempt {
        let on_opendev = self
            .project
            .url
            .strip_prefix(OPENDEV)
            .and_then(|path| path.strip_prefix('/'));
        let standard = format!("openstack/{}", self.project.name);
        let (repository, base) = match &self.resolution.release_source {
            SourceDetails::OpenstackReleases {
                repository,
                tarball_base,
                ..
            } => (repository.as_str(), tarball_base.as_str()),
            _ => {
                let repository = on_opendev.map_or(&*standard, |path| {
                    path.trim_end_matches('/').trim_end_matches(".git")
                });
                (repository, short_name(repository))
            }
        };
        let folder = Source::url(&self.upstreams.services.tarballs).follow(repository)?;
        let names: Vec<String> = spellings(base)
            .iter()
            .map(|base| format!("{base}-{}.tar.gz", self.resolution.version))
            .collect();
        let mut refusal = None;
        for name in &names {
            let url = folder.follow(name)?.to_string();
            match self.download(&url, None, None, signature_beside(&url)) {
                Ok(obtained) => return Ok(Ok(obtained)),
                Err(error) if error.is_not_found() => {}
                // S3 answers 403 for a missing file, and so does a server that shuts us out.
                Err(error) if error.means_absent() => refusal = Some(error),
                Err(error) => return Err(error.into()),
            }
        }
        refusal.map_or_else(
            || Ok(Err(format!("{folder} has no {}", names.join(" or ")))),
            |error| Err(error.into()),
        )
    }
}
