//! Says what the output must hold, in the terms of the tree layer: what each file is to clients, and
//! which files of earlier runs stay although this one does not bring them.

use std::{collections::BTreeSet, fs, mem, time::Duration};

use artifact_transfer::{Marker, Record, Role, Tree, TreePlan, Update, UpdateOptions};
use artifact_types::{Algorithm, Checksum, RelativePath};
use productmd_model::DocumentKind;

use super::{
    owners::{TOP_OWNER, record_of, role_of},
    plan::LocalizePlan,
};
use crate::{
    earlier::ComposeMatch,
    error::Error,
    paths::{COMPOSE_FOLDER, COMPOSE_ID, PUNGI_FOLDERS, SIGNED_LIST, metadata_path, path_in},
    status,
};

/// The fact of a record that lists the files which no metadata names, one on each line.
const UNLISTED_FACT: &str = "unlisted";

/// The work for `compose/`, and for the files beside it.
pub(super) struct Updates {
    pub(super) compose: Update,
    /// This is `None` if the folder above `compose/` is none of this run's business.
    pub(super) top: Option<Update>,
    /// The files of earlier runs that stay in use.
    pub(super) kept: BTreeSet<RelativePath>,
    pub(super) kept_beside: BTreeSet<RelativePath>,
}

impl LocalizePlan {
    /// Moves the files of the inventory into the updates.
    pub(super) fn start_updates(&mut self, tree: &Tree, may_prune: bool) -> Result<Updates, Error> {
        let record = record_of(tree)?;
        let options = self.update_options(&record, may_prune);
        if self.options.update {
            self.give_indexes_their_checksums();
        }

        let folder = path_in(&RelativePath::root(), COMPOSE_FOLDER)?;
        let mut plan = TreePlan::with_files(folder, mem::take(&mut self.inventory.plan))?;
        let kept = self.keep_earlier_files(&mut plan, &record);
        self.set_roles(&mut plan, &record, &kept)?;

        let mut kept_beside = BTreeSet::new();
        Ok(Updates {
            top: self.start_top_update(tree, &options, &mut kept_beside)?,
            kept_beside,
            compose: Update::new(tree, record, plan, &options),
            kept,
        })
    }

    fn update_options(&self, record: &Record, may_prune: bool) -> UpdateOptions {
        let options = &self.options;
        let mut fill = options.fill.clone();
        fill.skip_existing |= options.shard.is_some();

        // Release 0.1 put a tree right into `compose/`, also if its `.treeinfo` names a sibling.
        let has_moved = self.loaded.lone_treeinfo.as_ref().is_some_and(|path| {
            let old_place = RelativePath::root().resolve(path.file_name());
            old_place.is_ok_and(|old_place| old_place != *path && record.get(&old_place).is_some())
        });
        if has_moved {
            fill.reuse.push(self.output.join(COMPOSE_FOLDER));
        }

        UpdateOptions::default()
            .with_fill(fill)
            .with_trust_record(options.update)
            .with_prune(options.prune && may_prune && options.shard.is_none())
            .with_force(options.force)
            .with_index_grace(Duration::ZERO)
    }

    /// The record can then tell that the copy has these very bytes, and they are not written again.
    fn give_indexes_their_checksums(&mut self) {
        let inventory = &mut self.inventory;
        let mut at_hand = Vec::new();
        for index in &inventory.indexes {
            if let Some(item) = inventory.plan.get(&index.path)
                && item.expected.checksum.is_none()
            {
                let mut item = item.clone();
                item.expected.checksum = Some(Checksum::of(Algorithm::Sha256, &index.bytes));
                at_hand.push(item);
            }
        }
        for item in at_hand {
            inventory.replace(item);
        }
    }

    /// Pruning is for what the compose no longer has. Of a file that this run has not looked for,
    /// that is not known.
    fn keep_earlier_files(&self, plan: &mut TreePlan, record: &Record) -> BTreeSet<RelativePath> {
        let was_unlisted: BTreeSet<&str> = record
            .fact(UNLISTED_FACT)
            .unwrap_or_default()
            .lines()
            .collect();
        let may_have_missed =
            self.inventory.search.may_be_more && self.earlier.compose_match != ComposeMatch::Other;
        let has_filter = !self.options.filter.is_empty() || !self.loaded.extent.arches.is_empty();

        let mut kept = BTreeSet::new();
        for file in record.files() {
            let path = &file.path;
            if file.retired.is_some() || plan.files().get(path).is_some() {
                continue;
            }

            let mut folders = self.loaded.extent.folders.iter();
            let is_outside_input = !folders.any(|folder| path.strip_prefix(folder).is_some());
            if is_outside_input
                || (has_filter && self.wanted.leaves_out(path))
                || (may_have_missed && was_unlisted.contains(path.as_str()))
            {
                plan.keep(path.clone());
                kept.insert(path.clone());
            }
        }

        let inventory = &self.inventory;
        let found = inventory.unlisted.iter().chain(&inventory.dispensable);
        let mut unlisted: BTreeSet<&str> = found.map(RelativePath::as_str).collect();
        unlisted.extend(was_unlisted.iter().filter(|path| kept.contains(**path)));
        plan.set_fact(UNLISTED_FACT, Vec::from_iter(unlisted).join("\n"));
        kept
    }

