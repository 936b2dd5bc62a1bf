//! Brings in the files that the record does not vouch for.

use std::{
    collections::{HashMap, HashSet},
    fs,
    io::{self, BufWriter, Write},
    path::PathBuf,
    sync::{Arc, RwLock},
};

use artifact_types::{Checksum, RelativePath};

use super::{
    progress::{State, Update, existing, not_locked_for_writing},
    tree::Purpose,
};
use crate::{
    Error, Expected, Item, Origin, Placed, Record, Role, Source, SourceState,
    local_file::create_anew,
    tree::{Claim, Guidance, StagedFile, Staging, fill},
};

/// The note in which a run that is no shard claims its paths.
const CLAIM_NOTE: &str = "unfinished";

/// A file that could not be brought in.
#[derive(Debug)]
#[non_exhaustive]
pub struct FailedFile {
    /// Its path in the plan.
    pub path: RelativePath,
    /// What went wrong.
    pub error: Error,
}

impl Update {
    /// Brings in the [pending](Self::pending) files, and returns those that failed.
    ///
    /// A file with a new name enters the tree at once, since no index names it yet. Root indexes and
    /// files with new bytes under an old name wait for the commit.
    ///
    /// # Errors
    ///
    /// - [`Error::WouldPruneMost`] before anything is fetched.
    /// - [`Error::Write`] or [`Error::Symlink`] if the folder cannot be written.
    /// - [`Error::Interrupted`] if the client's job is cancelled.
    pub fn fetch(&mut self) -> Result<Vec<FailedFile>, Error> {
        self.check_pruning_is_plausible()?;
        let positions = self.pending_positions();
        if positions.is_empty() {
            return Ok(Vec::new());
        }

        let staging = self.open_staging()?;
        self.guidance = Arc::new(self.guidance_for(&positions));
        let mut options = self.options.fill.clone();
        options.hold_replacements = true;
        options.skip_existing |= self.options.trust_record;

        let job = &self.client.0;
        let files = &self.plan.files;
        let mut failed = Vec::new();
        let report = |position: usize, outcome| match outcome {
            Ok(Some(placed)) => {
                self.states[position] = State::of_placed(&files.items()[position], placed)
            }
            Ok(None) => self.states[position] = State::LeftOut,
            // The failure that stopped this file is reported for its own.
            Err(Error::Cancelled) => {}
            Err(error) => failed.push((position, error)),
        };
        fill(
            job,
            &staging,
            files,
            &positions,
            &options,
            &self.guidance,
            report,
        );
        self.held.extend(staging.take_held());

        failed.sort_unstable_by_key(|(position, _)| *position);
        let failures = failed.into_iter().map(|(position, error)| FailedFile {
            path: files.items()[position].path.clone(),
            error,
        });
        job.check()?;
        Ok(failures.collect())
    }

    /// Does [`fetch`](Self::fetch) for a caller who needs every file.
    ///
    /// # Errors
    ///
    /// Fails as `fetch` does, and with the error of the first file that failed.
    pub fn fetch_all(&mut self) -> Result<(), Error> {
        match self.fetch()?.into_iter().next() {
            Some(failed) => Err(failed.error),
            None => Ok(()),
        }
    }

    /// Writes a root index that can only be made once the files are known. It gets its name at the
    /// commit, after those of the plan. If the tree has the same bytes there, they stay.
    ///
    /// # Errors
    ///
    /// Fails if `write` does, or the file cannot be written.
    pub fn write_index<E: From<Error>>(
        &mut self,
        path: &RelativePath,
        write: impl FnOnce(&mut dyn Write) -> Result<(), E>,
    ) -> Result<(), E> {
        let staged = self.open_staging()?.path_for(path, "index")?;
        let target = path.under(&self.root);
        let file = create_anew(&staged).map_err(Error::writing(&target))?;

        let mut writer = BufWriter::new(file);
        let written = write(&mut writer);
        let flushed: io::Result<()> = writer.flush();
        if written.is_err() || flushed.is_err() {
            let _ = fs::remove_file(&staged);
        }
        written?;
        flushed.map_err(Error::writing(target))?;

        Ok(self.hold_generated(StagedFile {
            staged,
            path: path.clone(),
        })?)
    }

    fn hold_generated(&mut self, file: StagedFile) -> Result<(), Error> {
        let client = self.tree.client();
        let measured = client.measure(&Source::path(&file.staged), &Expected::default())?;

        let target = file.path.under(&self.root);
        let same = Expected::new(Some(measured.size), Some(measured.checksum.clone()));
        let has_same_bytes = target.symlink_metadata().is_ok_and(|found| found.is_file())
            && client.measure(&Source::path(target), &same).is_ok();

        // It takes the place of any file that the plan has at its path.
        self.held.retain(|held| held.path != file.path);
        if let Some(position) = self.plan.files.position(&file.path) {
            self.states[position] = State::LeftOut;
        }
        self.plan.set_role(&file.path, Role::RootIndex);

        if has_same_bytes {
            fs::remove_file(&file.staged).map_err(Error::writing(&file.staged))?;
            self.generated.insert(file.path, existing(measured));
        } else {
            let origin = Origin::Fetched;
            self.generated
                .insert(file.path.clone(), Placed { origin, measured });
            self.held.push(file);
        }
        Ok(())
    }

