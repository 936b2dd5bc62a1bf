//! Finds the deliverable and the repository that a project's name means, and picks a release of it.

use std::collections::BTreeMap;

use upstreams_registry::record::SourceDetails;

use super::{
    checkout::{Checkout, INDEPENDENT},
    deliverable::{self, Deliverable, Part, short_name},
};
use crate::{
    Error,
    finding::{Finding, NoRelease, Release},
    version::{Version, choose},
};

/// A project as one deliverable of one series governs it.
pub(crate) struct Governed<'a> {
    checkout: &'a Checkout,
    series: &'a str,
    deliverable_name: String,
    deliverable: Deliverable,
    /// The short name of the project's repository, unless there are several and none has its name.
    repository: Option<String>,
}

/// A release of the deliverable that includes the project's repository.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    release: &'a deliverable::Release,
    part: &'a Part,
}

impl<'a> Governed<'a> {
    /// Finds the deliverable `name` in `series` or else in `_independent`. Failing that, it finds
    /// the one that has a repository `name`. Of several repositories, the one that is named like
    /// `project` is meant.
    pub(crate) fn find(
        checkout: &'a Checkout,
        series: &'a str,
        name: &str,
        project: &str,
    ) -> Result<Option<Self>, Error> {
        let governed = |series, deliverable_name: &str, deliverable: Deliverable| {
            let repository = deliverable
                .repository_named(project)
                .or(deliverable.main_repository(name));
            Self {
                checkout,
                series,
                deliverable_name: deliverable_name.to_owned(),
                repository: repository.map(str::to_owned),
                deliverable,
            }
        };

        for folder in [series, INDEPENDENT] {
            if let Some(deliverable) = checkout.deliverable(folder, name)? {
                return Ok(Some(governed(folder, name, deliverable)));
            }
        }

        let mut first_error = None;
        for folder in [series, INDEPENDENT] {
            for other_name in checkout.names(folder) {
                match checkout.deliverable(folder, other_name) {
                    Ok(Some(deliverable)) if deliverable.repository_named(name).is_some() => {
                        return Ok(Some(governed(folder, other_name, deliverable)));
                    }
                    Err(error) if first_error.is_none() => first_error = Some(error),
                    _ => {}
                }
            }
        }

        // A broken file may be the one that governs, so it is the answer if no other is.
        match first_error {
            Some(error) => Err(error),
            None => Ok(None),
        }
    }

    /// The names of the deliverable's repositories, if it has releases and none of them stands for
    /// the whole.
    pub(crate) fn separate_projects(&self) -> Option<Vec<&str>> {
        if self.repository.is_some() || self.deliverable.releases.is_empty() {
            return None;
        }
        Some(
            self.deliverable
                .repositories
                .keys()
                .map(String::as_str)
                .collect(),
        )
    }

    /// Picks the release with the version `wanted`, or else the highest.
    pub(crate) fn release(&self, wanted: Option<&Version>) -> Result<Finding, Error> {
        let place = format!(
            "the deliverable {} in {}",
            self.deliverable_name, self.series
        );
        let Some(repository) = &self.repository else {
            let reason = match self.separate_projects() {
                Some(names) => format!(
                    "has several repositories; ask for one of {}",
                    names.join(", ")
                ),
                None => self.why_no_release(),
            };
            return Err(Error::NoRelease(format!("{place} {reason}")));
        };

        let candidates = self.candidates(repository);
        let mut finding = match choose(&candidates, wanted) {
            Some((version, chosen)) => {
                let release = Release::tagged(version, &chosen.release.tag, &chosen.part.commit);
                Finding::new(self.details(repository, Some(*chosen)), Ok(release))
            }
            None => {
                let absence = NoRelease::among(&candidates, wanted, &place, &self.why_no_release());
                Finding::new(self.details(repository, None), Err(absence))
            }
        };

        if self.deliverable.model.as_deref() == Some("abandoned") {
            finding
                .warnings
                .push(format!("{place} is abandoned, so its releases may be old"));
        }
        Ok(finding)
    }

    fn candidates(&self, repository: &str) -> Vec<(Version, Candidate<'_>)> {
        let mut candidates = Vec::new();
        for release in &self.deliverable.releases {
            let mut parts = release.parts.iter();
            if let Some(part) = parts.find(|part| short_name(&part.repository) == repository) {
                candidates.push((release.version.clone(), Candidate { release, part }));
            }
        }
        candidates
    }

    /// What a release says of the repository goes before the deliverable's settings for it.
    fn details(&self, repository: &str, chosen: Option<Candidate<'_>>) -> SourceDetails {
        let settings = &self.deliverable.repositories[repository];
        let mut full_name = &settings.name;
        let mut tarball_base = settings.tarball_base.as_deref().unwrap_or(repository);
        let mut other_repositories = BTreeMap::new();

        if let Some(Candidate { release, part }) = chosen {
            full_name = &part.repository;
            tarball_base = part.tarball_base.as_deref().unwrap_or(tarball_base);
            for other in &release.parts {
                if short_name(&other.repository) != repository {
                    other_repositories.insert(other.repository.clone(), other.commit.clone());
                }
            }
        }

        SourceDetails::OpenstackReleases {
            releases: self.checkout.location.clone(),
            series: self.series.to_owned(),
            deliverable: self.deliverable_name.clone(),
            repository: full_name.clone(),
            tarball_base: tarball_base.to_owned(),
            pypi_name: settings.pypi_name.clone(),
            other_repositories,
        }
    }

    fn why_no_release(&self) -> String {
        let Deliverable {
            model,
            releases,
            markers,
            ..
        } = &self.deliverable;

        if let Some(repository) = &self.repository
            && !releases.is_empty()
        {
            return format!("has no release that includes {repository}");
        }
        if let Some(model @ ("untagged" | "abandoned")) = model.as_deref() {
            return format!("has no release: its release-model is {model}");
        }
        if !markers.is_empty() {
            return format!("has no release, only the marker {}", markers.join(" and "));
        }
        "has no release".to_owned()
    }
}
