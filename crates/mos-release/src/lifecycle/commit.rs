//! Carries out a plan.
//!
//! All checks come first: the policy's findings, the key, and the mirror against its records. The
//! writes then follow in this order, so that the next run can go on after a crash at any point:
//!
//! 1. The journal notes that the mirror will change, and which RPM files come and go.
//! 2. `state.json` notes the versions that are removed, and the store then changes in one
//!    transaction.
//! 3. New RPMs are copied into their pockets. No index lists them yet.
//! 4. `state.json` is replaced. From here on, the change holds for RPMs too.
//! 5. The indexes are written and signed, and the removed RPMs are deleted.
//! 6. The status pages are written, and the journal is cleared.
//!
//! A run that finds the journal publishes everything again from the store and the state. Of the RPM
//! files that the journal names, it deletes those that the state does not have.

use debian_collections::{Change, Placement};
use mos_versioning::Severity;

use super::{
    Outcome, Releases,
    inventory::{Content, Package, entries},
    plan::Plan,
    state::{self, State},
};
use crate::{
    Error,
    error::About,
    files::{FileSet, write_changed},
};

impl Releases {
    pub(super) fn can_finish_earlier_change(&self) -> bool {
        let can_sign = self.options.key.is_some() || !self.state.is_signed;
        self.journal.is_mirror_behind()
            && can_sign
            && !self.options.note.dry_run
            && !self.state.releases.is_empty()
    }

    pub(super) fn commit(&mut self, mut plan: Plan) -> Result<Outcome, Error> {
        self.check_findings(&plan)?;
        let changes_mirror = plan.changes_mirror();
        if changes_mirror {
            self.check_mirror_change(&mut plan)?;
        }
        plan.drop_records_of_removed_holdbacks();
        self.drop_records_of_removed_forks(&mut plan)?;

        if self.options.note.dry_run {
            // The store checks its constraints, and then rolls back.
            self.change_store(&plan)?;
        } else if changes_mirror {
            self.write_mirror_change(&plan)?;
        } else {
            // A test result or a freeze signs nothing, and so needs no key.
            self.write_state(&plan.state)?;
            self.publish_status_pages()?;
        }

        Ok(Outcome {
            added: entries(&plan.add),
            removed: entries(&plan.remove),
            findings: plan.findings,
        })
    }

    fn check_findings(&self, plan: &Plan) -> Result<(), Error> {
        let (errors, warnings): (Vec<_>, Vec<_>) = plan
            .findings
            .iter()
            .cloned()
            .partition(|finding| finding.severity == Severity::Error);
        if errors.is_empty() {
            return Ok(());
        }

        // A refused change has no outcome to carry its warnings.
        for warning in warnings {
            self.client.warn(warning);
        }
        Err(Error::Refused(errors))
    }

    /// Checks that the mirror can be changed and signed, and enters the change into the plan's
    /// state.
    fn check_mirror_change(&self, plan: &mut Plan) -> Result<(), Error> {
        self.check_key()?;
        let is_first_signing = self.options.key.is_some() && !self.state.is_signed;
        plan.state.is_signed |= is_first_signing;
        // A first key must reach every repository, and an interrupted change may have touched any.
        plan.republishes_all |= is_first_signing || self.journal.is_mirror_behind();
        // So must another key, and an architecture that the policy has gained.
        plan.republishes_all |= self.has_other_key()? || self.has_outdated_suites()?;
        if plan.republishes_all {
            self.fill_new_rpm_folders(plan)?;
        }

        if !plan.forgets_lost {
            self.check_store_knows_mirror(plan)?;
        }
        self.record_rpm_files(plan)?;
        self.verify_rpms(plan)
    }

    fn check_key(&self) -> Result<(), Error> {
        if let Some(key) = &self.options.key {
            // A key that cannot sign must fail before anything has changed.
            key.sign_detached(b"", self.stamp().time)
                .about("the signing key")?;
            return Ok(());
        }

        if self.state.is_signed {
            let message = "the mirror is signed, so a change needs --sign-key";
            return Err(Error::Unfit(message.to_owned()));
        }
        self.client
            .warn("without --sign-key the mirror is not signed, and has no public key");
        Ok(())
    }

    /// A store from an older backup would silently withdraw the packages that came after it.
    fn check_store_knows_mirror(&self, plan: &Plan) -> Result<(), Error> {
        for archive in self.archives(&plan.state)? {
            let files = self
                .store
                .unknown_published_files(&self.public().join(archive.name()))?;
            if !files.is_empty() {
                return Err(Error::OutdatedStore { files });
            }
        }
        Ok(())
    }

    fn write_mirror_change(&mut self, plan: &Plan) -> Result<(), Error> {
        let mut rpms = self.rpm_paths(&plan.add)?;
        rpms.extend(self.rpm_paths(&plan.remove)?);
        self.journal.begin_mirror_change(&rpms, &self.client)?;

        self.write_removed_versions(plan)?;
        self.change_store(plan)?;
        self.copy_rpms(plan)?;
        self.write_state(&plan.state)?;

        self.publish_mirror(plan)?;
        self.publish_status_pages()?;
        self.journal.end_mirror_change()
    }

    /// Once a deb has left the store, nothing else would remember its version after a crash.
    fn write_removed_versions(&mut self, plan: &Plan) -> Result<(), Error> {
        let mut state = self.state.clone();
        if let Some(release) = state.releases.get_mut(&plan.release)
            && let Some(planned) = plan.state.releases.get(&plan.release)
            && release.removed != planned.removed
        {
            release.removed.clone_from(&planned.removed);
            self.write_state(&state)?;
        }
        Ok(())
    }

    fn write_state(&mut self, new: &State) -> Result<(), Error> {
        let bytes = serde_json::to_vec_pretty(new).about(state::FILE)?;
        let files = FileSet::from([(state::FILE.to_owned(), bytes)]);

        self.journal.begin_state_change()?;
        write_changed(&self.root, files, &self.client)?;
        self.state = new.clone();
        Ok(())
    }

    fn change_store(&self, plan: &Plan) -> Result<(), Error> {
        self.store.change(&self.options.note, |change| {
            if plan.republishes_all {
                self.update_suites(change, &plan.state)?;
            }
            // Removals come first, so that a constraint never sees the old and the new package at
            // once.
            for package in &plan.remove {
                if let Content::StoredDeb(item) = &package.content {
                    change.remove(item)?;
                }
            }
            for package in &plan.add {
                self.add_to_store(change, package)?;
            }
            Ok::<_, Error>(())
        })?;
        Ok(())
    }

    fn add_to_store(&self, change: &mut Change<'_>, package: &Package) -> Result<(), Error> {
        let suite = || self.suite(&package.entry.release, package.entry.pocket);
        match &package.content {
            Content::StoredDeb(item) => change.copy(item, &suite()?, &Placement::default())?,
            Content::NewDeb(deb, placement) => change.add_package(&suite()?, deb, placement)?,
            Content::Rpm(_) => {}
        }
        Ok(())
    }
}
