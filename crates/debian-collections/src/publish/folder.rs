//! The suites that a folder holds already, and what a run does to those that it does not publish.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use artifact_transfer::{
    Error as TransferError, Marker, Record, RecordedFile, Role, Tree, TreePlan,
};
use artifact_types::RelativePath;
use walkdir::WalkDir;

use super::{old_ledger::Ledger, suite::Suite};
use crate::{Constraint, Error, error::About};

const OWNER_PREFIX: &str = "suite-";

/// Stands for a suite's slash in the name of its record. No suite's name has it.
const SLASH_IN_OWNER: &str = "@";

/// The suite of which a folder in `dists` is a second name.
pub(super) const ALIAS_FACT: &str = "alias of";

/// The name under which the retired files of an old ledger wait. No suite has an empty one.
const NO_SUITE: &str = "";

/// The archive that a suite was published with. It goes when it has left that.
pub(super) const ARCHIVE_FACT: &str = "archive";

/// The suites that the folder had without a record when it was adopted, separated by spaces.
pub(super) const UNRECORDED_FACT: &str = "unrecorded suites";

/// The records of a published folder.
pub(super) struct Folder {
    /// By the name of their suite.
    records: BTreeMap<String, Record>,
    /// Whether they include a ledger of release 0.1.0.
    pub(super) has_old_ledger: bool,
    /// The suites in `dists` that we did not publish, and that stay as they are.
    pub(super) unrecorded: BTreeSet<String>,
}

impl Folder {
    /// With `adopt`, a damaged record counts as none, and a suite without a record is no error.
    pub(super) fn read(tree: &Tree, adopt: bool) -> Result<Self, Error> {
        let ledger = Ledger::read(tree.output(), adopt)?;
        let mut folder = Self {
            records: BTreeMap::new(),
            has_old_ledger: ledger.is_some(),
            unrecorded: BTreeSet::new(),
        };

        for owner in tree.owners()? {
            if let Some(suite) = owner.strip_prefix(OWNER_PREFIX) {
                let suite = &suite.replace(SLASH_IN_OWNER, "/");
                folder
                    .records
                    .insert(suite.to_owned(), read_record(tree, suite, adopt)?);
            }
        }
        if let Some(ledger) = ledger {
            folder.take_over(&ledger, tree)?;
        }

        folder.unrecorded = folder.suites_without_record(tree.output());
        if !adopt && !folder.has_old_ledger {
            folder.check_none_is_lost(tree)?;
        }
        Ok(folder)
    }

    fn take_over(&mut self, ledger: &Ledger, tree: &Tree) -> Result<(), Error> {
        for (name, published) in &ledger.suites {
            let mut record = self.take_record(tree, name)?;
            if !record.exists() {
                record.adopt(published.files(tree.output()));
                record.root_indexes = published.index_paths().collect();
                if let Some(archive) = &published.archive {
                    record
                        .facts
                        .insert(ARCHIVE_FACT.to_owned(), archive.clone());
                }
            }
            self.records.insert(name.clone(), record);
        }

        let mut record = self.take_record(tree, NO_SUITE)?;
        record.adopt(ledger.retired_files());
        self.records.insert(NO_SUITE.to_owned(), record);
        Ok(())
    }

    /// Takes the record of `suite` out. It is empty if the suite is new here.
    pub(super) fn take_record(&mut self, tree: &Tree, suite: &str) -> Result<Record, Error> {
        match self.records.remove(suite) {
            Some(record) => Ok(record),
            None => read_record(tree, suite, false),
        }
    }

    fn suites_without_record(&self, output: &Path) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        let dists = output.join("dists");
        // A suite's name may have slashes. Links are not followed: they are the user's other names
        // for a suite.
        let entries = WalkDir::new(&dists).into_iter().filter_entry(|entry| {
            let name = entry.file_name().to_string_lossy();
            let holds_indexes =
                name.starts_with("binary-") || name == "source" || name == "by-hash";
            entry.depth() < 2 || !holds_indexes
        });

