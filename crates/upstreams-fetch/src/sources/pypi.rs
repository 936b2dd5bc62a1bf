//! The source `pypi`.

use upstreams_registry::record::SourceDetails;

use crate::{
    Error,
    finding::{Finding, NoRelease, Release},
    options::Selection,
    pypi::{self, Distribution},
    upstreams::Upstreams,
    version::{Version, choose},
};

pub(crate) fn find(
    upstreams: &Upstreams,
    project: &str,
    selection: &Selection,
    wanted: Option<&Version>,
) -> Result<Finding, Error> {
    let index = &upstreams.services.pypi;
    let place = format!("{project} on {index}");
    let Some(mut files) = pypi::distributions(&upstreams.client, index, project)? else {
        return Err(Error::NoRelease(format!(
            "{index} has no project {project}"
        )));
    };

    let why_empty = if files.is_empty() {
        "has no release"
    } else {
        "has only pre-releases or yanked releases; --pre, --yanked or --version takes one"
    };
    files.retain(|(version, file)| counts(version, file, selection, wanted));

    let mut is_yanked = false;
    let release = match choose(&files, wanted) {
        Some((version, _)) => {
            // It is files that are yanked. A release is yanked if all of its files are.
            let mut its_files = files.iter().filter(|(other, _)| other.means(version));
            is_yanked = its_files.all(|(_, file)| file.is_yanked());

            // PyPI knows nothing of git. The tag is looked for if a method or a signature needs it.
            Ok(Release {
                version: version.clone(),
                reference: None,
                commit: None,
                is_snapshot: false,
            })
        }
        None => Err(NoRelease::among(&files, wanted, &place, why_empty)),
    };

    let details = SourceDetails::Pypi {
        index: index.clone(),
        project: project.to_owned(),
        yanked: is_yanked,
    };
    let mut finding = Finding::new(details, release);
    if is_yanked {
        finding
            .warnings
            .push(format!("this release of {place} is yanked"));
    }
    Ok(finding)
}

/// As with pip, a version that is asked for by name counts even if it is yanked or a pre-release.
fn counts(
    version: &Version,
    file: &Distribution,
    selection: &Selection,
    wanted: Option<&Version>,
) -> bool {
    if wanted.is_some_and(|wanted| wanted.means(version)) {
        return true;
    }
    (selection.prereleases || !version.is_prerelease()) && (selection.yanked || !file.is_yanked())
}
