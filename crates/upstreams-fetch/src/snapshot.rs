//! Gives a commit that is no release a version above the last release.

use upstreams_registry::{Project, ReleaseSource};

use crate::{
    Error,
    finding::Release,
    git::Remote,
    options::{OPENDEV, Selection},
    pypi::normalized,
    releases::Governed,
    sources::{git::Pin, pypi},
    upstreams::Upstreams,
    version::{Version, highest},
};

impl Upstreams {
    /// The version needs the commit's date, so the commit is fetched. A `label` takes the place of
    /// that version.
    pub(crate) fn snapshot(
        &self,
        project: &Project,
        selection: &Selection,
        remote: &Remote<'_>,
        pin: Pin,
        label: Option<&Version>,
    ) -> Result<Release, Error> {
        let time = remote.commit(&pin.commit, Some(&pin.reference))?.time;
        let version = match label {
            Some(label) => label.clone(),
            None => {
                let releases = self.releases_before(project, selection, remote, &pin)?;
                version_above(&releases, time, &pin.commit)
            }
        };

        Ok(Release {
            version,
            reference: Some(pin.reference),
            commit: Some(pin.commit),
            is_snapshot: true,
        })
    }

    /// The releases that a snapshot must sort above. The project's own source knows them best:
    /// nova's tags still have `2015.1.0`, which came before 12.0.0.
    fn releases_before(
        &self,
        project: &Project,
        selection: &Selection,
        remote: &Remote<'_>,
        pin: &Pin,
    ) -> Result<Vec<Version>, Error> {
        let series = selection.series.as_deref();
        let announced = match &project.release_source {
            ReleaseSource::OpenstackReleases(name) => {
                self.last_governed(project, name, series, pin)?
            }
            ReleaseSource::Pinned(_) if is_in_openstack_namespace(project) => {
                self.last_governed(project, &project.name, series, pin)?
            }
            ReleaseSource::Pypi(name) => {
                let every_release = Selection::default()
                    .with_prereleases(true)
                    .with_yanked(true);
                let finding = pypi::find(self, name, &every_release, None)?;
                finding.release.ok().map(|release| release.version)
            }
            _ => None,
        };
        if let Some(version) = announced {
            return Ok(vec![version]);
        }

        let mut releases = Vec::new();
        for (tag, _) in remote.tags()? {
            let text = match &project.release_source {
                ReleaseSource::GitTags(pattern) => pattern.version_in(tag),
                _ => Some(without_own_prefix(tag, &project.name)),
            };
            if let Some(text) = text
                && let Some(version) = Version::of_tag(text, project.version_scheme)
            {
                releases.push(version);
            }
        }
        Ok(releases)
    }

    /// The last release of the series, or else of the newest series before it that has one.
    fn last_governed(
        &self,
        project: &Project,
        deliverable: &str,
        series: Option<&str>,
        pin: &Pin,
    ) -> Result<Option<Version>, Error> {
        let checkout = self.checkout()?;

        // A branch such as `stable/2025.1` follows the releases of its own series.
        let branch_ending = pin.reference.rsplit('/').next();
        let start = match checkout.series(branch_ending) {
            Ok(of_branch) if series.is_none() => of_branch,
            _ => checkout.series(series)?,
        };

        for folder in checkout.folders().skip_while(|folder| *folder != start) {
            if let Some(governed) = Governed::find(checkout, folder, deliverable, &project.name)?
                && let Ok(finding) = governed.release(None)
                && let Ok(release) = finding.release
            {
                return Ok(Some(release.version));
            }
        }
        Ok(None)
    }
}

/// The version of a commit from `time` that follows all of `releases`.
fn version_above(releases: &[Version], time: i64, commit: &str) -> Version {
    // A project that has once released a `3.5a` may add a letter again.
    let has_letters = releases.iter().any(Version::ends_in_letter);

    match highest(releases, |version| version) {
        Some(last) if has_letters => last.snapshot_before_letter(time, commit),
        last => Version::snapshot(last, time, commit),
    }
}

/// Whether the repository is in the namespace that openstack/releases governs.
pub(crate) fn is_in_openstack_namespace(project: &Project) -> bool {
    project.url.starts_with(&format!("{OPENDEV}/openstack/"))
}

/// Takes `NAME-` or `release/` off a tag. Another prefix may be that of another project.
fn without_own_prefix<'a>(tag: &'a str, project: &str) -> &'a str {
    let prefixes = [normalized(project), "release".to_owned(), "rel".to_owned()];
    for (position, _) in tag.match_indices(['-', '_', '/']) {
        if prefixes.contains(&normalized(&tag[..position])) {
            return &tag[position + 1..];
        }
    }
    tag
}
