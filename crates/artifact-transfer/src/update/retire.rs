//! Decides what becomes of the files that earlier runs needed and this one does not.

use std::{
    collections::HashSet,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use artifact_types::RelativePath;

use super::progress::{State, Update};
use crate::{Error, Event, Record, RecordedFile, Role};

/// A smaller tree can lose half of its files on an ordinary night.
const MIN_FILES_TO_MISS_HALF: usize = 10;

/// The files of earlier runs that the plan lacks.
#[derive(Default)]
pub(super) struct Leftovers {
    /// They stay on record as they are, as the plan asks.
    pub(super) kept: Vec<RecordedFile>,
    /// They stay in the tree, and on record as retired.
    pub(super) stale: Vec<RecordedFile>,
    /// They leave the record, and the tree too unless another owner has them.
    pub(super) expired: Vec<RelativePath>,
}

impl Update {
    /// `now` is in seconds since 1970.
    fn leftovers(&self, now: i64) -> Leftovers {
        let superseded: HashSet<&RelativePath> = self.plan.superseded.iter().collect();
        let listed: HashSet<&RelativePath> =
            self.plan.listed.iter().map(|file| &file.path).collect();

        let mut leftovers = Leftovers::default();
        for file in self.earlier.files() {
            let is_settled = file.role == Role::Listed
                || self.will_have(&file.path)
                || superseded.contains(&file.path)
                || listed.contains(&file.path);
            // A run may have claimed a path and never have written it.
            if is_settled || file.metadata(&self.root).is_none() {
                continue;
            }

            let mut file = file.clone();
            if self.plan.kept.contains(&file.path) {
                file.retired = None;
                leftovers.kept.push(file);
                continue;
            }

            let since = *file.retired.get_or_insert(now);
            let age = Duration::from_secs(now.saturating_sub(since).max(0).unsigned_abs());
            if self.options.prune && age >= self.grace_for(file.role) {
                leftovers.expired.push(file.path);
            } else {
                leftovers.stale.push(file);
            }
        }
        leftovers
    }

    fn grace_for(&self, role: Role) -> Duration {
        match role {
            Role::NamedIndex => self.options.index_grace,
            _ => self.options.content_grace,
        }
    }

    /// Whether a tree that goes from `before` packages to `after` has lost so many that pruning has
    /// to be [forced](crate::UpdateOptions::force): all of them, or over half of ten or more.
    pub fn loses_most(before: usize, after: usize) -> bool {
        (before > 0 && after == 0) || (before >= MIN_FILES_TO_MISS_HALF && 2 * after < before)
    }

    /// An upstream that is being rebuilt, or whose disk is not mounted, looks like an empty one.
    pub(super) fn check_pruning_is_plausible(&self) -> Result<(), Error> {
        if !self.options.prune || self.options.force {
            return Ok(());
        }

        let mut in_use = 0;
        let mut unwanted = 0;
        for file in self.earlier.files() {
            if file.role != Role::Content {
                continue;
            }
            if file.retired.is_none() {
                in_use += 1;
            }
            if self.plan.files.get(&file.path).is_none() && !self.plan.kept.contains(&file.path) {
                unwanted += 1;
            }
        }

        let items = self.plan.files.items().iter();
        let planned = items.filter(|item| self.plan.role_of(&item.path) == Role::Content);
        let remaining = planned.count() + self.plan.kept.len();

        // An earlier night without pruning may have retired all of them already.
        if unwanted > 0 && (remaining == 0 || Self::loses_most(in_use, remaining)) {
            self.tree.client().notify(Event::PruningRefused);
            return Err(Error::WouldPruneMost {
                folder: self.root.clone(),
                pruned: unwanted,
                remaining,
            });
        }
        Ok(())
    }

    /// The first file of the plan that is neither in place nor left out.
    pub(super) fn first_unfinished(&self) -> Option<&RelativePath> {
        let mut states = self.states.iter();
        let position = states.position(|state| matches!(state, State::Pending))?;
        Some(&self.plan.files.items()[position].path)
    }
}

/// Decides the leftovers of updates that are committed together.
pub(super) fn settle(updates: &[Update]) -> Result<Vec<Leftovers>, Error> {
    let now = i64::try_from(time_since_1970().as_secs()).unwrap_or(i64::MAX);
    let mut leftovers: Vec<Leftovers> =
        updates.iter().map(|update| update.leftovers(now)).collect();
    spare_shared_files(updates, &mut leftovers)?;
    Ok(leftovers)
}

pub(super) fn time_since_1970() -> Duration {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default()
}

/// Takes out of each update's expired files those that another owner still needs, and those that an
/// earlier update of the group deletes already.
fn spare_shared_files(updates: &[Update], leftovers: &mut [Leftovers]) -> Result<(), Error> {
    let mut deleted = HashSet::new();

    for (position, update) in updates.iter().enumerate() {
        let mut expired = std::mem::take(&mut leftovers[position].expired);
        if expired.is_empty() {
            continue;
        }
        expired.retain(|path| !update.plan.protected.contains(path));

        for (other, theirs) in updates.iter().zip(&*leftovers) {
            if shares_output(update, other) {
                spare_files_of_update(&mut expired, update, other, theirs);
            }
        }
        for record in other_records(update, updates)? {
            expired.retain(|path| {
                let theirs = translate(path, &update.plan.folder, &record.folder);
                theirs.is_none_or(|path| record.get(&path).is_none())
            });
        }

        expired.retain(|path| deleted.insert(path.under(&update.root)));
        leftovers[position].expired = expired;
    }
    Ok(())
}

fn shares_output(update: &Update, other: &Update) -> bool {
    update.tree.output() == other.tree.output()
}

fn spare_files_of_update(
    expired: &mut Vec<RelativePath>,
    update: &Update,
    other: &Update,
    theirs: &Leftovers,
) {
    let lingering = theirs.kept.iter().chain(&theirs.stale);
    let staying: HashSet<&RelativePath> = lingering
        .chain(&other.plan.listed)
        .map(|file| &file.path)
        .collect();

    expired.retain(|path| {
        let Some(path) = translate(path, &update.plan.folder, &other.plan.folder) else {
            return true;
        };
        !other.will_have(&path) && !staying.contains(&path)
    });
}

/// Reads the records in the output of `update` that the group does not replace.
fn other_records(update: &Update, group: &[Update]) -> Result<Vec<Record>, Error> {
    let mut records = Vec::new();
    for owner in update.tree.owners()? {
        let is_in_group = group
            .iter()
            .any(|other| shares_output(update, other) && other.earlier.owner == owner);

        // A record that came as a part of a copied tree has no say of its own.
        let record_path = Record::new(&owner, RelativePath::root()).path();
        let is_copy = update.earlier.get(&record_path).is_some() || update.will_have(&record_path);

        if !is_in_group && !is_copy {
            records.push(update.tree.record(&owner)?);
        }
    }
    Ok(records)
}

/// Spells `path`, which starts from the folder `from`, as it is seen from the folder `to`.
fn translate(path: &RelativePath, from: &RelativePath, to: &RelativePath) -> Option<RelativePath> {
    from.join(path).strip_prefix(to)
}
