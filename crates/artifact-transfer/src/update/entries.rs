//! Describes the files of an update for its record.

use std::{collections::HashMap, path::Path};

use artifact_types::{Algorithm, RelativePath};

use super::{
    progress::{State, Update},
    tree::STAT_THREADS,
};
use crate::{
    Error, Expected, Item, Placed, RecordedFile, Source, parallel::lock, parallel_map,
    record::modified_of,
};

impl Update {
    /// The entries of the files that the plan wants.
    pub(super) fn current_entries(&self) -> Result<Vec<RecordedFile>, Error> {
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
    pub(super) fn entry_for(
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
    pub(super) fn with_known_content(&self, mut file: RecordedFile) -> Option<RecordedFile> {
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
