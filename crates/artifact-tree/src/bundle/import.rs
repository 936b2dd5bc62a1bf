//! Makes a folder equal to the trees of a bundle.
//!
//! The whole bundle is one update of one owner. Every file waits for the commit, so a bundle that
//! turns out to be damaged leaves the folder as it was.

use std::{
    collections::{BTreeMap, HashSet},
    path::Path,
    time::Duration,
};

use artifact_transfer::{
    AUTOMATIC_WORKERS, Checksum, Client, Expected, FailedFile, Item, Origin, Record, RelativePath,
    Role, Source, Tree, TreePlan, Update, UpdateOptions,
};
use openpgp_signing::Keyring;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    now,
    reader::{Bundle, parse_manifest},
};
use crate::{Error, Manifest, ManifestFile, inventory::IMPORT_OWNER};

/// The [`trees`](Manifest::trees) of the last bundle, as JSON.
const TREES_FACT: &str = "trees";

/// How a bundle is imported.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// If it is given, the bundle must be signed by one of its keys.
    pub keyring: Option<Keyring>,
    /// Whether a bundle may be older than the last one that was imported.
    pub allow_rollback: bool,
    /// Whether a bundle may replace quite other trees that were imported into the folder.
    pub force: bool,
    /// Whether nothing is written. The bundle is still verified in full.
    pub dry_run: bool,
}

impl ImportOptions {
    /// Sets [`keyring`](Self::keyring).
    #[must_use]
    pub fn with_keyring(mut self, keyring: impl Into<Option<Keyring>>) -> Self {
        self.keyring = keyring.into();
        self
    }

    /// Sets [`allow_rollback`](Self::allow_rollback).
    #[must_use]
    pub fn with_allow_rollback(mut self, allow_rollback: bool) -> Self {
        self.allow_rollback = allow_rollback;
        self
    }

    /// Sets [`force`](Self::force).
    #[must_use]
    pub fn with_force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Sets [`dry_run`](Self::dry_run).
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }
}

/// What importing did, or would do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct ImportReport {
    /// The ID of the trees' state, which is the one that exporting reported.
    pub id: String,
    /// The number of files that are new or changed.
    pub written: u64,
    /// The size of those files, in bytes.
    pub written_bytes: u64,
    /// The number of files that were right already.
    pub unchanged: u64,
    /// The number of files of earlier bundles that were deleted.
    pub pruned: u64,
    /// Whether a key of the keyring has signed the bundle.
    pub is_signature_checked: bool,
}

/// Makes `folder` equal to the folder that `bundle` was exported from. Files of earlier bundles that
/// this one lacks are deleted, and all other files stay.
///
/// # Errors
///
/// None of these changes the folder:
///
/// - [`Error::BadBundle`] if any byte of the bundle is wrong.
/// - [`Error::Unsigned`] or [`Error::Signature`] if no key of the keyring has signed it.
/// - [`Error::MissingBase`] if it is a difference, and the folder lacks what it leaves out.
/// - [`Error::OlderBundle`] or [`Error::OtherTree`] if it does not follow the last one.
///
/// It fails with [`Error::Transfer`] if the folder cannot be written, or the client is cancelled.
pub fn import(
    bundle: &Path,
    folder: &Path,
    options: &ImportOptions,
    client: &Client,
) -> Result<ImportReport, Error> {
    let bundle = Bundle::open(bundle)?;
    check_signature(&bundle, options.keyring.as_ref(), client)?;
    let manifest = parse_manifest(&bundle.manifest_bytes, &bundle.path)?;

    let tree = if options.dry_run {
        Tree::without_lock(folder, client)
    } else {
        Tree::lock(folder, client)?
    };
    let record = tree.record(IMPORT_OWNER)?;
    check_follows(&record, &manifest, &bundle, options)?;

    let import = Import {
        bundle: &bundle,
        manifest: &manifest,
        folder,
    };
    // The bundle says what the trees have, and its source has waited out the grace periods.
    let update_options = UpdateOptions::default()
        .with_all_or_nothing(true)
        .with_prune(true)
        .with_force(true)
        .with_index_grace(Duration::ZERO);
    let plan = import.plan(&record)?;
    let mut update = Update::new(&tree, record, plan, &update_options);
    import.check_base_is_there(&update)?;

    if !options.dry_run
        && let Some(failed) = update.fetch()?.into_iter().next()
    {
        return Err(import.explain(failed));
    }
    import.verify_unread_contents(&update, client)?;

    let summary = if options.dry_run {
        Update::preview(&[update])?.remove(0)
    } else {
        update.commit()?
    };
    Ok(ImportReport {
        id: manifest.id(),
        written: summary.fetched,
        written_bytes: summary.fetched_bytes,
        unchanged: summary.unchanged,
        pruned: summary.pruned,
        is_signature_checked: options.keyring.is_some(),
    })
}

fn check_signature(
    bundle: &Bundle,
    keyring: Option<&Keyring>,
    client: &Client,
) -> Result<(), Error> {
    let path = bundle.path.clone();
    match (keyring, &bundle.signature) {
        (Some(keyring), Some(signature)) => keyring
            .verify_detached(&bundle.manifest_bytes, signature, now())
            .map_err(|cause| Error::Signature {
                bundle: path,
                cause,
            }),
        (Some(_), None) => Err(Error::Unsigned { bundle: path }),
        (None, Some(_)) => {
            client.warn(format_args!(
                "{} is signed, and without a keyring that is not checked",
                path.display()
            ));
            Ok(())
        }
        (None, None) => Ok(()),
    }
}

