//! Drops the files that a store no longer needs.
//!
//! A file that the database does not know may be left from a killed process. It may also be the
//! only copy of a package that was added after the backup from which the database was restored.
//! The two look the same, so gc notes when it first saw such a file, and treats it as removed then.

use std::{collections::HashSet, fs, time::Duration};

use artifact_types::Checksum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Store, database::RESTORE_ADVICE};
use crate::{Error, Time, error::About};

/// What was dropped from a store, or would be in a dry run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct GcReport {
    /// The number of files.
    pub files: u64,
    /// Their total size in bytes.
    pub bytes: u64,
    /// The number of files that belong to no item, and stay until their grace period ends.
    /// It is left out of the JSON when there are none.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub unknown_files: usize,
}

pub(super) fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Store {
    /// Drops the files whose items were all removed by `time`. All records stay.
    ///
    /// A file that belongs to no item counts as removed when gc first finds it.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Database`] if the database is damaged, and [`Error::LostDatabase`] if it
    /// is empty while the store has files. Nothing is dropped then.
    pub fn gc(&self, time: Time, dry_run: bool) -> Result<GcReport, Error> {
        self.collect_garbage(time, Time::now(), dry_run)
    }

    /// Runs [`gc`](Self::gc) for the items that were removed at least `age` ago.
    ///
    /// An age of zero also drops the files that belong to no item at once.
    ///
    /// # Errors
    ///
    /// Fails like [`gc`](Self::gc).
    pub fn gc_older_than(&self, age: Duration, dry_run: bool) -> Result<GcReport, Error> {
        let now = Time::now();
        self.collect_garbage(now.before(age), now, dry_run)
    }

    fn collect_garbage(&self, cutoff: Time, now: Time, dry_run: bool) -> Result<GcReport, Error> {
        let mut transaction = self.database.begin_write()?;
        self.check_not_emptied()?;
        // A damaged database may hide the items that still need a file.
        if let Some(problem) = self.database.integrity_problems()?.first() {
            return Err(Error::Database(format!("{problem}; {RESTORE_ADVICE}")));
        }

        // The grace period starts at the first sighting. The file's own time would not do, since
        // the restored backup may be older than the whole period.
        for checksum in self.unknown_files()? {
            self.database.note_stored(&checksum, now)?;
        }
        self.database.release_files(cutoff)?;

        // The records commit first, so that none names a deleted file after a crash.
        if !dry_run {
            transaction.commit()?;
            // Creating a staging folder clears those of killed processes.
            self.files.staging()?;
            // While this lock is held, nobody is between naming a file and recording it.
            transaction = self.database.begin_write()?;
        }

        let report = self.drop_released_files(dry_run)?;
        drop(transaction);
        Ok(report)
    }

    fn drop_released_files(&self, dry_run: bool) -> Result<GcReport, Error> {
        let mut report = GcReport::default();
        for checksum in self.unknown_files()? {
            if self.database.is_stored(&checksum)? {
                report.unknown_files += 1;
                continue;
            }

            let path = self.files.path(&checksum);
            report.files += 1;
            report.bytes += path.symlink_metadata().about(&path)?.len();
            if !dry_run {
                fs::remove_file(&path).about(&path)?;
            }
        }
        Ok(report)
    }

    /// Returns the files on disk that the database does not keep for any item.
    pub(super) fn unknown_files(&self) -> Result<Vec<Checksum>, Error> {
        let known: HashSet<Checksum> = self.database.files_of_items()?.into_iter().collect();
        Ok(self
            .files
            .on_disk()
            .filter(|checksum| !known.contains(checksum))
            .collect())
    }

    /// Refuses a database that has its tables but no collection, while the store has files.
    ///
    /// [`Store::open`] accepts that, because a killed first import leaves it too.
    pub(super) fn check_not_emptied(&self) -> Result<(), Error> {
        if self.database.collections()?.is_empty() && !self.files.is_empty() {
            return Err(self.database.lost());
        }
        Ok(())
    }
}
