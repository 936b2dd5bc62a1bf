//! Records test results, which gate promotions and fill the status page.

use artifact_types::redact_url;
use debian_collections::Time;
use mos_versioning::{Entry, Kind, Pocket, ReleaseName, check_syntax, compare};

use super::{Releases, plan::Plan};
use crate::{Error, Status, TestResult, status::FORMAT};

/// Checks a version of the base distribution, which may be a deb's or an RPM's.
pub(super) fn check_any_syntax(version: &str) -> Result<(), Error> {
    if check_syntax(Kind::Rpm, version).is_ok() {
        return Ok(());
    }
    Ok(check_syntax(Kind::Deb, version)?)
}

fn check_result(result: &TestResult) -> Result<(), Error> {
    for text in [&result.package, &result.version, &result.test] {
        if text.is_empty() || text.contains(char::is_control) {
            let message = "a package, a version and a test are each one line of text";
            return Err(Error::Unfit(message.to_owned()));
        }
    }
    check_any_syntax(&result.version)
}

impl Releases {
    /// Returns the status of a release, as its page shows it.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if the folder has releases, but not this one. A folder without any
    /// may serve for status pages alone.
    pub fn status(&self, release: &ReleaseName) -> Result<Status, Error> {
        let mut status = Status {
            version: FORMAT,
            release: self.policy.series(release),
            stage: None,
            results: self.state.results.get(release).cloned().unwrap_or_default(),
            holdbacks: Vec::new(),
            forks: Vec::new(),
        };
        if !self.state.releases.is_empty() {
            status.stage = Some(self.stage_of(release)?);
            status.forks.clone_from(&self.state.releases[release].forks);
            status
                .holdbacks
                .clone_from(&self.state.releases[release].holdbacks);
        }
        Ok(status)
    }

    /// Returns the name and version of the source package that waits in proposed under this name.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if there is none, or if there is both a deb and an RPM.
    pub fn proposed(
        &self,
        release: &ReleaseName,
        package: &str,
    ) -> Result<(String, String), Error> {
        let packages = match self.select(release, Pocket::Proposed, &[package.to_owned()]) {
            Err(Error::Unfit(cause)) => {
                let message = format!("{cause}; for one that is elsewhere, give its version");
                return Err(Error::Unfit(message));
            }
            result => result?,
        };
        let entries: Vec<&Entry> = packages.iter().map(|package| &package.entry).collect();

        // A source package is preferred, because a binary RPM does not state its source's epoch.
        let newest = entries.iter().max_by(|left, right| {
            let by_version = compare(left.kind, &left.source_version, &right.source_version);
            left.is_source().cmp(&right.is_source()).then(by_version)
        });
        match newest {
            Some(newest) if entries.iter().all(|entry| entry.kind == newest.kind) => {
                Ok((newest.source.clone(), newest.source_version.clone()))
            }
            _ => Err(Error::Unfit(format!(
                "{package} is proposed as deb and as RPM; give its version"
            ))),
        }
    }

    /// Records results in place of earlier ones of the same test and version, and writes the page.
    ///
    /// The page is public, so a login in a result's URL is left out.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if a name is empty or has a control character, and
    /// [`Error::Policy`] if a version is not valid.
    pub fn record(
        &mut self,
        release: &ReleaseName,
        results: Vec<TestResult>,
    ) -> Result<Status, Error> {
        let now = self.options.note.time.unwrap_or_else(Time::now);
        let mut status = self.status(release)?;

        for mut result in results {
            check_result(&result)?;
            result.at = now.to_string();
            result.url = result.url.as_deref().map(redact_url);

            status.results.retain(|earlier| !result.repeats(earlier));
            status.results.push(result);
        }

        status
            .results
            .sort_by(|left, right| left.package.cmp(&right.package));
        self.save_results(release, status)
    }

    /// Takes the results of a package off the page, or with `version` only those of that version.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if there is no such result.
    pub fn forget(
        &mut self,
        release: &ReleaseName,
        package: &str,
        version: Option<&str>,
    ) -> Result<Status, Error> {
        let mut status = self.status(release)?;

        // A result that was recorded by a binary's name stands under the name of its source.
        let mut package = package.to_owned();
        if !status
            .results
            .iter()
            .any(|result| result.package == package)
        {
            let inventory = self.inventory(release)?;
            if let Some(binary) = inventory.iter().find(|binary| binary.entry.name == package) {
                package.clone_from(&binary.entry.source);
            }
        }

        let is_selected = |result: &TestResult| {
            result.package == package && version.is_none_or(|version| version == result.version)
        };
        if !status.results.iter().any(is_selected) {
            return Err(Error::Unfit(format!(
                "there is no such result of {package}"
            )));
        }
        status.results.retain(|result| !is_selected(result));
        self.save_results(release, status)
    }

    fn save_results(&mut self, release: &ReleaseName, status: Status) -> Result<Status, Error> {
        let mut plan = Plan::new(&self.state, release);
        plan.state
            .results
            .insert(release.clone(), status.results.clone());
        let _ = self.commit(plan)?;
        Ok(status)
    }
}
