//! From a project's name to one release.

use config_input::{Problem, closest_match};
use upstreams_registry::{
    Project, ReleaseSource, SourceKind, TagPattern,
    record::{AppliedOverride, Failure, Origin, Outcome, Resolution, SourceDetails},
};

use crate::{
    Error, Selection, Upstreams,
    git::{Remote, is_commit_id},
    options::OPENDEV,
    pypi,
    releases::Governed,
    version::{Version, choose},
};

const MOST_NEAR_MATCHES: usize = 3;

/// What a release source answers.
pub(crate) struct Finding {
    details: SourceDetails,
    release: Result<Release, Lack>,
    pub warnings: Vec<String>,
}

pub(crate) struct Release {
    version: Version,
    reference: Option<String>,
    commit: Option<String>,
    is_snapshot: bool,
}

struct Lack {
    reason: String,
    latest: Option<Version>,
}

impl Release {
    pub(crate) fn tagged(version: &Version, tag: &str, commit: &str) -> Self {
        let (reference, commit) = (Some(format!("refs/tags/{tag}")), Some(commit.to_owned()));
        Self { version: version.clone(), reference, commit, is_snapshot: false }
    }
}

impl Finding {
    /// Without a release it says why: `place` lacks the wanted version, or else is as `lack` says.
    pub(crate) fn new<T>(
        details: SourceDetails,
        release: Option<Release>,
        candidates: &[(Version, T)],
        wanted: Option<&Version>,
        place: &str,
        lack: impl FnOnce() -> String,
    ) -> Self {
        let release = release.ok_or_else(|| {
            let latest = choose(candidates, None).map(|(version, _)| version.clone());
            let reason = match wanted.zip(latest.as_ref()) {
                Some((wanted, latest)) => {
                    format!("has no release {}; its newest is {}", wanted.as_str(), latest.as_str())
                }
                None => lack(),
            };
            Lack { reason: format!("{place} {reason}"), latest }
        });
        Self { details, release, warnings: Vec::new() }
    }
}