    fn set_roles(
        &self,
        plan: &mut TreePlan,
        record: &Record,
        kept: &BTreeSet<RelativePath>,
    ) -> Result<(), Error> {
        let mut roles = Vec::new();
        for item in plan.files().items() {
            // A list of checksums must not be there before the files that it names.
            let role = match role_of(&item.path) {
                _ if item.path.as_str() == SIGNED_LIST => Role::RootIndex,
                Role::Content => continue,
                role => role,
            };
            roles.push((item.path.clone(), role));
        }
        for path in &record.root_indexes {
            if kept.contains(path) {
                roles.push((path.clone(), Role::RootIndex));
            }
        }

        // A `.treeinfo` leads to the repodata beside it, so it gets its name after that.
        roles.sort_by_key(|(path, _)| (path.file_name().ends_with("treeinfo"), path.clone()));
        for (path, role) in roles {
            plan.set_role(&path, role);
        }

        let compose_info = metadata_path(DocumentKind::ComposeInfo)?;
        if self.loaded.compose.info.is_some() || kept.contains(&compose_info) {
            plan.add_marker(Marker::new(compose_info).vouching_for(RelativePath::root()));
        } else if let Some(treeinfo) = &self.loaded.lone_treeinfo {
            plan.add_marker(Marker::new(treeinfo.clone()).vouching_for(treeinfo.parent()));
        }
        Ok(())
    }

    fn start_top_update(
        &mut self,
        tree: &Tree,
        options: &UpdateOptions,
        kept: &mut BTreeSet<RelativePath>,
    ) -> Result<Option<Update>, Error> {
        let Some(info) = &self.loaded.compose.info else {
            return Ok(None);
        };
        if self.options.shard.is_some() {
            return Ok(None);
        }

        let record = tree.record(TOP_OWNER)?;
        let mut plan =
            TreePlan::with_files(RelativePath::root(), mem::take(&mut self.inventory.beside))?;
        let id_path = path_in(&RelativePath::root(), COMPOSE_ID)?;
        let status_path = path_in(&RelativePath::root(), status::FILE_NAME)?;

        let mut is_needed = record.exists() || !plan.files().items().is_empty();
        let is_of_this_compose = self.is_top_of(&info.compose.id);
        for path in [&id_path, &status_path] {
            if is_of_this_compose {
                kept.insert(path.clone());
            } else if path.under(&self.output).exists() {
                plan.supersede(path.clone());
                is_needed = true;
            }
        }
        if !is_needed {
            return Ok(None);
        }

        // Scripts poll `STATUS`, and take `FINISHED` to mean that all else is there.
        plan.set_role(&id_path, Role::RootIndex);
        plan.add_marker(Marker::new(status_path));

        for file in record.files() {
            let folder = file.path.components().next().unwrap_or_default();
            let was_not_asked_for =
                PUNGI_FOLDERS.contains(&folder) && !self.options.pungi_folders().contains(&folder);
            if was_not_asked_for || (is_of_this_compose && self.options.listed_only) {
                kept.insert(file.path.clone());
            }
        }
        for path in kept.iter() {
            plan.keep(path.clone());
        }

        // Losing most of these few files is no sign of a broken source.
        let options = options.clone().with_force(true);
        Ok(Some(Update::new(tree, record, plan, &options)))
    }

    /// Tells whether the `COMPOSE_ID` and the `STATUS` that the output has are true of this compose.
    fn is_top_of(&self, compose_id: &str) -> bool {
        let read = |name| fs::read_to_string(self.output.join(name));

        if let Some(status) = &self.loaded.status
            && let Ok(text) = read(status::FILE_NAME)
            && text.trim() != status.word
        {
            return false;
        }
        match read(COMPOSE_ID) {
            Ok(text) => text.trim() == compose_id,
            Err(_) => self.earlier.compose_match == ComposeMatch::Same,
        }
    }
}
