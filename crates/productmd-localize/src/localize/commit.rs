//! Completes a tree whose files are all there.
//!
//! The tree layer does the renames, in an order that is safe against a crash. This file tells it what
//! else changes with them: the generated files, the signatures that become stale, and the facts.

use std::{collections::BTreeMap, fs};

use artifact_transfer::{Source, Update};
use artifact_types::{Checksum, RelativePath};

use super::{
    night::{Command, Night},
    plan::LocalizePlan,
    tree_plan::Updates,
};
use crate::{
    earlier::ComposeMatch,
    error::Error,
    paths::{SIGNED_LIST, path_in, signature_paths},
    reader::{Content, Seen},
    report::LocalizeReport,
    signed_list::SignedList,
};

/// Past this many files without a checksum, asking for each takes longer than making the plan.
const MAX_FILES_REMEMBERED: usize = 20_000;

/// How many commands with one input and other filters a record remembers.
const MAX_NIGHTS: usize = 16;

impl LocalizePlan {
    pub(super) fn commit(
        &mut self,
        mut updates: Updates,
        report: &mut LocalizeReport,
        command: Option<&Command>,
    ) -> Result<(), Error> {
        if self.options.shard.is_some() {
            let _noted = updates.compose.commit()?;
            return Ok(());
        }

        self.write_generated_files(&mut updates.compose)?;
        self.supersede_stale_signatures(&mut updates)?;
        if let Some(command) = command {
            self.remember_night(&mut updates, report, command);
        }

        let all = [updates.compose].into_iter().chain(updates.top).collect();
        for summary in Update::commit_all(all)? {
            report.pruned += summary.pruned;
            report.stale += summary.stale;
        }
        Ok(())
    }

    /// People sign their own copy, so the signature of a file that stays as it is stays too.
    fn supersede_stale_signatures(&self, updates: &mut Updates) -> Result<(), Error> {
        let update = &updates.compose;
        let mut stale: Vec<RelativePath> = Vec::new();

        let lists = self.inventory.indexes.iter().map(|index| &index.path);
        for index in update.plan().root_indexes().iter().chain(lists) {
            let is_replaced = update.place_of(index) != index.under(update.root());
            if is_replaced {
                stale.extend(signature_paths(index));
            }
        }

        let signed_list = path_in(&RelativePath::root(), SIGNED_LIST)?;
        for path in &self.signatures.stale {
            if *path != signed_list {
                stale.push(path.clone());
            }
        }
        if let Ok(bytes) = fs::read(signed_list.under(update.root())) {
            let content = Content {
                bytes,
                modified: None,
            };
            let list = SignedList::parse(Source::path(SIGNED_LIST), content)?;
            if still_fits(&list, updates) {
                updates.compose.keep(signed_list);
            } else {
                stale.push(signed_list);
            }
        }

        for path in stale {
            updates.compose.supersede(path);
        }
        Ok(())
    }

    fn remember_night(&self, updates: &mut Updates, report: &LocalizeReport, command: &Command) {
        // Another filter's files stay, and so does what its run saw. A new compose makes that void.
        let adds_up = match self.earlier.compose_match {
            ComposeMatch::Same => true,
            ComposeMatch::Unknown => self.inventory.rewritten.is_empty(),
            ComposeMatch::Other => false,
        };
        // Damaged metadata has lost what the other filters had added to it.
        let adds_up = adds_up && self.has_added_up;
        let mut facts = updates.compose.earlier().facts.clone();
        facts.retain(|name, _| {
            adds_up && name.starts_with(&command.family) && *name != command.fact_name
        });
        for (name, value) in facts.into_iter().take(MAX_NIGHTS) {
            updates.compose.set_fact(&name, value);
        }

        if let Some(night) = self.night(updates, report)
            && let Ok(json) = serde_json::to_string(&night)
        {
            updates.compose.set_fact(&command.fact_name, json);
        }
    }

    fn night(&self, updates: &Updates, report: &LocalizeReport) -> Option<Night> {
        let mut seen = self.loaded.reader.take_journal()?;
        let mut files = BTreeMap::new();

        let mut parts = vec![("", &updates.compose)];
        if let Some(top) = &updates.top {
            parts.push(("../", top));
        }
        for (prefix, update) in parts {
            for item in update.plan().files().items() {
                // An optional file with a checksum may yet arrive.
                let is_there = update.placed(&item.path).is_some();
                if is_there && item.expected.checksum.is_some() {
                    continue;
                }

                let source = item.source.to_string();
                if !is_there {
                    seen.entry(source).or_insert(Seen::NoFile);
                } else if !seen.contains_key(&source) {
                    files.insert(source, [prefix, item.path.as_str()].concat());
                }
                if seen.len() + files.len() > MAX_FILES_REMEMBERED {
                    return None;
                }
            }
        }

        if report.unverified_files.len() > MAX_FILES_REMEMBERED {
            return None;
        }
        Some(Night {
            seen,
            files,
            report: report.for_unchanged_night(),
        })
    }
}

/// Tells whether every file that `list` names will have its checksum after the commit.
fn still_fits(list: &SignedList, updates: &Updates) -> bool {
    for (path, checksum) in &list.files {
        if !will_have(updates, path, checksum) {
            return false;
        }
    }

    // Beside `compose/`, only what this run has brought can speak against the list.
    let Some(top) = &updates.top else {
        return true;
    };
    for (path, checksum) in &list.beside {
        if let Some(placed) = top.placed(path)
            && placed.measured.checksum != *checksum
        {
            return false;
        }
    }
    true
}

fn will_have(updates: &Updates, path: &RelativePath, checksum: &Checksum) -> bool {
    let update = &updates.compose;
    if let Some(placed) = update.placed(path) {
        return placed.measured.checksum == *checksum;
    }

    // A file that this run does not bring stays if it is somebody else's, or is kept on purpose.
    let is_ours = update.earlier().get(path).is_some();
    let stays = !is_ours || updates.kept.contains(path);
    stays && path.under(update.root()).is_file()
}

impl LocalizeReport {
    fn for_unchanged_night(&self) -> Self {
        Self {
            skipped: self.downloaded + self.linked + self.reused + self.skipped,
            downloaded: 0,
            downloaded_bytes: 0,
            linked: 0,
            reused: 0,
            unchanged: true,
            ..self.clone()
        }
    }
}
