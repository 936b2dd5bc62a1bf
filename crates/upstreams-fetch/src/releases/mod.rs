//! Reads openstack/releases, and finds the deliverable and the repository that a name means.

mod checkout;
mod deliverable;

use upstreams_registry::record::SourceDetails;

use self::checkout::INDEPENDENT;
pub(crate) use self::deliverable::Deliverable;
pub(crate) use self::{checkout::Checkout, deliverable::short_name};
use crate::{
    Error,
    sources::{Finding, Release},
    version::{Version, choose},
};

/// A deliverable in one series.
pub(crate) struct Governed<'a> {
    checkout: &'a Checkout,
    series: &'a str,
    name: String,
    deliverable: Deliverable,
    /// The short name of the project's, unless there are several and none has its name.
    repository: Option<String>,
}

impl Checkout {
    /// The deliverable `name` in `series` or else in `_independent`; failing that, the one with a repository `name`.
    /// Of several repositories, the one that is named like `project` is meant.
    pub(crate) fn governing<'a>(
        &'a self,
        series: &'a str,
        name: &str,
        project: &str,
    ) -> Result<Option<Governed<'a>>, Error> {
        let governed = |series, own: &str, deliverable: Deliverable| {
            let named = deliverable
                .repository_named(project)
                .or_else(|| deliverable.main_repository(name));
            let repository = named.map(str::to_owned);
            Some(Governed {
                checkout: self,
                series,
                name: own.to_owned(),
                deliverable,
                repository,
            })
        };
        for series in [series, INDEPENDENT] {
            if let Some(deliverable) = self.deliverable(series, name)? {
                return Ok(governed(series, name, deliverable));
            }
        }
        // A broken file may be the one that governs, so it is the answer if no other is.
        let mut broken = None;
        for (series, own) in [series, INDEPENDENT]
            .into_iter()
            .flat_map(|series| self.names(series).map(move |own| (series, own)))
        {
            match self.deliverable(series, own) {
                Ok(Some(deliverable)) if deliverable.repository_named(name).is_some() => {
                    return Ok(governed(series, own, deliverable));
                }
                outcome => broken = broken.or(outcome.err()),
            }
        }
        broken.map_or(Ok(None), Err)
    }

    /// The series that have the deliverable `name`, the newest first.
    pub(crate) fn series_with<'a>(&'a self, name: &str) -> Vec<&'a str> {
        self.folders()
            .filter(|series| self.has(series, name))
            .collect()
    }
}

impl Governed<'_> {
    /// The names of its repositories, if it has releases and none of them stands for the whole.
    pub(crate) fn separate_projects(&self) -> Option<Vec<&str>> {
        let Deliverable {
            releases,
            repositories,
            ..
        } = &self.deliverable;
        (self.repository.is_none() && !releases.is_empty())
            .then(|| repositories.keys().map(String::as_str).collect())
    }

    pub(crate) fn find(&self, wanted: Option<&Version>) -> Result<Finding, Error> {
        let Self {
            series,
            name,
            deliverable,
            ..
        } = self;
        let place = format!("the deliverable {name} in {series}");
        let Some(repository) = &self.repository else {
            let ambiguous = |all: Vec<&str>| {
                format!(
                    "has several repositories; ask for one of {}",
                    all.join(", ")
                )
            };
            let reason = self
                .separate_projects()
                .map_or_else(|| self.lack(), ambiguous);
            return Err(Error::NoRelease(format!("{place} {reason}")));
        };
        let own_parts = deliverable.releases.iter().filter_map(|release| {
            let part = release
                .parts
                .iter()
                .find(|part| short_name(&part.repository) == repository)?;
            Some((release.version.clone(), (release, part)))
        });
        let releases: Vec<_> = own_parts.collect();
        let chosen = choose(&releases, wanted);
        let (whole, part) = chosen.map(|(_, found)| *found).unzip();
        let settings = &deliverable.repositories[repository];
        let tarball_base = part
            .and_then(|part| part.tarball_base.as_ref())
            .or(settings.tarball_base.as_ref());
        let others = whole
            .iter()
            .flat_map(|whole| &whole.parts)
            .filter(|part| short_name(&part.repository) != repository);
        let details = SourceDetails::OpenstackReleases {
            releases: self.checkout.location.clone(),
            series: (*series).to_owned(),
            deliverable: name.clone(),
            repository: part.map_or(&settings.name, |part| &part.repository).clone(),
            tarball_base: tarball_base.unwrap_or(repository).clone(),
            pypi_name: settings.pypi_name.clone(),
            other_repositories: others
                .map(|part| (part.repository.clone(), part.commit.clone()))
                .collect(),
        };
        let release = chosen
            .map(|(version, (whole, part))| Release::tagged(version, &whole.tag, &part.commit));
        let mut finding = Finding::new(details, release, &releases, wanted, &place, || self.lack());
        if deliverable.model.as_deref() == Some("abandoned") {
            finding
                .warnings
                .push(format!("{place} is abandoned, so its releases may be old"));
        }
        Ok(finding)
    }

    fn lack(&self) -> String {
        let Deliverable {
            model,
            releases,
            markers,
            ..
        } = &self.deliverable;
        let reason = match (&self.repository, model.as_deref()) {
            (Some(repository), _) if !releases.is_empty() => format!(" that includes {repository}"),
            (_, Some(model @ ("untagged" | "abandoned"))) => {
                format!(": its release-model is {model}")
            }
            _ if !markers.is_empty() => format!(", only the marker {}", markers.join(" and ")),
            _ => String::new(),
        };
        format!("has no release{reason}")
    }
}
