//! Records what each package was forked from, and whether the base distribution has moved on.

use debian_collections::Time;
use mos_versioning::{BaseVersions, Entry, Pocket, ReleaseName, compare};

use super::{Releases, inventory::entries, plan::Plan};
use crate::{Error, Fork, Status};

impl Plan {
    /// Returns the record for the source of `entry`. An origin that is on record stays.
    pub(super) fn note_fork(&mut self, entry: &Entry, origin: Option<&str>) -> Option<&mut Fork> {
        // A holdback has a record of its own.
        if entry.pocket == Pocket::Holdback {
            return None;
        }

        let forks = &mut self.release_record().forks;
        if !forks.iter().any(|fork| fork.is_for(entry)) {
            forks.push(Fork {
                package: entry.source.clone(),
                version: entry.source_version.clone(),
                origin: origin.map(str::to_owned),
                base: None,
                since: None,
            });
        }
        forks.iter_mut().find(|fork| fork.is_for(entry))
    }
}

impl Releases {
    /// Compares the forks of a release with the base distribution, and writes the status page.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if the release does not exist or no base is known for it, and
    /// [`Error::Repository`] if the base cannot be read.
    pub fn refresh_forks(&mut self, release: &ReleaseName) -> Result<Status, Error> {
        self.stage_of(release)?;
        let mut plan = Plan::new(&self.state, release);
        let inventory = entries(&self.inventory(release)?);

        // A release without packages has nothing to compare, and needs no base.
        let mut has_base = inventory.is_empty();
        for platform in self.platforms(release) {
            let mut current = inventory.clone();
            current
                .retain(|entry| entry.kind == platform.kind && !is_superseded(entry, &inventory));
            if let Some(base) = self.read_base(platform, &current)? {
                has_base = true;
                self.compare_forks(&mut plan, &current, &base);
            }
        }
        if !has_base {
            let series = self.policy.series(release);
            return Err(Error::Unfit(format!(
                "no base distribution is known for {series}; give --base URL"
            )));
        }

        let mut status = self.status(release)?;
        status.forks.clone_from(&plan.release_record().forks);
        let _ = self.commit(plan)?;
        Ok(status)
    }

    pub(super) fn compare_forks(&self, plan: &mut Plan, entries: &[Entry], base: &BaseVersions) {
        let now = self.options.note.time.unwrap_or_else(Time::now);
        for entry in entries.iter().filter(|entry| !entry.is_source()) {
            let Some(versions) = base.get(&entry.name) else {
                continue;
            };
            let origin = self.policy.likely_origin(entry, versions);
            let Some(fork) = plan.note_fork(entry, origin) else {
                continue;
            };

            let mut entry = entry.clone();
            entry.origin.clone_from(&fork.origin);
            let Some(newest) = self.policy.base_beyond(&entry, versions) else {
                continue;
            };

            // `since` is the first sighting, so a version that is on record keeps its time.
            let seen = fork.base.as_ref();
            if seen.is_none_or(|seen| compare(entry.kind, newest, seen).is_gt()) {
                fork.base = Some(newest.to_owned());
                fork.since = Some(now.to_string());
            }
        }
    }

    /// Drops the records of the versions that users will not get once the plan is carried out.
    pub(super) fn drop_records_of_removed_forks(&self, plan: &mut Plan) -> Result<(), Error> {
        if plan.remove.is_empty() || plan.release_record().forks.is_empty() {
            return Ok(());
        }

        let removed = entries(&plan.remove);
        let is_touched = |source: &String| removed.iter().any(|entry| entry.source == *source);
        let mut remaining = entries(&self.inventory(&plan.release)?);
        remaining.retain(|entry| is_touched(&entry.source) && !removed.contains(entry));
        remaining.extend(entries(&plan.add));

        let is_current = |fork: &Fork| {
            let mut packages = remaining.iter().filter(|entry| fork.is_for(entry));
            packages.any(|entry| !is_superseded(entry, &remaining))
        };
        let forks = &mut plan.release_record().forks;
        forks.retain(|fork| !is_touched(&fork.package) || is_current(fork));
        Ok(())
    }
}

/// Returns whether users get a higher version of the package.
fn is_superseded(entry: &Entry, all: &[Entry]) -> bool {
    all.iter().any(|other| {
        other.name == entry.name
            && other.kind == entry.kind
            && other.pocket.is_released()
            && compare(entry.kind, &other.version, &entry.version).is_gt()
    })
}