impl Upstreams {
    /// Finds the release of the project `name`. It downloads no tarball, and writes nothing.
    pub fn resolve(&self, name: &str, selection: &Selection) -> Result<Resolution, Error> {
        let project = self.registry.project(name)?;
        let wanted = wanted_version(selection)?;
        let (wanted, remote) = (wanted.as_ref(), Remote::new(&self.services.repository(&project.url), &self.client));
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
            other => Err(Error::NoRelease(format!("the release source {} is not supported", other.kind()))),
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
            let governed = checkout.governing(series, deliverable, name)?.ok_or_else(|| self.unknown(deliverable))?;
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
                Outcome::Failed(Failure { project: name.to_owned(), error: error.to_string(), skipped })
            })
        };
        let mut outcomes = Vec::new();
        for name in checkout.names(series) {
            let found = resolve(name);
            match found.as_ref().ok().and_then(|(_, governed)| governed.separate_projects()) {
                Some(names) => outcomes.extend(names.iter().map(|name| outcome(name, resolve(name)))),
                None => outcomes.push(outcome(name, found)),
            }
        }
        Ok(outcomes)
    }

    fn governing(&self, project: &Project, deliverable: &str, selection: &Selection) -> Result<Governed<'_>, Error> {
        let checkout = self.checkout()?;
        let series = checkout.series(selection.series.as_deref())?;
        checkout.governing(series, deliverable, &project.name)?.ok_or_else(|| {
            match checkout.series_with(deliverable).join(", ").as_str() {
                "" if !project.listed => self.unknown(deliverable),
                "" => Error::NoRelease(format!("openstack/releases has no deliverable {deliverable}")),
                others => {
                    Error::NoRelease(format!("the deliverable {deliverable} is not in {series}, but in {others}"))
                }
            }
        })
    }

    fn among_deliverables(
        &self,
        project: &Project,
        deliverable: &str,
        selection: &Selection,
        wanted: Option<&Version>,
    ) -> Result<Finding, Error> {
        let own = self.governing(project, deliverable, selection).and_then(|governed| governed.find(wanted));
        let is_open = wanted.is_some() && selection.series.is_none();
        if is_open && !own.as_ref().is_ok_and(|finding| finding.release.is_ok()) {
            let checkout = self.checkout()?;
            for series in checkout.series_with(deliverable) {
                let found =
                    checkout.governing(series, deliverable, &project.name)?.map(|governed| governed.find(wanted));
                if let Some(Ok(finding @ Finding { release: Ok(_), .. })) = found {
                    return Ok(finding);
                }
            }
        }
        own
    }

    fn unknown(&self, name: &str) -> Error {
        let governed = self.checkout().into_iter().flat_map(|all| all.folders().flat_map(|series| all.names(series)));
        let mut names: Vec<&str> = governed.chain(self.registry.listed().map(|own| own.name.as_str())).collect();
        names.sort_unstable();
        names.dedup();
        // Debian's name is often upstream's with `python-` before it, and sometimes the reverse.
        let bare = |name: &str| pypi::normalized(name.trim_start_matches("python3-").trim_start_matches("python-"));
        let mut near: Vec<&str> = names.iter().copied().filter(|own| bare(own) == bare(name)).collect();
        while near.len() < MOST_NEAR_MATCHES
            && let Some(next) = closest_match(name, names.iter().copied().filter(|own| !near.contains(own)))
        {
            near.push(next);
        }
        Error::Unknown { near: near.into_iter().map(str::to_owned).collect() }
    }

    fn on_pypi(&self, project: &str, selection: &Selection, wanted: Option<&Version>) -> Result<Finding, Error> {
        let index = self.services.pypi.clone();
        let files = pypi::distributions(&self.client, &index, project)?;
        let mut files = files.ok_or_else(|| Error::NoRelease(format!("{index} has no project {project}")))?;
        let has_files = !files.is_empty();
        files.retain(|(version, file)| {
            let is_asked_for = wanted.is_some_and(|wanted| wanted.means(version));
            is_asked_for
                || (selection.prereleases || !version.is_prerelease()) && (selection.yanked || !file.is_yanked())
        });
        let version = choose(&files, wanted).map(|(version, _)| version);
        let yanked =
            version.is_some_and(|version| files.iter().all(|(own, file)| !own.means(version) || file.is_yanked()));
        let release =
            version.map(|own| Release { version: own.clone(), reference: None, commit: None, is_snapshot: false });
        let lack = || {
            let only = "has only pre-releases or yanked releases; --pre, --yanked or --version takes one";
            if has_files { only } else { "has no release" }.to_owned()
        };
        let place = format!("{project} on {index}");
        let details = SourceDetails::Pypi { index, project: project.to_owned(), yanked };
        let mut finding = Finding::new(details, release, &files, wanted, &place, lack);
        finding.warnings.extend(yanked.then(|| format!("this release of {place} is yanked")));
        Ok(finding)
    }

    fn conclude(
        &self,
        project: &Project,
        Finding { details, release, mut warnings }: Finding,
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
                let missing = || Error::NoRelease(format!("{reason}, and {url} has no branch {branch} for a snapshot"));
                let head = remote.refs()?.get(&reference).ok_or_else(missing)?;
                warnings.push(format!("{reason}; taking the head of {branch} as a snapshot, since strict is false"));
                snapshot(&remote, reference, &head.commit, latest.as_ref())?
            }
        };
        let summary = self.registry.summary();
        let overridden = project.overridden_keys().map(|key| (key.to_owned(), project.settings[key].value.clone()));
        Ok(Resolution {
            project: project.name.clone(),
            version: release.version.as_str().to_owned(),
            debian_version: release.version.debian().to_owned(),
            origin: if project.listed { Origin::Entry } else { Origin::Defaults },
            registry: summary.registry,
            r#override: summary.r#override.map(|file| AppliedOverride { file, values: overridden.collect() }),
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
    let refusal =
        |text| Problem::new(format_args!("found the version {text:?}, expected one such as 1.2.3 or 1.2.3rc1"));
    selection.version.as_ref().map(|text| Version::parse(text).ok_or_else(|| refusal(text))).transpose()
}

fn snapshot(remote: &Remote<'_>, reference: String, commit: &str, latest: Option<&Version>) -> Result<Release, Error> {
    let version = Version::snapshot(latest, remote.commit(commit, Some(&reference))?.time, commit);
    Ok(Release { version, reference: Some(reference), commit: Some(commit.to_owned()), is_snapshot: true })
}

fn among_tags(remote: &Remote<'_>, pattern: &TagPattern, wanted: Option<&Version>) -> Result<Finding, Error> {
    let matching =
        remote.tags()?.filter_map(|(tag, target)| Some((Version::parse(pattern.version_in(tag)?)?, (tag, target))));
    let tags: Vec<_> = matching.collect();
    let release = choose(&tags, wanted).map(|(version, (tag, target))| Release::tagged(version, tag, &target.commit));
    let count = remote.tags()?.count();
    let lack = || format!("has {count} tag(s), and {} finds a version in none", pattern.as_str());
    let details = SourceDetails::GitTags { tag_regex: pattern.as_str().to_owned() };
    Ok(Finding::new(details, release, &tags, wanted, "the repository", lack))
}

/// A tag wins over a branch of its name, as in git. `wanted` does not select here: it names what is pinned.
fn pinned(remote: &Remote<'_>, pin: &str, wanted: Option<&Version>) -> Result<Finding, Error> {
    let refs = remote.refs()?;
    let names = [pin.to_owned(), format!("refs/tags/{pin}"), format!("refs/heads/{pin}")];
    let found = if is_commit_id(pin) {
        Some((pin.to_ascii_lowercase(), pin.to_ascii_lowercase()))
    } else {
        names.into_iter().find_map(|name| refs.get(&name).map(|target| (name, target.commit.clone())))
    };
    let release = found.map(|(reference, commit)| {
        let tag = reference.strip_prefix("refs/tags/");
        match tag.zip(wanted.cloned().or_else(|| Version::in_name(tag?))) {
            Some((tag, version)) => Ok(Release::tagged(&version, tag, &commit)),
            None => snapshot(remote, reference, &commit, None)
                .map(|own| Release { version: wanted.cloned().unwrap_or(own.version), ..own }),
        }
    });
    let lack = || format!("has no tag or branch {pin}, and that is no whole commit id");
    let details = SourceDetails::Pinned { r#ref: pin.to_owned() };
    Ok(Finding::new::<()>(details, release.transpose()?, &[], None, "the repository", lack))
}
