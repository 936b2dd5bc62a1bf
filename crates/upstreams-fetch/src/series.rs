//! Resolves all deliverables of one OpenStack series.

use upstreams_registry::{Project, ReleaseSource, record::Resolution};

use crate::{
    Error,
    batch::ProjectResult,
    releases::{Checkout, Governed},
    sources::openstack,
    upstreams::Upstreams,
};

/// A project of a series, and the deliverable that has its releases.
struct SeriesMember<'a> {
    project: Project,
    governed: Governed<'a>,
}

impl Upstreams {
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
                    let member = self.series_member(checkout, series, name);
                    outcomes.push(self.series_outcome(name, member));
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
        let project = self.registry.project(name)?;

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
        let result = member.and_then(|member| {
            let finding = member.governed.release(None)?;
            self.conclude(&member.project, finding)
        });

        ProjectResult {
            project: name.to_owned(),
            skipped: matches!(result, Err(Error::NoRelease(_))),
            result,
        }
    }
}