    pub(super) fn open_staging(&mut self) -> Result<Arc<Staging>, Error> {
        if let Some(staging) = &self.staging {
            return Ok(staging.clone());
        }
        if self.tree.0.purpose == Purpose::Read {
            return Err(not_locked_for_writing(&self.tree));
        }

        let mut staging = Staging::open(self.tree.output(), &self.plan.folder)?;
        if let Purpose::Shard(shard) = self.tree.0.purpose {
            self.shard_lock = Some(staging.enter_shard(&self.tree.client().0, shard)?);
        }
        Ok(self.staging.insert(Arc::new(staging)).clone())
    }

    fn guidance_for(&self, positions: &[usize]) -> Guidance {
        let items = self.plan.files.items();
        let pending: Vec<&Item> = positions.iter().map(|&position| &items[position]).collect();

        let mut guidance = Guidance {
            root_indexes: self.plan.root_indexes.iter().cloned().collect(),
            holds_all: self.options.all_or_nothing,
            keeps_source_times: true,
            claim: RwLock::new(Some(self.claim_for(&pending))),
            ..Guidance::default()
        };
        if self.options.trust_record {
            guidance.known_content = self.known_content(&pending);
            guidance.earlier_states = self.earlier_states(&pending);
        }
        guidance
    }

    /// Finds the pending files whose content the tree has under another name. Images get a new name
    /// every night, and packages move between folders.
    fn known_content(&self, pending: &[&Item]) -> HashMap<Checksum, PathBuf> {
        let mut known = HashMap::new();
        if self.earlier.files().is_empty() {
            return known;
        }

        let wanted: HashSet<&Checksum> = pending
            .iter()
            .filter_map(|item| item.expected.content_id())
            .collect();
        for file in self.earlier.files() {
            if let Some(sha256) = &file.sha256
                && wanted.contains(sha256)
                && file.role != Role::Listed
                && file.is_untouched(&self.root)
            {
                known.insert(sha256.clone(), file.path.under(&self.root));
            }
        }
        known
    }

    /// Without a checksum, only its source can tell whether a file is still the right one.
    fn earlier_states(&self, pending: &[&Item]) -> HashMap<RelativePath, SourceState> {
        let mut states = HashMap::new();
        for item in pending {
            if item.expected.checksum.is_none()
                && let Some(file) = self.earlier.get(&item.path)
                && item.expected.size.is_none_or(|size| size == file.size)
                && file.is_untouched(&self.root)
                && let Some(state) = file.source_state()
            {
                states.insert(item.path.clone(), state);
            }
        }
        states
    }

    /// The kind of the note that this run writes.
    pub(super) fn note_kind(&self) -> String {
        match self.tree.0.purpose {
            Purpose::Shard(shard) => shard.file_name(),
            Purpose::Write | Purpose::Read => CLAIM_NOTE.to_owned(),
        }
    }

    fn claim_for(&self, pending: &[&Item]) -> Claim {
        // A run that holds all its files claims them at its commit.
        let mut paths = Vec::new();
        for item in pending {
            if !self.options.all_or_nothing && self.plan.role_of(&item.path) != Role::RootIndex {
                paths.push(&item.path);
            }
        }
        self.claim(paths, self.note_kind())
    }

    /// Prepares the note that makes `paths` the owner's, so that they are pruned one day even if
    /// this run never commits. The note also ends the record's trust in them.
    pub(super) fn claim(&self, mut paths: Vec<&RelativePath>, kind: String) -> Claim {
        // A file that somebody else has put there becomes ours only with the commit.
        let is_first_run = self
            .root
            .read_dir()
            .is_ok_and(|entries| entries.count() <= 1);
        if !is_first_run || !self.earlier.files().is_empty() {
            paths.retain(|path| {
                self.earlier.get(path).is_some() || !path.under(&self.root).exists()
            });
        }
        paths.sort_unstable();
        let claimed: Vec<(RelativePath, Role)> = paths
            .into_iter()
            .map(|path| (path.clone(), self.plan.role_of(path)))
            .collect();

        let records = self.tree.0.records.clone();
        let owner = Record::new(&self.earlier.owner, self.plan.folder.clone());
        Box::new(move || records.claim(&owner, &kind, &claimed))
    }
}
