//! Says which files each suite, and each other name of a suite, is to have in the output.

use std::{collections::HashSet, path::Path};

use apt_format::SuiteFile;
use artifact_transfer::{Expected, Item, Marker, Record, Role, Source, Tree, TreePlan};
use artifact_types::RelativePath;

use super::{
    folder::{ALIAS_FACT, ARCHIVE_FACT, Folder, UNRECORDED_FACT},
    suite::Suite,
};
use crate::{Category, CollectionName, Error, Store, error::About};

impl Store {
    /// Returns each record that the run replaces, with the plan that replaces it.
    pub(super) fn plan_folder(
        &self,
        name: &CollectionName,
        suites: &[Suite],
        indexes: Vec<Vec<SuiteFile>>,
        mut folder: Folder,
        tree: &Tree,
    ) -> Result<Vec<(Record, TreePlan)>, Error> {
        let archive = match name.category() {
            Category::Archive => Some(name.name()),
            _ => None,
        };
        for suite in suites {
            folder.unrecorded.remove(suite.name());
        }
        let unrecorded = Vec::from_iter(folder.unrecorded.iter().cloned()).join(" ");

        let mut plans = Vec::new();
        let mut taken_names: HashSet<&str> = suites.iter().map(Suite::name).collect();
        for (suite, indexes) in suites.iter().zip(indexes) {
            let record = folder.take_record(tree, suite.name())?;
            let archive = archive.or(record.fact(ARCHIVE_FACT));

            for alias in suite.collection.distribution_names() {
                if CollectionName::new(alias, Category::Suite).is_ok()
                    && folder.is_free_for_alias(tree.output(), alias)
                    && taken_names.insert(alias)
                {
                    let plan = plan_alias(suite.name(), alias, archive, &indexes)?;
                    plans.push((folder.take_record(tree, alias)?, plan));
                }
            }

            let mut plan = self.plan_suite(suite, indexes)?;
            if let Some(archive) = archive {
                plan.set_fact(ARCHIVE_FACT, archive);
            }
            if !unrecorded.is_empty() {
                plan.set_fact(UNRECORDED_FACT, &unrecorded);
            }
            plans.push((record, plan));
        }

        let mut stale = folder.take_departed(archive);
        for suite in suites {
            stale.extend(folder.take_aliases_of(suite.name()));
        }
        for record in stale {
            plans.push((record, TreePlan::default()));
        }
        for suite in suites {
            folder.check_pool(suite)?;
        }
        plans.extend(folder.into_unmigrated());
        Ok(plans)
    }

    fn plan_suite(&self, suite: &Suite, indexes: Vec<SuiteFile>) -> Result<TreePlan, Error> {
        let mut plan = TreePlan::default();
        for (path, file) in suite.pool() {
            let path = path.parse().about(Path::new(path))?;
            let source = Source::path(self.files.path(&file.checksum));
            let expected = Expected::new(Some(file.size), Some(file.checksum.clone()));
            plan.add(Item::new(path, source, expected), Role::Content)?;
        }

        add_indexes(&mut plan, indexes)?;
        Ok(plan)
    }
}

fn add_indexes(plan: &mut TreePlan, indexes: Vec<SuiteFile>) -> Result<(), Error> {
    for index in indexes {
        let source = Source::bytes(index.path.as_str(), index.bytes);
        let expected = Expected::new(Some(index.listed.size), Some(index.listed.checksum));
        let named = Item::new(index.path, source, expected);
        if let Some(path) = index.by_hash {
            let mut by_hash = named.clone();
            by_hash.path = path;
            plan.add(by_hash, Role::NamedIndex)?;
        }
        plan.add(named, Role::RootIndex)?;
    }

    if let Some(last) = plan.root_indexes().last() {
        plan.add_marker(Marker::new(last.clone()));
    }
    Ok(())
}

/// Plans a copy of a suite's indexes under its other name. A link would not survive a bucket.
fn plan_alias(
    suite: &str,
    alias: &str,
    archive: Option<&str>,
    indexes: &[SuiteFile],
) -> Result<TreePlan, Error> {
    let moved = |path: &RelativePath| {
        let text =
            path.as_str()
                .replacen(&format!("dists/{suite}/"), &format!("dists/{alias}/"), 1);
        text.parse::<RelativePath>().about(Path::new(&text))
    };
    let mut copies = indexes.to_vec();
    for copy in &mut copies {
        copy.path = moved(&copy.path)?;
        copy.by_hash = copy.by_hash.as_ref().map(moved).transpose()?;
    }

    let mut plan = TreePlan::default();
    add_indexes(&mut plan, copies)?;
    plan.set_fact(ALIAS_FACT, suite);
    if let Some(archive) = archive {
        plan.set_fact(ARCHIVE_FACT, archive);
    }
    Ok(plan)
}

/// An old signature or `Release` would lead clients to a state that is gone, so it gets no grace
/// period. Returns how many files that removes.
pub(super) fn supersede_old_indexes(record: &Record, plan: &mut TreePlan) -> usize {
    let mut count = 0;
    for file in record.files() {
        if file.role == Role::RootIndex && plan.role_of(&file.path) != Role::RootIndex {
            plan.supersede(file.path.clone());
            count += 1;
        }
    }
    count
}
