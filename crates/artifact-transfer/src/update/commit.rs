//! Completes updates.
//!
//! The waiting files are claimed, and swapped in as `tree::swap` describes. Once the new markers are
//! on disk, the expired files are deleted. The record comes last: after a crash at any earlier
//! point, the old record and the claims still name every file, and the next run sorts them out.

use std::{
    collections::{HashMap, HashSet},
    fs::{self, File},
    path::Path,
    sync::atomic::Ordering,
    time::Duration,
};

use artifact_types::RelativePath;

use super::{
    progress::Update,
    retire::{Leftovers, settle, time_since_1970},
    summary::UpdateSummary,
    tree::Purpose,
};
use crate::{
    Error, Record, Role,
    local_file::remove_if_present,
    tree::{StagedFile, Staging, Swap, flush_all, swap_all},
};

/// The note in which a commit claims the files that have waited for it. Adding them to the run's
/// other note would read half a million entries again. Its name sorts last, so it overrules that one.
const SWAP_NOTE: &str = "unswapped";

/// An update that is ready to be swapped in.
struct Prepared {
    update: Update,
    record: Record,
    expired: Vec<RelativePath>,
    superseded: Vec<RelativePath>,
}

impl Update {
    /// Completes the tree. If nothing has changed, nothing is written.
    ///
    /// # Errors
    ///
    /// Fails as [`commit_all`](Self::commit_all) does.
    pub fn commit(self) -> Result<UpdateSummary, Error> {
        let mut summaries = Self::commit_all(vec![self])?;
        Ok(summaries.pop().unwrap_or_default())
    }

    /// Completes several trees together. If one of them is not ready, none is changed.
    ///
    /// For a shard, this only flushes its files and notes them for the last run.
    ///
    /// # Errors
    ///
    /// - [`Error::Conflict`] if a file is still pending, or has left the tree during the run.
    /// - [`Error::Interrupted`] if the client's job is cancelled before the first rename.
    /// - [`Error::Write`] if a tree cannot be written.
    pub fn commit_all(updates: Vec<Self>) -> Result<Vec<UpdateSummary>, Error> {
        let is_shard = |update: &Self| matches!(update.tree.0.purpose, Purpose::Shard(_));
        if updates.iter().any(is_shard) {
            return updates.into_iter().map(Self::finish_shard).collect();
        }

        let leftovers = settle(&updates)?;
        let mut summaries = Vec::new();
        let mut all = Vec::new();
        for (update, leftovers) in updates.into_iter().zip(leftovers) {
            summaries.push(update.summary(&leftovers));
            all.push(update.prepare(leftovers)?);
        }

        let (mut changed, unchanged): (Vec<_>, Vec<_>) =
            all.into_iter().partition(Prepared::changes_anything);
        apply(&mut changed)?;

        // The updates of one tree may be for different folders, each with its own staging.
        let all: Vec<&Prepared> = changed.iter().chain(&unchanged).collect();
        for Prepared { update, .. } in &all {
            update.tree.0.open_updates.fetch_sub(1, Ordering::Relaxed);
        }
        for Prepared { update, .. } in &all {
            update.close()?;
        }
        Ok(summaries)
    }

    /// The last updates of a tree to succeed clear what unfinished runs have left.
    fn close(&self) -> Result<(), Error> {
        if self.tree.0.open_updates.load(Ordering::Relaxed) > 0 {
            return Ok(());
        }
        match &self.staging {
            Some(staging) => staging.clear(),
            None => Staging::clear_in(&self.root),
        }
    }

    fn finish_shard(mut self) -> Result<UpdateSummary, Error> {
        self.save_progress()?;
        if let Some(staging) = &self.staging {
            staging.hand_over(&std::mem::take(&mut self.held))?;
        }
        Ok(self.progress())
    }

    /// Flushes and notes the files that are in the tree so far, for a run that will not commit. The
    /// next one then need not hash them.
    ///
    /// # Errors
    ///
    /// Fails if the tree cannot be written, or a file has left it.
    pub fn save_progress(&self) -> Result<(), Error> {
        let Some(staging) = &self.staging else {
            return Ok(());
        };

        // A held file is not in the tree yet, so the next run has to verify it.
        let waiting: HashSet<&RelativePath> = self.held.iter().map(|file| &file.path).collect();
        let mut vouched = Vec::new();
        for (item, state) in self.plan.files.items().iter().zip(&self.states) {
            if let Some(placed) = state.placed(item)
                && !waiting.contains(&item.path)
            {
                vouched.push(self.entry_for(&item.path, &placed, &item.path.under(&self.root))?);
            }
        }

        flush_all(&[staging])?;
        if vouched.is_empty() {
            return Ok(());
        }
        let records = &self.tree.0.records;
        records.add_to_note(&self.earlier, &self.note_kind(), vouched)
    }

