//! Promotes packages out of proposed, and removes packages.

use mos_versioning::{Entry, Finding, Pocket, ReleaseName, Rule};

use super::{Outcome, Releases, inventory::Package, plan::Plan, superseded::have_same_source};
use crate::{Error, Stage, TestOutcome, TestResult};

impl Releases {
    /// Moves source packages, with their binaries, from proposed to the pocket `to`.
    ///
    /// By default that is the primary repository before GA, and updates after it.
    ///
    /// # Errors
    ///
    /// - [`Error::Unfit`] if a package is not in proposed, or `to` is frozen or not for users.
    /// - [`Error::Refused`] if a package breaks a version rule or has failed a test. For updates
    ///   and security it must also have passed the tests that the policy requires.
    pub fn promote(
        &mut self,
        release: &ReleaseName,
        packages: &[String],
        to: Option<Pocket>,
    ) -> Result<Outcome, Error> {
        let default_pocket = match self.stage_of(release)? {
            Stage::Development | Stage::HardCodeFreeze => Pocket::Primary,
            Stage::Released => Pocket::Updates,
        };
        let to = to.unwrap_or(default_pocket);
        if !to.is_released() {
            return Err(Error::Unfit(format!(
                "found {to}, expected primary, updates or security"
            )));
        }
        self.check_not_frozen(release, to)?;

        let mut plan = Plan::new(&self.state, release);
        plan.remove = self.select(release, Pocket::Proposed, packages)?;
        for package in &plan.remove {
            plan.add.extend(package.copied_to(release, to));
            // All binaries of one source give the same finding.
            if let Some(finding) = self.check_tests(&package.entry, &plan.remove, to)
                && !plan.findings.contains(&finding)
            {
                plan.findings.push(finding);
            }
        }
        // The rules are applied again, because other packages may have been released since the
        // upload.
        self.check_versions(&mut plan)?;

        // Updates and security keep their older versions.
        if to == Pocket::Primary {
            plan.drop_superseded(self.inventory(release)?);
        }
        self.commit(plan)
    }

    /// Removes every version of source packages, with their binaries, from a pocket.
    ///
    /// Removing a package from the holdback pocket retires that holdback.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if a package is not in the pocket, or the pocket is frozen.
    pub fn remove(
        &mut self,
        release: &ReleaseName,
        packages: &[String],
        from: Pocket,
    ) -> Result<Outcome, Error> {
        self.check_not_frozen(release, from)?;

        let mut plan = Plan::new(&self.state, release);
        for package in self.select(release, from, packages)? {
            // Users may have it installed, so later versions must still sort above it.
            plan.release_record().remember_removed(&package.entry);
            plan.remove.push(package);
        }
        self.commit(plan)
    }

    fn check_not_frozen(&self, release: &ReleaseName, pocket: Pocket) -> Result<(), Error> {
        if self.stage_of(release)? == Stage::Released && pocket == Pocket::Primary {
            return Err(Error::Unfit(format!(
                "{} has reached GA, so its primary repository is frozen",
                self.policy.series(release)
            )));
        }
        Ok(())
    }

    /// Returns the packages in a pocket that are built from the named sources.
    ///
    /// If no source has one of the names, a binary package of that name stands for its source.
    pub(super) fn select(
        &self,
        release: &ReleaseName,
        pocket: Pocket,
        names: &[String],
    ) -> Result<Vec<Package>, Error> {
        let mut packages = self.inventory(release)?;
        packages.retain(|package| package.entry.pocket == pocket.of(package.entry.kind));

        let mut sources = Vec::new();
        for name in names {
            let by_source = packages
                .iter()
                .find(|package| package.entry.source == *name);
            let by_name = packages.iter().find(|package| package.entry.name == *name);
            let Some(package) = by_source.or(by_name) else {
                let series = self.policy.series(release);
                return Err(Error::Unfit(format!(
                    "{pocket} of {series} has no package {name:?}"
                )));
            };
            sources.push(package.entry.source.clone());
        }

        packages.retain(|package| sources.contains(&package.entry.source));
        Ok(packages)
    }

    fn check_tests(&self, entry: &Entry, promoted: &[Package], to: Pocket) -> Option<Finding> {
        let results = self.results_for_source(entry, promoted);
        let failure = results
            .iter()
            .find(|result| result.outcome == TestOutcome::Failed);

        let mut missing = self.policy.required_tests.clone();
        missing.retain(|test| !results.iter().any(|result| result.test == *test));

        let problem = match failure {
            Some(failure) => format!("has failed the {} test", failure.test),
            // Before GA a package needs no test, though a failed one still stops it.
            None if to == Pocket::Primary => return None,
            None if !missing.is_empty() => format!(
                "has no recorded result of these tests: {}",
                missing.join(", ")
            ),
            None if results.is_empty() => "has no recorded test result".to_owned(),
            None => return None,
        };
        let reason = format!("{} {} {problem}", entry.source, entry.source_version);
        let finding = Finding::error(Rule::Untested, reason).at(self.policy.place_of(entry));

        let mut findings = vec![finding];
        self.policy.apply_waivers(&mut findings, &[&entry.source]);
        findings.pop()
    }

    /// Returns the results for the source of `entry`, and for any promoted package built from it.
    fn results_for_source(&self, entry: &Entry, promoted: &[Package]) -> Vec<&TestResult> {
        let Some(results) = self.state.results.get(&entry.release) else {
            return Vec::new();
        };

        let siblings: Vec<&Entry> = promoted
            .iter()
            .map(|package| &package.entry)
            .filter(|other| have_same_source(other, entry))
            .collect();
        results
            .iter()
            .filter(|result| siblings.iter().any(|sibling| result.is_for(sibling)))
            .collect()
    }
}
