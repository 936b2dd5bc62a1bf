//! Goes from a project's name to one release.

use config_input::Problem;
use upstreams_registry::{
    Project, ReleaseSource, SourceKind,
    record::{AppliedOverride, Origin, Resolution, SourceDetails},
};

use crate::{
    Error,
    finding::{Finding, NoRelease},
    git::Remote,
    options::{OPENDEV, Selection},
    packaging,
    sources::{git, openstack, pypi},
    upstreams::Upstreams,
    version::{self, Version},
};

impl Upstreams {
    /// Finds the release of the project `name`. It downloads no tarball, and writes nothing.
    ///
    /// # Errors
    ///
    /// - [`Error::Unknown`] if neither the registry nor openstack/releases has the project.
    /// - [`Error::NoRelease`] if no release fits, and no snapshot may or can be taken.
    /// - [`Error::Input`] if the name, the series, the version or a file of openstack/releases is
    ///   not valid.
    /// - [`Error::Git`] or [`Error::Transfer`] if the release source cannot be read.
    pub fn resolve(&self, name: &str, selection: &Selection) -> Result<Resolution, Error> {
        let project = self.project(name, selection)?;
        let mut selection = selection.clone();
        selection.series = selection.series.or(project.series.clone());

        let outcome = self.resolve_project(&project, &selection);
        let Some(text) = &selection.version else {
            return outcome;
        };

        // `1.0-1` may be upstream's own spelling, so it is taken for Debian's only if that fails.
        let upstream = packaging::upstream_version(text);
        if upstream != text && matches!(outcome, Err(Error::NoRelease(_))) {
            return self.resolve_project(&project, &selection.clone().with_version(upstream));
        }
        outcome
    }

    /// The rules for `name` in the selected Ubuntu series and fork.
    pub(crate) fn project(&self, name: &str, selection: &Selection) -> Result<Project, Error> {
        let series = selection.ubuntu_series.as_deref();
        Ok(self
            .registry
            .variant_of(name, series, selection.fork.as_deref())?)
    }

    fn resolve_project(
        &self,
        project: &Project,
        selection: &Selection,
    ) -> Result<Resolution, Error> {
        let label = wanted_version(selection)?;
        // The version of a snapshot is given to it, and selects nothing.
        let wanted = match selection.snapshot {
            Some(_) => None,
            None => label.as_ref(),
        };

        // The defaults hold only for what openstack/releases governs, whichever source they name.
        if !project.listed && project.release_source.kind() != SourceKind::OpenstackReleases {
            openstack::governing(self, project, &project.name, selection)?;
        }

        let mut finding = self.ask_release_source(project, selection, wanted)?;

        // openstack/releases may name another repository than the registry has guessed.
        let url = self.repository_url(project, &finding.details);
        let remote = Remote::new(&url, &self.client);

        if let Some(name) = &selection.snapshot {
            let Some(pin) = git::look_up_abbreviated(&remote, name)? else {
                return Err(Error::NoRelease(format!(
                    "the repository has no branch, tag or commit {name}"
                )));
            };
            finding.release =
                Ok(self.snapshot(project, selection, &remote, pin, label.as_ref())?);
        } else if !project.strict && wanted.is_none() {
            self.fall_back_to_snapshot(project, selection, &remote, &mut finding)?;
        }
        self.conclude(project, finding)
    }

    fn ask_release_source(
        &self,
        project: &Project,
        selection: &Selection,
        wanted: Option<&Version>,
    ) -> Result<Finding, Error> {
        let remote = Remote::new(&self.services.repository(&project.url), &self.client);

        match &project.release_source {
            ReleaseSource::OpenstackReleases(deliverable) => {
                openstack::find(self, project, deliverable, selection, wanted)
            }
            ReleaseSource::GitTags(pattern) => {
                git::among_tags(&remote, pattern, project.version_scheme, wanted)
            }
            ReleaseSource::Pypi(pypi_name) => pypi::find(self, pypi_name, selection, wanted),
            ReleaseSource::Pinned(pin) => self.pinned(project, selection, &remote, pin, wanted),
            other => Err(Error::NoRelease(format!(
                "the release source {} is not supported",
                other.kind()
            ))),
        }
    }