    fn prepare(self, leftovers: Leftovers) -> Result<Prepared, Error> {
        self.tree.client().check_cancelled()?;
        if let Some(path) = self.first_unfinished() {
            return Err(Error::Conflict {
                path: path.clone(),
                cause: "it has not been fetched, so the tree cannot be committed".to_owned(),
            });
        }

        for file in &self.held {
            if self.plan.role_of(&file.path) == Role::RootIndex {
                make_newer(&file.staged, &file.path.under(&self.root))?;
            }
        }

        let mut record = Record::new(&self.earlier.owner, self.plan.folder.clone());
        record.committed = self.earlier.committed;
        record.facts = self.plan.facts.clone();
        record.files = self.current_entries()?;
        for file in leftovers.kept.into_iter().chain(leftovers.stale) {
            record.files.extend(self.with_known_content(file));
        }
        record.sort_files();

        let is_in_use = |path| record.get(path).is_some_and(|file| file.retired.is_none());
        let indexes = self.plan.root_indexes.iter().filter(|path| is_in_use(path));
        let markers = self
            .plan
            .markers
            .iter()
            .filter(|marker| is_in_use(&marker.path));
        let indexes = indexes.cloned().collect();
        record.markers = markers.cloned().collect();
        record.root_indexes = indexes;

        let mut superseded = self.plan.superseded.clone();
        superseded.retain(|path| !self.will_have(path) && path.under(&self.root).is_file());

        Ok(Prepared {
            update: self,
            record,
            expired: leftovers.expired,
            superseded,
        })
    }
}

fn apply(changed: &mut [Prepared]) -> Result<(), Error> {
    let Some(first) = changed.first() else {
        return Ok(());
    };
    let client = first.update.tree.client().clone();

    let mut stagings = Vec::new();
    for prepared in changed.iter_mut() {
        stagings.push(prepared.update.open_staging()?);
        prepared.claim_held_files()?;
    }
    let stagings: Vec<&Staging> = stagings.iter().map(|staging| &**staging).collect();

    let swaps = changed.iter().zip(&stagings);
    let swaps = swaps.map(|(prepared, staging)| prepared.swap(staging));
    swap_all(&client.0, swaps.collect())?;
    flush_all(&stagings)?;

    for (prepared, staging) in changed.iter_mut().zip(stagings) {
        prepared.prune(staging)?;
        prepared.write_record()?;
    }
    Ok(())
}

impl Prepared {
    fn changes_anything(&self) -> bool {
        let update = &self.update;
        let has_claimed = update
            .tree
            .0
            .records
            .note_path(&self.record, &update.note_kind());

        let touches_files =
            !update.held.is_empty() || !self.expired.is_empty() || !self.superseded.is_empty();
        touches_files || self.record != update.earlier || has_claimed.exists()
    }

    fn claim_held_files(&self) -> Result<(), Error> {
        if self.update.held.is_empty() {
            return Ok(());
        }
        let paths = self.update.held.iter().map(|file| &file.path);
        self.update.claim(paths.collect(), SWAP_NOTE.to_owned())()
    }

    fn swap<'a>(&self, staging: &'a Staging) -> Swap<'a> {
        let plan = &self.update.plan;
        let is_marker =
            |file: &StagedFile| plan.markers.iter().any(|marker| marker.path == file.path);
        let (mut markers, mut files): (Vec<_>, Vec<_>) =
            self.update.held.iter().cloned().partition(is_marker);

        // Files that are no root index have no rank, and so come first.
        let ranks: HashMap<&RelativePath, usize> = plan.root_indexes.iter().zip(0..).collect();
        files.sort_by_key(|file| ranks.get(&file.path));
        markers.sort_by_key(|file| ranks.get(&file.path));

        let mut withdrawn = Vec::new();
        for marker in &plan.markers {
            let Some(folder) = &marker.vouches_for else {
                continue;
            };
            let replaces_a_file = |file: &StagedFile| {
                file.path.strip_prefix(folder).is_some() && file.path.under(&staging.root).exists()
            };
            if files.iter().any(replaces_a_file) {
                withdrawn.push(marker.path.clone());
            }
        }

        Swap {
            staging,
            files,
            markers,
            withdrawn,
            obsolete: self.superseded.clone(),
        }
    }

    fn prune(&self, staging: &Staging) -> Result<(), Error> {
        for path in &self.expired {
            staging.remove(path)?;
        }

        let deleted = self.expired.iter().chain(&self.superseded);
        for folder in deleted.flat_map(RelativePath::folders) {
            if !folder.is_root() && staging.folders.exists(&folder).unwrap_or(false) {
                // This fails for a folder that still holds anything.
                let _ = fs::remove_dir(folder.under(&staging.root));
            }
        }
        Ok(())
    }

    fn write_record(&mut self) -> Result<(), Error> {
        let update = &self.update;
        let records = &update.tree.0.records;

        // It grows even if the clock has been set back, since it orders the bundles of a tree.
        let now = u64::try_from(time_since_1970().as_nanos()).unwrap_or(0);
        self.record.committed = now.max(update.earlier.committed.saturating_add(1));
        records.write(&self.record)?;

        let claims = records.note_path(&self.record, &update.note_kind());
        let swaps = records.note_path(&self.record, SWAP_NOTE);
        for note in update.earlier.notes.iter().chain([&claims, &swaps]) {
            remove_if_present(note).map_err(Error::writing(note))?;
        }
        Ok(())
    }
}

/// `If-Modified-Since` has whole seconds, so clients would miss an index that is not at least a
/// second newer than the one that it replaces.
fn make_newer(staged: &Path, replaced: &Path) -> Result<(), Error> {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified());
    let Ok(previous) = modified(replaced) else {
        return Ok(());
    };

    let earliest = previous + Duration::from_secs(1);
    if modified(staged).is_ok_and(|time| time < earliest) {
        let file = File::open(staged).map_err(Error::writing(replaced))?;
        file.set_modified(earliest)
            .map_err(Error::writing(replaced))?;
    }
    Ok(())
}
