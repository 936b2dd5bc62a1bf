//! Gives a verified file its name in the tree, unless it has to wait or is there already.

use std::{
    fs::{self, File},
    os::unix::fs::MetadataExt,
    path::Path,
};

use super::{Original, Placer, Ready};
use crate::{
    Error, Expected, Item, Measured, Origin, Source,
    transfer::{Meter, measure_local},
    tree::staging::{ExistingFile, StagedFile},
};

impl Placer {
    /// Gives a staged file its name, or holds it for the commit.
    pub(crate) fn publish(&self, item: &Item, ready: &Ready) -> Result<Original, Error> {
        let measured = ready.placed.measured.clone();
        let mut path = item.path.under(&self.staging.root);
        let Some(staged) = &ready.staged else {
            return Ok(Original { path, measured });
        };

        let mut existing = None;
        if self.options.hold_replacements {
            existing = self.staging.existing(&item.path)?;
        }

        if let Some(existing) = &existing
            && self.has_content(existing, &measured)
        {
            // The old file is on disk for sure, and the new one may not be yet.
            self.keep_instead(existing, staged, ready.placed.origin)?;
        } else if existing.is_some() || self.guidance.waits_for_commit(&item.path) {
            path.clone_from(staged);
            self.staging.hold(StagedFile {
                staged: staged.clone(),
                path: item.path.clone(),
            });
        } else if let Err(error) = self.name_now(staged, item) {
            let _ = fs::remove_file(staged);
            return Err(error);
        }
        Ok(Original { path, measured })
    }

    fn name_now(&self, staged: &Path, item: &Item) -> Result<(), Error> {
        self.guidance.claim_paths()?;
        self.staging.publish(staged, &item.path)
    }

    /// Drops a staged file in favour of the equal one in the tree, which takes over its time.
    fn keep_instead(
        &self,
        existing: &ExistingFile,
        staged: &Path,
        origin: Origin,
    ) -> Result<(), Error> {
        // A file with several names may also be in a tree that was reused, and is not ours to touch.
        if self.guidance.keeps_source_times
            && origin == Origin::Fetched
            && existing.metadata.nlink() == 1
            && let Ok(time) = staged.metadata().and_then(|metadata| metadata.modified())
            && existing.metadata.modified().is_ok_and(|old| time < old)
            && let Ok(file) = File::open(&existing.path)
        {
            let _ = file.set_modified(time);
        }
        fs::remove_file(staged).map_err(Error::writing(&existing.path))
    }

    fn has_content(&self, existing: &ExistingFile, content: &Measured) -> bool {
        if existing.metadata.len() != content.size {
            return false;
        }
        let same = Expected::new(Some(content.size), Some(content.checksum.clone()));
        let source = Source::path(&existing.path);
        measure_local(&source, &same, Meter::silent(&self.job)).is_ok()
    }
}
