//! Moves packages out of proposed, and removes them.

use mos_versioning::{Entry, Finding, Pocket, ReleaseName, Rule};

use super::{Outcome, Releases, Stage, holdings::Held, plan::Plan, succession::are_siblings};
use crate::{Error, TestOutcome};

impl Releases {
    /// Moves source packages with their binaries from proposed to `to`: by default to the primary repository before
    /// GA, and to updates after it. Updates and security need the policy's tests passed; a failed test stops any.
    pub fn promote(
        &mut self,
        release: &ReleaseName,
        packages: &[String],
        to: Option<Pocket>,
    ) -> Result<Outcome, Error> {
        let to = to.unwrap_or(if self.stage_of(release)? == Stage::Released {
            Pocket::Updates
        } else {
            Pocket::Primary
        });
        if !to.is_released() {
            return Err(Error::Unfit(format!(
                "found {to}, expected primary, updates or security"
            )));
        }
        self.check_open(release, to)?;
        let mut plan = Plan::new(&self.state, release);
        plan.remove = self.select(release, Pocket::Proposed, packages)?;
        plan.add.extend(
            plan.remove
                .iter()
                .filter_map(|held| held.copied_to(release, to)),
        );
        for held in &plan.remove {
            let finding = self
                .check_tests(&held.entry, &plan.remove, to)
                .map(|own| own.at(self.policy.place_of(&held.entry)));
            plan.findings
                .extend(finding.filter(|finding| !plan.findings.contains(finding)));
        }
        self.check_arrivals(&mut plan)?;
        if to == Pocket::Primary {
            plan.replace_older(self.holdings(release)?);
        }
        self.commit(plan)
    }

    /// Removes every version of source packages, with their binaries, from a pocket. From holdback, that retires them.
    pub fn remove(
        &mut self,
        release: &ReleaseName,
        packages: &[String],
        from: Pocket,
    ) -> Result<Outcome, Error> {
        self.check_open(release, from)?;
        let mut plan = Plan::new(&self.state, release);
        for held in self.select(release, from, packages)? {
            if from.is_released() {
                plan.release().remember(&held.entry);
            }
            plan.remove.push(held);
        }
        self.commit(plan)
    }

    fn check_open(&self, release: &ReleaseName, pocket: Pocket) -> Result<(), Error> {
        if (self.stage_of(release)?, pocket) == (Stage::Released, Pocket::Primary) {
            return Err(Error::Unfit(format!(
                "{} has reached GA, so its primary repository is frozen",
                self.policy.series(release)
            )));
        }
        Ok(())
    }

    /// A name is that of a source package, or else of a binary package that stands for its source.
    pub(super) fn select(
        &self,
        release: &ReleaseName,
        pocket: Pocket,
        names: &[String],
    ) -> Result<Vec<Held>, Error> {
        let mut held = self.holdings(release)?;
        held.retain(|own| own.entry.pocket == pocket.of(own.entry.kind));
        let source_of = |name: &String| {
            let found = held
                .iter()
                .find(|own| own.entry.source == *name)
                .or_else(|| held.iter().find(|own| own.entry.name == *name));
            let absent = || {
                Error::Unfit(format!(
                    "{pocket} of {} has no package {name:?}",
                    self.policy.series(release)
                ))
            };
            found.map(|own| own.entry.source.clone()).ok_or_else(absent)
        };
        let sources: Vec<String> = names.iter().map(source_of).collect::<Result<_, _>>()?;
        held.retain(|own| sources.contains(&own.entry.source));
        Ok(held)
    }

    /// A result counts if it is for the source package, or for any package that is built from it.
    fn check_tests(&self, entry: &Entry, moving: &[Held], to: Pocket) -> Option<Finding> {
        let family = moving
            .iter()
            .map(|held| &held.entry)
            .filter(|own| are_siblings(own, entry));
        let names: Vec<_> = family
            .flat_map(|own| {
                [
                    (&own.name, &own.version),
                    (&own.source, &own.source_version),
                ]
            })
            .collect();
        let results = self.state.results.get(&entry.release).into_iter().flatten();
        let results: Vec<_> = results
            .filter(|own| names.contains(&(&own.package, &own.version)))
            .collect();
        let required = self.policy.required_tests.iter().map(String::as_str);
        let lacking: Vec<&str> = required
            .filter(|test| results.iter().all(|own| own.test != *test))
            .collect();
        let reason = match results
            .iter()
            .find(|own| own.outcome == TestOutcome::Failed)
        {
            Some(failed) => format!("has failed the {} test", failed.test),
            None if to == Pocket::Primary => return None,
            None if !lacking.is_empty() => format!(
                "has no recorded result of these tests: {}",
                lacking.join(", ")
            ),
            None if results.is_empty() => "has no recorded test result".to_owned(),
            None => return None,
        };
        Some(Finding::error(
            Rule::Untested,
            format_args!("{} {} {reason}", entry.source, entry.source_version),
        ))
    }
}
