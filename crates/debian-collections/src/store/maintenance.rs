//! Verifying a store, and dropping the files that it no longer needs.

use std::collections::{HashMap, HashSet};

use artifact_types::{Algorithm, Checksum};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Serialize;
use walkdir::WalkDir;

use super::{Store, constraints::Scope, files, query};
use crate::{Category, Error, Time, error::About};

/// What verifying a store found.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CheckReport {
    /// The number of active items.
    pub items: usize,
    /// The number of files that were hashed.
    pub files: usize,
    /// All that is wrong.
    pub problems: Vec<String>,
}

/// What was dropped from a store, or would be.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct GcReport {
    /// The number of files.
    pub files: u64,
    /// Their size.
    pub bytes: u64,
}

impl Store {
    /// Checks the database, every constraint, and the checksum of every file.
    pub fn check(&self) -> Result<CheckReport, Error> {
        let (mut report, mut owners) = (CheckReport::default(), HashMap::new());
        let stored = self.database.reading(|| {
            report.problems = self.database.faults()?;
            for collection in self.collections()? {
                let (items, mut names) = (
                    query::items(&self.database, &collection, None)?,
                    HashSet::new(),
                );
                let is_suite = collection.name.category() == Category::Suite;
                let scopes = if is_suite {
                    Scope::all_around(&self.database, collection)?
                } else {
                    Vec::new()
                };
                for item in &items {
                    let verdicts = scopes
                        .iter()
                        .map(|scope| scope.admit(&self.database, item))
                        .chain([files::check_stored(item)]);
                    report.problems.extend(
                        verdicts
                            .filter_map(Result::err)
                            .map(|error| error.to_string()),
                    );
                    report.problems.extend(
                        (!names.insert(&item.name))
                            .then(|| format!("{} is active twice", item.full_name())),
                    );
                    owners.extend(
                        item.files
                            .iter()
                            .map(|file| (file.checksum.clone(), item.full_name())),
                    );
                }
                report.items += items.len();
            }
            self.database.stored_files()
        })?;
        let files = &self.files;
        let bad: Vec<_> = stored
            .par_iter()
            .filter_map(|checksum| Some((checksum, files.verify(checksum).err()?)))
            .collect();
        for (checksum, error) in bad {
            // Hashing holds no lock, so gc may have dropped it meanwhile.
            if self.database.is_stored(checksum)? {
                report.problems.push(format!(
                    "{}: {error}",
                    owners
                        .get(checksum)
                        .map_or("a removed item", String::as_str)
                ));
            }
        }
        report.files = stored.len();
        Ok(report)
    }

    /// Drops the files whose every item was removed by `time`, and what killed processes have left. All records stay.
    pub fn gc(&self, time: Time, dry_run: bool) -> Result<GcReport, Error> {
        let mut writing = self.database.writing()?;
        self.database.release_files(time)?;
        if !dry_run {
            writing.commit()?;
            self.files.staging()?;
            // While this lock is held, nobody is between naming a file and recording it.
            writing = self.database.writing()?;
        }
        let (stored, mut report): (HashSet<Checksum>, _) = (
            self.database.stored_files()?.into_iter().collect(),
            GcReport::default(),
        );
        for entry in WalkDir::new(&self.files.root)
            .min_depth(2)
            .max_depth(2)
            .into_iter()
            .flatten()
        {
            let checksum = entry
                .file_name()
                .to_str()
                .and_then(|name| Checksum::from_hex(Algorithm::Sha256, name).ok());
            if checksum.is_some_and(|checksum| {
                !stored.contains(&checksum) && self.files.path(&checksum) == entry.path()
            }) {
                report.files += 1;
                report.bytes += entry.metadata().about(entry.path())?.len();
                if !dry_run {
                    std::fs::remove_file(entry.path()).about(entry.path())?;
                }
            }
        }
        drop(writing);
        Ok(report)
    }
}
