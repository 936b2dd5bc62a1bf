//! Tells what a plan would fetch and delete, and how much that is.

use std::{
    borrow::Borrow,
    collections::{BTreeSet, HashMap},
    mem,
    path::PathBuf,
    slice,
};

use artifact_transfer::{Client, Item, Plan, Record, Tree, Update, parallel_map};
use artifact_types::{Algorithm, RelativePath};

use super::{
    owners::{COMPOSE_OWNER, TOP_OWNER},
    plan::LocalizePlan,
};
use crate::{
    error::Error,
    file_size::{Answer, ask_for_size},
    paths::{COMPOSE_FOLDER, SIGNED_LIST, is_package, metadata_path},
    report::{PlanReport, PlannedFile},
};

const THREADS: usize = 32;

/// Packages lack a size only where there is no repodata. Asking for more than these would take as
/// long as fetching them.
const MAX_PACKAGES_ASKED_FOR: usize = 2000;

/// `compose/` or the folder above it, as the dry run sees it.
struct Folder {
    root: PathBuf,
    /// What leads there from `compose/`.
    prefix: &'static str,
    record: Option<Record>,
    answers: HashMap<RelativePath, Answer>,
}

impl LocalizePlan {
    /// Lists what [`execute`](Self::execute) would fetch.
    ///
    /// The source is asked for each size that no index states, such as that of a boot image.
    pub fn report(&self) -> PlanReport {
        let inventory = &self.inventory;
        let [compose, top] = self.folders();

        let mut files = compose.describe(inventory.plan.items());
        files.extend(top.describe(inventory.beside.items()));
        self.sum_up(files)
    }

    /// Does [`report`](Self::report), frees the plan on the way, and tells what pruning would delete.
    pub(super) fn into_report(mut self) -> Result<PlanReport, Error> {
        let [compose, top] = self.folders();
        let pruned = self.files_to_prune(&compose, &top)?;

        let mut files = compose.describe(mem::take(&mut self.inventory.plan).into_items());
        files.extend(top.describe(self.inventory.beside.items()));
        self.loaded.client.check_cancelled()?;
        Ok(PlanReport {
            pruned,
            ..self.sum_up(files)
        })
    }

    fn folders(&self) -> [Folder; 2] {
        let client = &self.loaded.client;
        let tree = Tree::without_lock(&self.output, client);

        let compose = Folder {
            root: self.output.join(COMPOSE_FOLDER),
            prefix: "",
            record: tree.record(COMPOSE_OWNER).ok(),
            answers: ask_for_sizes(client, &self.inventory.plan),
        };
        let top = Folder {
            root: self.output.clone(),
            prefix: "../",
            record: tree.record(TOP_OWNER).ok(),
            answers: ask_for_sizes(client, &self.inventory.beside),
        };
        [compose, top]
    }

    fn sum_up(&self, mut files: Vec<PlannedFile>) -> PlanReport {
        files.sort_unstable_by(|left, right| left.path.cmp(&right.path));
        let mut report = PlanReport {
            files,
            bytes: 0,
            errors: self.inventory.failures.clone(),
            present_bytes: 0,
            unlisted: self.inventory.search.clone(),
            pruned: Vec::new(),
        };

        for file in &report.files {
            let total = if file.present {
                &mut report.present_bytes
            } else {
                &mut report.bytes
            };
            *total = total.saturating_add(file.size.unwrap_or(0));

            let is_beside = file.path.starts_with("../");
            if is_beside || self.inventory.unlisted.contains(file.path.as_str()) {
                report.unlisted.files += 1;
            }
        }
        report
    }

    fn files_to_prune(&mut self, compose: &Folder, top: &Folder) -> Result<Vec<String>, Error> {
        if !self.options.prune || !self.inventory.failures.is_empty() {
            return Ok(Vec::new());
        }

        // The updates take the plans, which the report still needs.
        let plan = self.inventory.plan.clone();
        let beside = self.inventory.beside.clone();
        let tree = Tree::without_lock(&self.output, &self.loaded.client);
        let mut updates = self.start_updates(&tree, true)?;
        self.inventory.plan = plan;
        self.inventory.beside = beside;

        // What a real run generates is in no plan, and stays all the same.
        for (path, _) in self.missing_treeinfos(&mut updates.compose)? {
            updates.kept.insert(path);
        }
        updates.kept.extend(SIGNED_LIST.parse());
        for kind in self.loaded.compose.kinds() {
            updates.kept.insert(metadata_path(kind)?);
        }

        // This refuses as the real run would, if most of the tree were to go.
        Update::preview(slice::from_ref(&updates.compose))?;

        let mut pruned = compose.unwanted_files(&updates.compose, &updates.kept);
        if let Some(update) = &updates.top {
            pruned.extend(top.unwanted_files(update, &updates.kept_beside));
        }
        Ok(pruned)
    }
}

impl Folder {
    /// Lists the files of earlier runs that are there, and are neither planned nor `kept`.
    fn unwanted_files(&self, update: &Update, kept: &BTreeSet<RelativePath>) -> Vec<String> {
        let mut unwanted = Vec::new();
        for file in update.earlier().files() {
            let path = &file.path;
            let is_absent_at_source = matches!(self.answers.get(path), Some(Answer::Absent));
            let is_planned = update.plan().files().get(path).is_some() && !is_absent_at_source;

            if !is_planned && !kept.contains(path) && path.under(&self.root).is_file() {
                unwanted.push([self.prefix, path.as_str()].concat());
            }
        }
        unwanted
    }

    fn describe(&self, items: impl IntoIterator<Item = impl Borrow<Item>>) -> Vec<PlannedFile> {
        let items = items.into_iter();
        let has_files = self.root.is_dir();

        let mut files = Vec::with_capacity(items.size_hint().0);
        for item in items {
            let item = item.borrow();
            let size = match self.answers.get(&item.path) {
                Some(Answer::Size(size)) => Some(*size),
                Some(Answer::Absent) if item.is_optional => continue,
                _ => item.expected.size,
            };

            files.push(PlannedFile {
                path: [self.prefix, item.path.as_str()].concat(),
                source: item.source.to_string(),
                size,
                checksum: item.expected.checksum.as_ref().map(ToString::to_string),
                optional: item.is_optional,
                present: has_files && self.has(item, size),
            });
        }
        files
    }

    /// Goes by the size, and by the checksum where the record has it. Nothing is hashed.
    fn has(&self, item: &Item, size: Option<u64>) -> bool {
        let recorded = self
            .record
            .as_ref()
            .and_then(|record| record.get(&item.path)?.sha256.as_ref());
        if let Some(recorded) = recorded
            && let Some(stated) = &item.expected.checksum
            && stated.algorithm() == Algorithm::Sha256
            && stated != recorded
        {
            return false;
        }

        let there = item.path.under(&self.root).metadata();
        there.is_ok_and(|there| there.is_file() && Some(there.len()) == size)
    }
}

fn ask_for_sizes(client: &Client, plan: &Plan) -> HashMap<RelativePath, Answer> {
    let mut items: Vec<&Item> = plan
        .items()
        .iter()
        .filter(|item| item.expected.size.is_none())
        .collect();
    if items.iter().filter(|item| is_package(&item.path)).count() > MAX_PACKAGES_ASKED_FOR {
        items.retain(|item| !is_package(&item.path));
    }

    let answers = parallel_map(&items, THREADS, |item| {
        (item.path.clone(), ask_for_size(client, item))
    });
    answers.into_iter().collect()
}