        for entry in entries.flatten() {
            let is_release = matches!(entry.file_name().to_str(), Some("Release" | "InRelease"));
            if entry.depth() < 2 || !is_release {
                continue;
            }
            let Ok(inside) = entry.path().strip_prefix(&dists) else {
                continue;
            };
            let Ok(path) = format!("dists/{}", inside.display()).parse::<RelativePath>() else {
                continue;
            };

            let mut records = self.records.values();
            let is_recorded = records.any(|record| record.get(&path).is_some());
            if !is_recorded {
                names.insert(inside.parent().unwrap_or(inside).display().to_string());
            }
        }
        names
    }

    /// Without its record, a suite's files would be overwritten or pruned unchecked.
    fn check_none_is_lost(&self, tree: &Tree) -> Result<(), Error> {
        let facts = self
            .records
            .values()
            .filter_map(|record| record.fact(UNRECORDED_FACT));
        let adopted: BTreeSet<&str> = facts.flat_map(str::split_whitespace).collect();

        for suite in &self.unrecorded {
            if !adopted.contains(suite.as_str()) {
                let record = read_record(tree, suite, false)?;
                return Err(Error::LostLedger {
                    ledger: record.path().under(tree.output()),
                });
            }
        }
        Ok(())
    }

    /// The name of each suite, with the files of the pool that its indexes name.
    pub(super) fn pools(
        &self,
    ) -> impl Iterator<Item = (&str, impl Iterator<Item = &RecordedFile>)> {
        self.records.iter().map(|(suite, record)| {
            let in_use = record.files().iter().filter(|file| is_in_use(file));
            (
                suite.as_str(),
                in_use.filter(|file| file.role == Role::Content),
            )
        })
    }

    /// Takes out the suites that have left `archive`, and those that only have retired files left.
    /// The records of the suites that are being published must have been taken out before.
    pub(super) fn take_departed(&mut self, archive: Option<&str>) -> Vec<Record> {
        let has_departed = |_: &String, record: &mut Record| {
            let has_left = archive.is_some() && record.fact(ARCHIVE_FACT) == archive;
            has_left || record.files().iter().all(|file| file.retired.is_some())
        };
        let departed = self.records.extract_if(.., has_departed);
        departed.map(|(_, record)| record).collect()
    }

    /// Returns whether `dists/NAME` may become a second name of a suite.
    pub(super) fn is_free_for_alias(&self, output: &Path, name: &str) -> bool {
        let is_suite = self.records.get(name).is_some_and(|record| {
            record.fact(ALIAS_FACT).is_none() && record.files().iter().any(is_in_use)
        });
        !is_suite
            && !self.unrecorded.contains(name)
            && !output.join("dists").join(name).is_symlink()
    }

    /// Takes out the second names of `suite` that are still there.
    pub(super) fn take_aliases_of(&mut self, suite: &str) -> Vec<Record> {
        let aliases = self
            .records
            .extract_if(.., |_, record| record.fact(ALIAS_FACT) == Some(suite));
        aliases.map(|(_, record)| record).collect()
    }

    /// Suites that are published one by one share the pool without an archive that minds it.
    pub(super) fn check_pool(&self, suite: &Suite) -> Result<(), Error> {
        for (other, record) in &self.records {
            for (path, file) in suite.pool() {
                let path: RelativePath = path.parse().about(Path::new(path))?;
                if let Some(theirs) = record.get(&path)
                    && is_in_use(theirs)
                    && theirs.sha256.as_ref() != Some(&file.checksum)
                {
                    return Err(Error::Refused {
                        collection: "the output folder".to_owned(),
                        item: format!("the suite {}", suite.name()),
                        constraint: Constraint::UniquePoolFile,
                        cause: format!(
                            "{path} is another file in the suite {other}, which is published there"
                        ),
                    });
                }
            }
        }
        Ok(())
    }

    /// The remaining suites that only the old ledger knows, each with a plan that leaves it as it is.
    pub(super) fn into_unmigrated(self) -> Vec<(Record, TreePlan)> {
        let mut unmigrated = Vec::new();
        for record in self.records.into_values() {
            if self.has_old_ledger && !record.exists() {
                let plan = plan_to_keep(&record);
                unmigrated.push((record, plan));
            }
        }
        unmigrated
    }
}

/// A path that an unfinished run has only claimed is in no index.
fn is_in_use(file: &RecordedFile) -> bool {
    file.retired.is_none() && file.sha256.is_some()
}

fn read_record(tree: &Tree, suite: &str, adopt: bool) -> Result<Record, Error> {
    let owner = format!("{OWNER_PREFIX}{}", suite.replace('/', SLASH_IN_OWNER));
    match tree.record(&owner) {
        Ok(record) => Ok(record),
        Err(TransferError::DamagedRecord { .. }) if adopt => Ok(tree.start_over(&owner)?),
        Err(TransferError::DamagedRecord { path, cause, .. }) => {
            Err(Error::damaged_record(&path, cause))
        }
        Err(TransferError::NewerRecord {
            path, found, known, ..
        }) => Err(Error::NewerFormat {
            name: path.display().to_string(),
            found: found.try_into().unwrap_or(i64::MAX),
            known: known.try_into().unwrap_or(i64::MAX),
        }),
        Err(error) => Err(error.into()),
    }
}

fn plan_to_keep(record: &Record) -> TreePlan {
    let mut plan = TreePlan::default();
    for file in record.files() {
        plan.keep(file.path.clone());
    }
    for path in &record.root_indexes {
        if let Some(file) = record.get(path)
            && file.role == Role::RootIndex
        {
            plan.set_role(path, Role::RootIndex);
        }
    }
    if let Some(last) = plan.root_indexes().last() {
        plan.add_marker(Marker::new(last.clone()));
    }
    for (name, value) in &record.facts {
        plan.set_fact(name, value);
    }
    plan
}
