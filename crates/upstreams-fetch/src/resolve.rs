//! Goes from a project's name to one release.

use config_input::Problem;
use upstreams_registry::{
    Project, ReleaseSource, SourceKind,
    record::{AppliedOverride, Origin, Resolution, SourceDetails},
};

use crate::{
    Error,
    batch::ProjectResult,
    finding::{Finding, NoRelease, Release},
    git::Remote,
    options::{OPENDEV, Selection},
    releases::{Checkout, Governed},
    sources::{git, openstack, pypi},
    upstreams::Upstreams,
    version::{self, Version},
};

/// A project of a series, and the deliverable that has its releases.
struct SeriesMember<'a> {
    project: Project,
    governed: Governed<'a>,
}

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
        let project = self.registry.project(name)?;
        let wanted = wanted_version(selection)?;
        let wanted = wanted.as_ref();

        // The defaults hold only for what openstack/releases governs, whichever source they name.
        if !project.listed && project.release_source.kind() != SourceKind::OpenstackReleases {
            openstack::governing(self, &project, name, selection)?;
        }

        let remote = Remote::new(&self.services.repository(&project.url), &self.client);
        let finding = match &project.release_source {
            ReleaseSource::OpenstackReleases(deliverable) => {
                openstack::find(self, &project, deliverable, selection, wanted)?
            }
            ReleaseSource::GitTags(pattern) => git::among_tags(&remote, pattern, wanted)?,
            ReleaseSource::Pypi(pypi_name) => pypi::find(self, pypi_name, selection, wanted)?,
            ReleaseSource::Pinned(pin) => git::pinned(&remote, pin, wanted)?,
            other => {
                return Err(Error::NoRelease(format!(
                    "the release source {} is not supported",
                    other.kind()
                )));
            }
        };
        self.conclude(&project, finding)
    }

    /// Resolves every deliverable of one series from openstack/releases alone, in the order of
    /// their names.
    ///
    /// One that has no release there, or that the registry gives another source, is
    /// [skipped](ProjectResult::skipped).
    ///
    /// # Errors
    ///
    /// Fails if openstack/releases cannot be read or has no such series. The failure of a
    /// deliverable is in its outcome.
    pub fn resolve_whole_series(
        &self,
        series: Option<&str>,
    ) -> Result<Vec<ProjectResult<Resolution>>, Error> {
        let checkout = self.checkout()?;
        let series = checkout.series(series)?;

        let mut outcomes = Vec::new();
        for name in checkout.names(series) {
            let member = self.series_member(checkout, series, name);

            // A deliverable of several repositories is listed as those, unless one has its name.
            if let Ok(member) = &member
                && let Some(names) = member.governed.separate_projects()
            {
                for name in names {
                    outcomes.push(
                        self.series_outcome(name, self.series_member(checkout, series, name)),
                    );
                }
                continue;
            }
            outcomes.push(self.series_outcome(name, member));
        }
        Ok(outcomes)
    }

    fn series_member<'a>(
        &self,
        checkout: &'a Checkout,
        series: &'a str,
        name: &str,
    ) -> Result<SeriesMember<'a>, Error> {
        let mut project = self.registry.project(name)?;
        // A snapshot would need the network.
        project.strict = true;

        let ReleaseSource::OpenstackReleases(deliverable) = &project.release_source else {
            let kind = project.release_source.kind();
            return Err(Error::NoRelease(format!(
                "the registry takes its releases from {kind}; resolve it by name"
            )));
        };
        match Governed::find(checkout, series, deliverable, name)? {
            Some(governed) => Ok(SeriesMember { project, governed }),
            None => Err(openstack::unknown(self, deliverable)),
        }
    }

    fn series_outcome(
        &self,
        name: &str,
        member: Result<SeriesMember<'_>, Error>,
    ) -> ProjectResult<Resolution> {
        let resolve = || {
            let SeriesMember { project, governed } = member?;
            self.conclude(&project, governed.release(None)?)
        };

        let result = resolve();
        ProjectResult {
            project: name.to_owned(),
            skipped: matches!(result, Err(Error::NoRelease(_))),
            result,
        }
    }

    /// Turns the answer of a release source into a resolution, with a snapshot where that is
    /// allowed.
    fn conclude(&self, project: &Project, finding: Finding) -> Result<Resolution, Error> {
        let Finding {
            details,
            release,
            mut warnings,
        } = finding;
        let url = self.repository_url(project, &details);

        let release = match release {
            Ok(release) => release,
            Err(absence) if project.strict => return Err(Error::NoRelease(absence.reason)),
            Err(absence) => {
                let branch = &project.default_branch;
                warnings.push(format!(
                    "{}; taking the head of {branch} as a snapshot, since strict is false",
                    absence.reason
                ));
                self.snapshot_of_branch(&url, branch, &absence)?
            }
        };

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

    fn snapshot_of_branch(
        &self,
        url: &str,
        branch: &str,
        absence: &NoRelease,
    ) -> Result<Release, Error> {
        let remote = Remote::new(url, &self.client);
        let reference = format!("refs/heads/{branch}");
        let Some(head) = remote.refs()?.get(&reference) else {
            return Err(Error::NoRelease(format!(
                "{}, and {url} has no branch {branch} for a snapshot",
                absence.reason
            )));
        };
        git::snapshot(&remote, reference, &head.commit, absence.latest.as_ref())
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

    match Version::parse(text) {
        Some(version) => Ok(Some(version)),
        None => Err(Problem::new(format_args!(
            "found the version {text:?}, expected one such as 1.2.3 or 1.2.3rc1, of at most {} \
             characters",
            version::MAX_LENGTH
        ))),
    }
}
