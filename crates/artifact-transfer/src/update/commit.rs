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
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use artifact_types::{Algorithm, RelativePath};

use super::{
    progress::{State, Update},
    retire::{Leftovers, spare_shared_files},
    tree::{Purpose, STAT_THREADS},
};
use crate::{
    Error, Expected, Item, Origin, Placed, Record, RecordedFile, Role, Source,
    local_file::remove_if_present,
    parallel::lock,
    parallel_map,
    record::modified_of,
    tree::{StagedFile, Staging, Swap, flush_all, swap_all},
};

/// The note in which a commit claims the files that have waited for it. Adding them to the run's
/// other note would read half a million entries again. Its name sorts last, so it overrules that one.
const SWAP_NOTE: &str = "unswapped";

/// What an update did, or would do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct UpdateSummary {
    /// The number of files that are new or changed.
    pub fetched: u64,
    /// The size of those files, in bytes.
    pub fetched_bytes: u64,
    /// The number of files that were right already.
    pub unchanged: u64,
    /// The number of files of earlier runs that were deleted.
    pub pruned: u64,
    /// The number of files of earlier runs that are no longer needed, and were kept.
    pub stale: u64,
}

/// An update that is ready to be swapped in.
struct Prepared {
    update: Update,
    record: Record,
    expired: Vec<RelativePath>,
    superseded: Vec<RelativePath>,
}

impl Update {
    /// Tells what the updates would do if they were committed together. Pending files count as
    /// fetched.
    ///
    /// # Errors
    ///
    /// [`Error::WouldPruneMost`], or the failure to read another owner's record.
    pub fn preview(updates: &[Self]) -> Result<Vec<UpdateSummary>, Error> {
        for update in updates {
            update.check_pruning_is_plausible()?;
        }
        let leftovers = settle(updates)?;

        let mut summaries = Vec::new();
        for (update, leftovers) in updates.iter().zip(&leftovers) {
            summaries.push(update.summary(leftovers));
        }
        Ok(summaries)
    }

    /// Counts the files that have been brought in so far, and those that were right already.
    pub fn progress(&self) -> UpdateSummary {
        let mut summary = UpdateSummary::default();
        for (item, state) in self.plan.files.items().iter().zip(&self.states) {
            if let State::Trusted(_) = state {
                summary.unchanged += 1;
            } else if let Some(placed) = state.placed(item) {
                summary.count(&placed);
            }
        }
        for placed in self.generated.values() {
            summary.count(placed);
        }
        summary
    }

