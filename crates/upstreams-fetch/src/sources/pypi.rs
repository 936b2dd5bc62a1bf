//! The source `pypi`.

use upstreams_registry::record::SourceDetails;

use super::{Finding, Release};
use crate::{
    Error, Selection, Upstreams, pypi,
    version::{Version, choose},
};

impl Upstreams {
    pub(crate) fn on_pypi(
        &self,
        project: &str,
        selection: &Selection,
        wanted: Option<&Version>,
    ) -> Result<Finding, Error> {
        let index = self.services.pypi.clone();
        let files = pypi::distributions(&self.client, &index, project)?;
        let mut files =
            files.ok_or_else(|| Error::NoRelease(format!("{index} has no project {project}")))?;
        let has_files = !files.is_empty();
        files.retain(|(version, file)| {
            let is_asked_for = wanted.is_some_and(|wanted| wanted.means(version));
            is_asked_for
                || (selection.prereleases || !version.is_prerelease())
                    && (selection.yanked || !file.is_yanked())
        });
        let version = choose(&files, wanted).map(|(version, _)| version);
        let yanked = version.is_some_and(|version| {
            files
                .iter()
                .all(|(own, file)| !own.means(version) || file.is_yanked())
        });
        let release = version.map(|own| Release {
            version: own.clone(),
            reference: None,
            commit: None,
            is_snapshot: false,
        });
        let lack = || {
            let only =
                "has only pre-releases or yanked releases; --pre, --yanked or --version takes one";
            if has_files { only } else { "has no release" }.to_owned()
        };
        let place = format!("{project} on {index}");
        let details = SourceDetails::Pypi {
            index,
            project: project.to_owned(),
            yanked,
        };
        let mut finding = Finding::new(details, release, &files, wanted, &place, lack);
        finding
            .warnings
            .extend(yanked.then(|| format!("this release of {place} is yanked")));
        Ok(finding)
    }
}
