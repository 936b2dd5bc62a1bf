//! Test results, and the status page that shows them.

use debian_collections::Time;
use mos_versioning::{Kind, Pocket, ReleaseName, check_syntax, compare};

use super::{Releases, plan::Plan};
use crate::{Error, Status, TestResult, status::FORMAT};

/// A base distribution's version may be of either type.
pub(super) fn check_any_syntax(version: &str) -> Result<(), Error> {
    Ok(check_syntax(Kind::Deb, version)
        .or_else(|error| check_syntax(Kind::Rpm, version).map_err(|_| error))?)
}

impl Releases {
    /// The status of a release.
    pub fn status(&self, release: &ReleaseName) -> Result<Status, Error> {
        // A folder without releases may serve for the status pages alone.
        if !self.state.releases.is_empty() {
            self.stage_of(release)?;
        }
        let holdbacks = self
            .state
            .releases
            .get(release)
            .map(|own| own.holdbacks.clone())
            .unwrap_or_default();
        let results = self.state.results.get(release).cloned().unwrap_or_default();
        Ok(Status {
            version: FORMAT,
            release: self.policy.series(release),
            results,
            holdbacks,
        })
    }

    /// The name and version of the source package that waits in proposed under this name.
    pub fn proposed(
        &self,
        release: &ReleaseName,
        package: &str,
    ) -> Result<(String, String), Error> {
        let held = self
            .select(release, Pocket::Proposed, &[package.to_owned()])
            .map_err(|error| match error {
                Error::Unfit(cause) => Error::Unfit(format!(
                    "{cause}; for one that is elsewhere, give its version"
                )),
                other => other,
            })?;
        let last = held
            .iter()
            .max_by(|left, right| {
                let [left, right] = [left, right].map(|own| &own.entry);
                (left.is_source().cmp(&right.is_source()))
                    .then_with(|| compare(left.kind, &left.source_version, &right.source_version))
            })
            .filter(|last| held.iter().all(|own| own.entry.kind == last.entry.kind));
        let unclear = || {
            Error::Unfit(format!(
                "{package} is proposed as deb and as RPM; give its version"
            ))
        };
        last.map(|own| (own.entry.source.clone(), own.entry.source_version.clone()))
            .ok_or_else(unclear)
    }

    /// Records results in place of earlier ones of the same test and version, and writes the page.
    pub fn record(
        &mut self,
        release: &ReleaseName,
        results: Vec<TestResult>,
    ) -> Result<Status, Error> {
        let now = self.options.note.time.unwrap_or_else(Time::now).to_string();
        self.change_results(release, |known| {
            for result in results {
                if [&result.package, &result.version, &result.test]
                    .iter()
                    .any(|own| own.is_empty() || own.contains(char::is_control))
                {
                    return Err(Error::Unfit(
                        "a package, a version and a test are each one line of text".to_owned(),
                    ));
                }
                check_any_syntax(&result.version)?;
                known.retain(|own| {
                    (&own.package, &own.version, &own.test)
                        != (&result.package, &result.version, &result.test)
                });
                known.push(TestResult {
                    at: now.clone(),
                    ..result
                });
            }
            known.sort_by(|left, right| left.package.cmp(&right.package));
            Ok(())
        })
    }

    /// Takes the results of a package off the page, or only those of one version.
    pub fn forget(
        &mut self,
        release: &ReleaseName,
        package: &str,
        version: Option<&str>,
    ) -> Result<Status, Error> {
        // A result that was recorded by a binary's name stands under its source's.
        let has_own = self
            .status(release)?
            .results
            .iter()
            .any(|own| own.package == package);
        let built = self
            .holdings(release)?
            .into_iter()
            .find(|own| !has_own && own.entry.name == package);
        let package = built.as_ref().map_or(package, |own| &own.entry.source);
        self.change_results(release, |known| {
            let before = known.len();
            known.retain(|own| {
                own.package != package || version.is_some_and(|version| version != own.version)
            });
            if known.len() == before {
                Err(Error::Unfit(format!(
                    "there is no such result of {package}"
                )))
            } else {
                Ok(())
            }
        })
    }

    fn change_results(
        &mut self,
        release: &ReleaseName,
        change: impl FnOnce(&mut Vec<TestResult>) -> Result<(), Error>,
    ) -> Result<Status, Error> {
        let (mut status, mut plan) = (self.status(release)?, Plan::new(&self.state, release));
        change(&mut status.results)?;
        plan.state
            .results
            .insert(release.clone(), status.results.clone());
        self.commit(plan)?;
        Ok(status)
    }
}
