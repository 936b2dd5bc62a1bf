//! Test results, and the status page that shows them.

use debian_collections::Time;
use mos_versioning::{Pocket, ReleaseName};

use super::{Releases, commit::Plan};
use crate::{Error, Status, TestResult, status::FORMAT};

impl Releases {
    /// The status of a release.
    pub fn status(&self, release: &ReleaseName) -> Result<Status, Error> {
        // A folder without releases may serve for the status pages alone.
        if !self.state.releases.is_empty() {
            self.stage_of(release)?;
        }
        let holdbacks = self.state.releases.get(release).map(|own| own.holdbacks.clone()).unwrap_or_default();
        let results = self.state.results.get(release).cloned().unwrap_or_default();
        Ok(Status { version: FORMAT, release: self.policy.series(release), results, holdbacks })
    }

    /// The name and version of the source package that waits in proposed under this name.
    pub fn proposed(&self, release: &ReleaseName, package: &str) -> Result<(String, String), Error> {
        let held = self.select(release, Pocket::Proposed, &[package.to_owned()])?;
        let last = held
            .iter()
            .max_by_key(|own| own.entry.is_source())
            .filter(|last| held.iter().all(|own| own.entry.kind == last.entry.kind));
        let unclear = || Error::Unfit(format!("{package} is proposed as deb and as RPM; give its version"));
        last.map(|own| (own.entry.source.clone(), own.entry.source_version.clone())).ok_or_else(unclear)
    }

    /// Records results in place of earlier ones of the same test and version, and writes the page.
    pub fn record(&mut self, release: &ReleaseName, results: Vec<TestResult>) -> Result<Status, Error> {
        let now = self.options.note.time.unwrap_or_else(Time::now).to_string();
        self.change_results(release, |known| {
            for result in results {
                if [&result.package, &result.version, &result.test]
                    .iter()
                    .any(|own| own.is_empty() || own.contains(char::is_control))
                {
                    return Err(Error::Unfit("a package, a version and a test are each one line of text".to_owned()));
                }
                known.retain(|own| {
                    (&own.package, &own.version, &own.test) != (&result.package, &result.version, &result.test)
                });
                known.push(TestResult { at: now.clone(), ..result });
            }
            known.sort_by(|left, right| left.package.cmp(&right.package));
            Ok(())
        })
    }

    /// Takes the results of a package off the page, or only those of one version.
    pub fn forget(&mut self, release: &ReleaseName, package: &str, version: Option<&str>) -> Result<Status, Error> {
        self.change_results(release, |known| {
            let before = known.len();
            known.retain(|own| own.package != package || version.is_some_and(|version| version != own.version));
            if known.len() == before {
                Err(Error::Unfit(format!("there is no such result of {package}")))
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
        plan.state.results.insert(release.clone(), status.results.clone());
        self.commit(plan)?;
        Ok(status)
    }
}