/// An old bundle keeps its good signature, and would take back the fixes that came after it.
fn check_follows(
    record: &Record,
    manifest: &Manifest,
    bundle: &Bundle,
    options: &ImportOptions,
) -> Result<(), Error> {
    if options.force {
        return Ok(());
    }
    // The first import into a folder has nothing to follow.
    let Some(imported) = imported_trees(record) else {
        return Ok(());
    };
    let bundle = bundle.path.clone();

    let shares_a_tree = imported
        .keys()
        .any(|path| manifest.trees.contains_key(path));
    if !shares_a_tree {
        return Err(Error::OtherTree { bundle });
    }
    if options.allow_rollback {
        return Ok(());
    }

    // A tree that the bundle lacks, and that is newer than all of its own, did not exist yet.
    let newest = manifest.trees.values().max();
    for (record, committed) in imported {
        let offered = manifest.trees.get(&record).or(newest);
        if offered.is_some_and(|offered| *offered < committed) {
            return Err(Error::OlderBundle { bundle, record });
        }
    }
    Ok(())
}

/// Returns the [`trees`](Manifest::trees) of the last bundle that was imported.
fn imported_trees(record: &Record) -> Option<BTreeMap<RelativePath, u64>> {
    serde_json::from_str(record.fact(TREES_FACT)?).ok()
}

struct Import<'a> {
    bundle: &'a Bundle,
    manifest: &'a Manifest,
    folder: &'a Path,
}

impl Import<'_> {
    fn plan(&self, record: &Record) -> Result<TreePlan, Error> {
        let mut plan = TreePlan::default();

        let mut records = Vec::new();
        for file in &self.manifest.files {
            if file.is_record() {
                records.push(file);
                continue;
            }

            // Root indexes get their role below, since they need it in the manifest's order.
            let role = match file.role {
                Role::NamedIndex => Role::NamedIndex,
                _ => Role::Content,
            };
            plan.add(self.item_for(file), role)
                .map_err(|error| self.bundle.damaged(error))?;
        }

        for path in &self.manifest.root_indexes {
            plan.set_role(path, Role::RootIndex);
        }
        for file in records {
            // It would take the place of the record that this import writes.
            if file.path == record.path() {
                let cause = format!("{} is no record of a tree", file.path);
                return Err(self.bundle.damaged(cause));
            }
            plan.add_copy_of_record(self.item_for(file))?;
        }
        for marker in &self.manifest.markers {
            plan.add_marker(marker.clone());
        }

        let trees = serde_json::to_string(&self.manifest.trees)
            .map_err(|error| self.bundle.damaged(error))?;
        plan.set_fact(TREES_FACT, trees);
        Ok(plan)
    }

    /// What a difference leaves out has to be in the folder, under this name or another.
    fn item_for(&self, file: &ManifestFile) -> Item {
        let packed = self.bundle.content(&file.sha256, file.path.as_str());
        let mut source = packed.unwrap_or_else(|| Source::path(file.path.under(self.folder)));
        if let Some(time) = file.modified_time() {
            source = source.with_modified(time);
        }
        Item::new(file.path.clone(), source, file.expected())
    }

    /// Finds a missing base before hours of copying. The fetch then verifies what this has found.
    fn check_base_is_there(&self, update: &Update) -> Result<(), Error> {
        let recorded = update.earlier().files().iter();
        let at_hand: HashSet<&Checksum> =
            recorded.filter_map(|file| file.sha256.as_ref()).collect();

        for item in update.pending() {
            let Some(sha256) = &item.expected.checksum else {
                continue;
            };
            if self.bundle.contents.contains_key(sha256) || at_hand.contains(sha256) {
                continue;
            }

            // The folder may be a copy that was made by other means.
            let found = item.path.under(self.folder).metadata();
            if found.ok().map(|found| found.len()) != item.expected.size {
                return Err(self.lacks(item.path.clone()));
            }
        }
        Ok(())
    }

    fn lacks(&self, path: RelativePath) -> Error {
        match &self.manifest.base {
            Some(base) => Error::MissingBase {
                bundle: self.bundle.path.clone(),
                base: base.id.clone(),
                path,
            },
            None => self
                .bundle
                .damaged(format_args!("it lacks the content of {path}")),
        }
    }

    fn explain(&self, failed: FailedFile) -> Error {
        if !failed.error.is_mismatch() && !failed.error.is_not_found() {
            return failed.error.into();
        }

        let file = self.manifest.get(&failed.path);
        if file.is_some_and(|file| self.bundle.contents.contains_key(&file.sha256)) {
            return self.bundle.damaged(failed.error);
        }
        self.lacks(failed.path)
    }

    /// The folder may have had some files already. A bundle that is wrong in those is still refused,
    /// since the next site would need them.
    fn verify_unread_contents(&self, update: &Update, client: &Client) -> Result<(), Error> {
        let mut unread: HashSet<&Checksum> = self.bundle.contents.keys().collect();
        for file in &self.manifest.files {
            let placed = update.placed(&file.path);
            if placed.is_some_and(|placed| placed.origin == Origin::Fetched) {
                unread.remove(&file.sha256);
            }
        }

        let mut checks: Vec<(Source, Expected)> = Vec::new();
        for file in &self.manifest.files {
            if unread.remove(&file.sha256)
                && let Some(source) = self.bundle.content(&file.sha256, file.path.as_str())
            {
                checks.push((source, file.expected()));
            }
        }
        if let Some(stray) = unread.iter().next() {
            return Err(self.bundle.damaged(format_args!(
                "its manifest does not list the content {stray}"
            )));
        }
        if checks.is_empty() {
            return Ok(());
        }

        let results = client.measure_all(&checks, AUTOMATIC_WORKERS, |(source, expected)| {
            (source, expected)
        });
        client.check_cancelled()?;
        for result in results {
            result.map_err(|error| self.bundle.damaged(error))?;
        }
        Ok(())
    }
}