    /// A tag that has a version is a release, and anything else is a snapshot. `label` does not
    /// select here. It is the version to give to what is pinned.
    fn pinned(
        &self,
        project: &Project,
        selection: &Selection,
        remote: &Remote<'_>,
        name: &str,
        label: Option<&Version>,
    ) -> Result<Finding, Error> {
        let details = SourceDetails::Pinned {
            r#ref: name.to_owned(),
        };
        let Some(pin) = git::look_up(remote, name)? else {
            let reason = format!(
                "the repository has no tag or branch {name}, and that is no whole commit id"
            );
            return Ok(Finding::new(details, Err(NoRelease { reason })));
        };

        let release = match pin.release(label, project.version_scheme) {
            Some(release) => release,
            None => self.snapshot(project, selection, remote, pin, label)?,
        };
        Ok(Finding::new(details, Ok(release)))
    }

    /// Turns the answer of a release source into a resolution.
    pub(crate) fn conclude(
        &self,
        project: &Project,
        finding: Finding,
    ) -> Result<Resolution, Error> {
        let Finding {
            details,
            release,
            warnings,
        } = finding;
        let url = self.repository_url(project, &details);

        let release = release.map_err(|absence| Error::NoRelease(absence.reason))?;

        let summary = self.registry.summary();
        Ok(Resolution {
            project: project.name.clone(),
            version: release.version.as_str().to_owned(),
            debian_version: release.version.debian().to_owned(),
            origin: if project.listed {
                Origin::Entry
            } else {
                Origin::Defaults
            },
            registry: summary.registry,
            r#override: summary
                .r#override
                .map(|file| applied_override(file, project)),
            url,
            r#ref: release.reference,
            commit: release.commit,
            snapshot: release.is_snapshot,
            release_source: details,
            warnings,
        })
    }

    /// openstack/releases knows the namespace of a repository, which the registry can only guess.
    fn repository_url(&self, project: &Project, details: &SourceDetails) -> String {
        match details {
            SourceDetails::OpenstackReleases { repository, .. } if !project.states_url() => self
                .services
                .repository(&format!("{OPENDEV}/{repository}.git")),
            _ => self.services.repository(&project.url),
        }
    }

    /// Takes the head of the default branch if `finding` has no release.
    fn fall_back_to_snapshot(
        &self,
        project: &Project,
        selection: &Selection,
        remote: &Remote<'_>,
        finding: &mut Finding,
    ) -> Result<(), Error> {
        let Err(NoRelease { reason }) = &finding.release else {
            return Ok(());
        };
        let branch = &project.default_branch;
        let Some(head) = git::look_up(remote, &format!("refs/heads/{branch}"))? else {
            let url = self.repository_url(project, &finding.details);
            return Err(Error::NoRelease(format!(
                "{reason}, and {url} has no branch {branch} for a snapshot"
            )));
        };

        finding.warnings.push(format!(
            "{reason}; taking the head of {branch} as a snapshot, since strict is false"
        ));
        finding.release = Ok(self.snapshot(project, selection, remote, head, None)?);
        Ok(())
    }
}

fn applied_override(file: String, project: &Project) -> AppliedOverride {
    let keys = project.overridden_keys();
    let values = keys
        .map(|key| (key.to_owned(), project.settings[key].value.clone()))
        .collect();
    AppliedOverride { file, values }
}

fn wanted_version(selection: &Selection) -> Result<Option<Version>, Problem> {
    let Some(text) = &selection.version else {
        return Ok(None);
    };

    // Only a Debian version has an epoch.
    let upstream = if text.contains(':') {
        packaging::upstream_version(text)
    } else {
        text
    };

    match Version::parse(upstream) {
        Some(version) => Ok(Some(version)),
        None => Err(Problem::new(format_args!(
            "found the version {text:?}, expected one such as 1.2.3 or 1.2.3rc1, of at most {} \
             characters",
            version::MAX_LENGTH
        ))),
    }
}
