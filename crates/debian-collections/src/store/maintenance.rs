//! Verifies a store, and drops the files that it no longer needs.
//!
//! A file that the database does not know may be left from a killed process. It may also be the
//! only copy of a package that was added after the backup from which the database was restored.
//! The two look the same, so gc notes when it first saw such a file, and treats it as removed then.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    fmt, fs,
    time::Duration,
};

use artifact_types::{Checksum, ErrorKind};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Store, constraints::Scope, database::RESTORE_ADVICE, files, suspects::suspects};
use crate::{Collection, Constraint, Error, Item, Time, error::About};

/// The result of verifying a store.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use = "the store may have problems"]
pub struct CheckReport {
    /// The number of active items.
    pub items: usize,
    /// The number of files that were hashed.
    pub files: usize,
    /// Everything that is wrong. It is empty for a sound store.
    pub problems: Vec<String>,
    /// The kind of each problem, in the same order. It is left out of the JSON when there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub problem_kinds: Vec<ErrorKind>,
    /// The number of files that belong to no item, as after a crash or a restored database.
    /// It is left out of the JSON when there are none.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub unknown_files: usize,
}

impl CheckReport {
    /// Returns the report of a sound store.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unsound`] if there is a problem.
    pub fn into_result(self) -> Result<Self, Error> {
        if self.problems.is_empty() {
            return Ok(self);
        }
        Err(Error::Unsound {
            kind: self.problem_kinds.first().copied().unwrap_or_default(),
            problems: self.problems,
        })
    }

    fn add_problem(&mut self, kind: ErrorKind, problem: impl fmt::Display) {
        self.problems.push(problem.to_string());
        self.problem_kinds.push(kind);
    }
}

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

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Store {
    /// Checks the database, every constraint, and the checksum of every file.
    ///
    /// # Errors
    ///
    /// Fails only if the database cannot be read. Other faults are listed in the report.
    pub fn check(&self) -> Result<CheckReport, Error> {
        let mut report = CheckReport::default();
        let mut item_names = HashMap::new();

        // Each step reads on its own, so that writers get their turns in between.
        for problem in self.database.integrity_problems()? {
            report.add_problem(ErrorKind::Io, problem);
        }
        if let Err(error) = self.check_not_emptied() {
            report.add_problem(error.kind(), error);
        }

        let collections = self.database.collections()?;
        let mut items = HashMap::new();
        for collection in &collections {
            let every_item = self.database.every_item(collection)?;
            check_items(&every_item, &mut report, &mut item_names);
            items.insert(collection.id, every_item);
        }
        for collection in collections {
            self.check_constraints(collection, &items, &mut report)?;
        }

        report.unknown_files = self.unknown_files()?.len();
        self.check_files(&item_names, &mut report)?;
        Ok(report)
    }

    /// Hashes the stored files. `item_names` tells whose they are.
    fn check_files(
        &self,
        item_names: &HashMap<Checksum, String>,
        report: &mut CheckReport,
    ) -> Result<(), Error> {
        let stored = self.database.files_of_items()?;

        let files = &self.files;
        let results: Vec<_> = stored
            .par_iter()
            .map(|checksum| files.verify(checksum))
            .collect();
        for (checksum, result) in stored.iter().zip(results) {
            // Hashing holds no lock, so gc may have dropped the file meanwhile.
            if let Err(error) = result
                && self.database.is_stored(checksum)?
            {
                let item = item_names
                    .get(checksum)
                    .map_or("a removed item", String::as_str);
                report.add_problem(error.kind(), format_args!("{item}: {error}"));
            }
        }

        report.files = stored.len();
        Ok(())
    }

    /// `items` has all items that each collection has had, by its id.
    fn check_constraints(
        &self,
        collection: Collection,
        items: &HashMap<i64, Vec<Item>>,
        report: &mut CheckReport,
    ) -> Result<(), Error> {
        // What was reused while that was allowed is no fault.
        let revisions = self.database.revisions(&collection)?;
        let allowed_reuse = revisions
            .iter()
            .any(|revision| revision.old_data.may_reuse_versions);

        let scope = self
            .database
            .reading(|| Scope::of(&self.database, collection))?;
        let suites: BTreeSet<i64> = scope.suites().map(|suite| suite.id).collect();
        let members: Vec<&Item> = suites
            .iter()
            .filter_map(|id| items.get(id))
            .flatten()
            .collect();

        for item in suspects(&members) {
            let outcome = self.database.reading(|| {
                // A writer may have removed it since it was read.
                if scope.has_now(item) && self.database.is_active(item)? {
                    scope.check(&self.database, item)?;
                }
                Ok(())
            });
            match outcome {
                Err(Error::Refused {
                    constraint: Constraint::NoVersionReuse,
                    ..
                }) if allowed_reuse => {}
                Err(error) => report.add_problem(error.kind(), error),
                Ok(()) => {}
            }
        }
        Ok(())
    }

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
    fn unknown_files(&self) -> Result<Vec<Checksum>, Error> {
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
    fn check_not_emptied(&self) -> Result<(), Error> {
        if self.database.collections()?.is_empty() && !self.files.is_empty() {
            return Err(self.database.lost());
        }
        Ok(())
    }
}

/// Checks the active items of a collection, and notes in `item_names` whose files they are.
fn check_items(
    items: &[Item],
    report: &mut CheckReport,
    item_names: &mut HashMap<Checksum, String>,
) {
    let mut seen = HashSet::new();
    for item in items.iter().filter(|item| item.removed.is_none()) {
        report.items += 1;
        if let Err(error) = files::check_stored(item) {
            report.add_problem(error.kind(), error);
        }
        if !seen.insert(&item.name) {
            report.add_problem(
                ErrorKind::Conflict,
                format_args!("{} is active twice", item.full_name()),
            );
        }
        for file in &item.files {
            item_names.insert(file.checksum.clone(), item.full_name());
        }
    }
}