    fn summary(&self, leftovers: &Leftovers) -> UpdateSummary {
        let mut summary = self.progress();
        for item in self.pending() {
            summary.count_fetched(item.expected.size.unwrap_or(0));
        }
        summary.pruned = leftovers.expired.len() as u64;
        summary.stale = leftovers.stale.len() as u64;
        summary
    }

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
        let all = || {
            changed
                .iter()
                .chain(&unchanged)
                .map(|prepared| &prepared.update)
        };
        for update in all() {
            update.tree.0.open_updates.fetch_sub(1, Ordering::Relaxed);
        }
        for update in all() {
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
        let shelf = &self.tree.0.shelf;
        shelf.add_to_note(&self.earlier, &self.note_kind(), vouched)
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

    /// The entries of the files that the plan wants.
    fn current_entries(&self) -> Result<Vec<RecordedFile>, Error> {
        let held: HashMap<&RelativePath, &Path> = self
            .held
            .iter()
            .map(|file| (&file.path, file.staged.as_path()))
            .collect();
        let entry_of_placed = |path: &RelativePath, placed: &Placed| match held.get(path) {
            Some(staged) => self.entry_for(path, placed, staged),
            None => self.entry_for(path, placed, &path.under(&self.root)),
        };

        let mut planned: Vec<(&Item, &State)> =
            self.plan.files.items().iter().zip(&self.states).collect();
        // Sorting the entries themselves would take half their memory again.
        planned.sort_unstable_by_key(|&(item, _)| &item.path);
        let mut entries = Vec::with_capacity(planned.len());
        // In chunks, so that half a million results are never held twice.
        for chunk in planned.chunks(16_384) {
            let described = parallel_map(chunk, STAT_THREADS, |(item, state)| match state {
                State::Trusted(position) => Some(Ok(self.still_in_use(*position))),
                state => Some(entry_of_placed(&item.path, &state.placed(item)?)),
            });
            for entry in described.into_iter().flatten() {
                entries.push(entry?);
            }
        }

        for (path, placed) in &self.generated {
            entries.push(entry_of_placed(path, placed)?);
        }
        for listed in &self.plan.listed {
            let mut entry = listed.clone();
            entry.modified = entry.metadata(&self.root).as_ref().map(modified_of);
            entries.push(entry);
        }
        Ok(entries)
    }

    fn still_in_use(&self, position: usize) -> RecordedFile {
        let mut entry = self.earlier.files()[position].clone();
        entry.role = self.plan.role_of(&entry.path);
        entry.retired = None;
        entry
    }

    /// Describes a file that this run has verified, and that is at `place` for now.
    fn entry_for(
        &self,
        path: &RelativePath,
        placed: &Placed,
        place: &Path,
    ) -> Result<RecordedFile, Error> {
        // A run can take hours, and the lock does not keep a cleaning job out of the output.
        let metadata = match place.symlink_metadata() {
            Ok(metadata) if metadata.len() == placed.measured.size => metadata,
            _ => {
                return Err(Error::Conflict {
                    path: path.clone(),
                    cause: "it was removed from the output during the run, or changed".to_owned(),
                });
            }
        };

        let mut entry = RecordedFile::new(path.clone(), self.plan.role_of(path))
            .with_content(placed.measured.size, placed.measured.checksum.clone());
        entry.modified = Some(modified_of(&metadata));

        let item = self.plan.files.get(path);
        match item.map(|item| &item.expected.checksum) {
            Some(Some(stated)) if stated.algorithm() == Algorithm::Sha256 => {}
            Some(Some(stated)) if self.options.fill.verify => {
                entry.stated = Some(Box::new(stated.clone()));
            }
            Some(None) => {
                let validators = lock(&self.guidance.validators);
                entry.validator = validators.get(path).cloned().map(Box::new);
            }
            Some(Some(_)) | None => {}
        }
        Ok(entry)
    }

    /// Hashes a leftover that was only claimed, or that an older release recorded.
    fn with_known_content(&self, mut file: RecordedFile) -> Option<RecordedFile> {
        if file.sha256.is_some() {
            return Some(file);
        }

        let metadata = file.metadata(&self.root)?;
        let source = Source::path(file.path.under(&self.root));
        let measured = self
            .tree
            .client()
            .measure(&source, &Expected::default())
            .ok()?;
        file.stated = None;
        file.modified = Some(modified_of(&metadata));
        Some(file.with_content(measured.size, measured.checksum))
    }
}

fn settle(updates: &[Update]) -> Result<Vec<Leftovers>, Error> {
    let now = i64::try_from(time_since_1970().as_secs()).unwrap_or(i64::MAX);
    let mut leftovers: Vec<Leftovers> =
        updates.iter().map(|update| update.leftovers(now)).collect();
    spare_shared_files(updates, &mut leftovers)?;
    Ok(leftovers)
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
            .shelf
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
        let shelf = &update.tree.0.shelf;

        // It grows even if the clock has been set back, since it orders the bundles of a tree.
        let now = u64::try_from(time_since_1970().as_nanos()).unwrap_or(0);
        self.record.committed = now.max(update.earlier.committed.saturating_add(1));
        shelf.write(&self.record)?;

        let claims = shelf.note_path(&self.record, &update.note_kind());
        let swaps = shelf.note_path(&self.record, SWAP_NOTE);
        for note in update.earlier.notes.iter().chain([&claims, &swaps]) {
            remove_if_present(note).map_err(Error::writing(note))?;
        }
        Ok(())
    }
}

impl UpdateSummary {
    fn count(&mut self, placed: &Placed) {
        if placed.origin == Origin::Existing {
            self.unchanged += 1;
        } else {
            self.count_fetched(placed.measured.size);
        }
    }

    fn count_fetched(&mut self, size: u64) {
        self.fetched += 1;
        self.fetched_bytes = self.fetched_bytes.saturating_add(size);
    }
}

fn time_since_1970() -> Duration {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default()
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
