//! From a project's name to one release.

use config_input::Problem;
use upstreams_registry::{
    Project, ReleaseSource, SourceKind,
    record::{AppliedOverride, Failure, Origin, Outcome, Resolution, SourceDetails},
};

use crate::{
    Error, Selection, Upstreams,
    git::Remote,
    options::OPENDEV,
    releases::Governed,
    sources::{Finding, Lack, among_tags, pinned, snapshot},
    version::Version,
};

impl Upstreams {
    /// Finds the release of the project `name`. It downloads no tarball, and writes nothing.
    pub fn resolve(&self, name: &str, selection: &Selection) -> Result<Resolution, Error> {
        let project = self.registry.project(name)?;
        let wanted = wanted_version(selection)?;
        let (wanted, remote) = (
            wanted.as_ref(),
            Remote::new(&self.services.repository(&project.url), &self.client),
        );
        if !project.listed && project.release_source.kind() != SourceKind::OpenstackReleases {
            self.governing(&project, name, selection)?;
        }
        let finding = match &project.release_source {
            ReleaseSource::OpenstackReleases(deliverable) => {
                self.among_deliverables(&project, deliverable, selection, wanted)
            }
            ReleaseSource::GitTags(pattern) => among_tags(&remote, pattern, wanted),
            ReleaseSource::Pypi(own) => self.on_pypi(own, selection, wanted),
            ReleaseSource::Pinned(reference) => pinned(&remote, reference, wanted),
            other => Err(Error::NoRelease(format!(
                "the release source {} is not supported",
                other.kind()
            ))),
        };
        self.conclude(&project, finding?)
    }

    /// Resolves every deliverable of one series from openstack/releases alone, in the order of their names. One that
    /// has no release there, or that the registry gives another source, is [skipped](Failure::skipped).
    pub fn resolve_series(&self, series: Option<&str>) -> Result<Vec<Outcome<Resolution>>, Error> {
        let checkout = self.checkout()?;
        let series = checkout.series(series)?;
        let resolve = |name: &str| {
            let project = self.registry.project(name)?;
            let ReleaseSource::OpenstackReleases(deliverable) = &project.release_source else {
                let kind = project.release_source.kind();
                return Err(Error::NoRelease(format!(
                    "the registry takes its releases from {kind}; resolve it by name"
                )));
            };
            let governed = checkout
                .governing(series, deliverable, name)?
                .ok_or_else(|| self.unknown(deliverable))?;
            Ok((project, governed))
        };
        let outcome = |name: &str, found: Result<(Project, Governed<'_>), Error>| {
            let resolution = found.and_then(|(mut project, governed)| {
                // A snapshot would need the network.
                project.strict = true;
                self.conclude(&project, governed.find(None)?)
            });
            resolution.map(Outcome::Done).unwrap_or_else(|error| {
                let skipped = matches!(error, Error::NoRelease(_));
                Outcome::Failed(Failure {
                    project: name.to_owned(),
                    error: error.to_string(),
                    skipped,
                })
            })
        };
        let mut outcomes = Vec::new();
        for name in checkout.names(series) {
            let found = resolve(name);
            match found
                .as_ref()
                .ok()
                .and_then(|(_, governed)| governed.separate_projects())
            {
                Some(names) => {
                    outcomes.extend(names.iter().map(|name| outcome(name, resolve(name))))
                }
                None => outcomes.push(outcome(name, found)),
            }
        }
        Ok(outcomes)
    }

    fn conclude(
        &self,
        project: &Project,
        Finding {
            details,
            release,
            mut warnings,
        }: Finding,
    ) -> Result<Resolution, Error> {
        let url = self.services.repository(&match &details {
            SourceDetails::OpenstackReleases { repository, .. } if !project.states_url() => {
                format!("{OPENDEV}/{repository}.git")
            }
            _ => project.url.clone(),
        });
        let release = match release {
            Ok(release) => release,
            Err(Lack { reason, .. }) if project.strict => return Err(Error::NoRelease(reason)),
            Err(Lack { reason, latest }) => {
                let (remote, branch) = (Remote::new(&url, &self.client), &project.default_branch);
                let reference = format!("refs/heads/{branch}");
                let missing = || {
                    Error::NoRelease(format!(
                        "{reason}, and {url} has no branch {branch} for a snapshot"
                    ))
                };
                let head = remote.refs()?.get(&reference).ok_or_else(missing)?;
                warnings.push(format!(
                    "{reason}; taking the head of {branch} as a snapshot, since strict is false"
                ));
                snapshot(&remote, reference, &head.commit, latest.as_ref())?
            }
        };
        let summary = self.registry.summary();
        let overridden = project
            .overridden_keys()
            .map(|key| (key.to_owned(), project.settings[key].value.clone()));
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
            r#override: summary.r#override.map(|file| AppliedOverride {
                file,
                values: overridden.collect(),
            }),
            url,
            r#ref: release.reference,
            commit: release.commit,
            snapshot: release.is_snapshot,
            release_source: details,
            warnings,
        })
    }
}

fn wanted_version(selection: &Selection) -> Result<Option<Version>, Problem> {
    let expected = format!(
        "one such as 1.2.3 or 1.2.3rc1, of at most {} characters",
        crate::version::LONGEST
    );
    let refusal = |text| {
        Problem::new(format_args!(
            "found the version {text:?}, expected {expected}"
        ))
    };
    selection
        .version
        .as_ref()
        .map(|text| Version::parse(text).ok_or_else(|| refusal(text)))
        .transpose()
}
