//! Verifies a store: its database, its constraints and its files.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    fmt,
};

use artifact_types::{Checksum, ErrorKind};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Store, constraints::Scope, files, gc::is_zero, suspects::suspects};
use crate::{Collection, Constraint, Error, Item};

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
