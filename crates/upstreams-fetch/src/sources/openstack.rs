//! The source `openstack_releases`, and the rule that it must govern a project that is not listed.

use config_input::closest_match;
use upstreams_registry::Project;

use super::Finding;
use crate::{Error, Selection, Upstreams, pypi, releases::Governed, version::Version};

const MOST_NEAR_MATCHES: usize = 3;

impl Upstreams {
    pub(crate) fn governing(
        &self,
        project: &Project,
        deliverable: &str,
        selection: &Selection,
    ) -> Result<Governed<'_>, Error> {
        let checkout = self.checkout()?;
        let series = checkout.series(selection.series.as_deref())?;
        checkout
            .governing(series, deliverable, &project.name)?
            .ok_or_else(
                || match checkout.series_with(deliverable).join(", ").as_str() {
                    "" if !project.listed => self.unknown(deliverable),
                    "" => Error::NoRelease(format!(
                        "openstack/releases has no deliverable {deliverable}"
                    )),
                    others => Error::NoRelease(format!(
                        "the deliverable {deliverable} is not in {series}, but in {others}"
                    )),
                },
            )
    }

    pub(crate) fn among_deliverables(
        &self,
        project: &Project,
        deliverable: &str,
        selection: &Selection,
        wanted: Option<&Version>,
    ) -> Result<Finding, Error> {
        let own = self
            .governing(project, deliverable, selection)
            .and_then(|governed| governed.find(wanted));
        let is_open = wanted.is_some() && selection.series.is_none();
        if is_open && !own.as_ref().is_ok_and(|finding| finding.release.is_ok()) {
            let checkout = self.checkout()?;
            for series in checkout.series_with(deliverable) {
                let found = checkout
                    .governing(series, deliverable, &project.name)?
                    .map(|governed| governed.find(wanted));
                if let Some(Ok(finding @ Finding { release: Ok(_), .. })) = found {
                    return Ok(finding);
                }
            }
        }
        own
    }

    pub(crate) fn unknown(&self, name: &str) -> Error {
        let governed = self
            .checkout()
            .into_iter()
            .flat_map(|all| all.folders().flat_map(|series| all.names(series)));
        let mut names: Vec<&str> = governed
            .chain(self.registry.listed().map(|own| own.name.as_str()))
            .collect();
        names.sort_unstable();
        names.dedup();
        // Debian's name is often upstream's with `python-` before it, and sometimes the reverse.
        let bare = |name: &str| {
            pypi::normalized(
                name.trim_start_matches("python3-")
                    .trim_start_matches("python-"),
            )
        };
        let mut near: Vec<&str> = names
            .iter()
            .copied()
            .filter(|own| bare(own) == bare(name))
            .collect();
        while near.len() < MOST_NEAR_MATCHES
            && let Some(next) = closest_match(
                name,
                names.iter().copied().filter(|own| !near.contains(own)),
            )
        {
            near.push(next);
        }
        Error::Unknown {
            near: near.into_iter().map(str::to_owned).collect(),
        }
    }
}
