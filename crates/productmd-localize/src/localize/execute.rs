//! Fetches the files of a plan, and decides whether the tree may be committed.

use std::collections::HashSet;

use artifact_transfer::{Error as TransferError, Item, Origin, Tree, Update, parallel_map};
use artifact_types::ErrorKind;

use super::{night::Command, plan::LocalizePlan, tree_plan::Updates};
use crate::{
    error::Error,
    file_size::{Answer, ask_for_size},
    report::{Failure, LocalizeReport, UnverifiedFile, UnverifiedReason},
};

const THREADS: usize = 8;

impl LocalizePlan {
    /// Fetches the files. If none fails and this is not a shard, it then writes the `.treeinfo`
    /// files and the metadata in format 1.2.
    ///
    /// A file that fails is not an error, so look at [`LocalizeReport::errors`] or call
    /// [`LocalizeReport::into_result`]. The report also lists a source that has become another
    /// compose during the run.
    ///
    /// # Errors
    ///
    /// - [`Error::Transfer`] if the output cannot be locked or written, if pruning would delete most
    ///   of it, or if the client is cancelled. A cancelled run commits nothing.
    /// - [`Error::Metadata`] if format 1.2 cannot hold an entry.
    pub fn execute(self) -> Result<LocalizeReport, Error> {
        if self.is_hopeless() {
            return Ok(with_failures_counted(self.start_report()));
        }

        let tree = self.options.lock(&self.output, &self.loaded.client)?;
        self.execute_in(&tree, None)
    }

    /// With a `command`, the record remembers what was read for it.
    pub(super) fn execute_in(
        mut self,
        tree: &Tree,
        command: Option<&Command>,
    ) -> Result<LocalizeReport, Error> {
        let mut report = self.start_report();
        if self.is_hopeless() {
            return Ok(with_failures_counted(report));
        }

        let mut updates = self.start_updates(tree, report.errors.is_empty())?;
        self.fetch(&mut updates, &mut report)?;
        if report.errors.is_empty() {
            report.errors.extend(self.check_source().err());
        }
        self.loaded.client.check_cancelled()?;

        // What a shard has fetched counts for the last run, whatever else has failed.
        if report.errors.is_empty() || self.options.shard.is_some() {
            match self.commit(updates, &mut report, command) {
                Err(Error::Transfer(TransferError::Conflict { path, cause })) => {
                    report
                        .errors
                        .push(Failure::of_kind(path, ErrorKind::Conflict, cause));
                }
                outcome => outcome?,
            }
        } else if let Err(error) = updates.compose.save_progress() {
            // The failures of the files matter more, and the next run only has to hash them.
            self.loaded.client.warn(error);
        }
        Ok(with_failures_counted(report))
    }

    fn is_hopeless(&self) -> bool {
        !self.inventory.failures.is_empty() && self.options.fill.fail_fast
    }

    fn start_report(&self) -> LocalizeReport {
        LocalizeReport {
            errors: self.inventory.failures.clone(),
            shard: self.options.shard.map(|shard| shard.to_string()),
            compose_id: self
                .loaded
                .compose
                .identity()
                .map(|identity| identity.id.clone()),
            unlisted: self.inventory.search.clone(),
            signatures: self.proof.as_ref().map(|proof| proof.report.clone()),
            ..LocalizeReport::default()
        }
    }

    fn fetch(&self, updates: &mut Updates, report: &mut LocalizeReport) -> Result<(), Error> {
        let update = &mut updates.compose;
        for failed in update.fetch()? {
            report.errors.push(Failure::new(failed.path, failed.error));
        }
        report
            .errors
            .extend(self.other_missing_images(update, &report.errors));
        self.check_package_signatures(update, report);
        self.count_files(update, "", report);

        if let Some(top) = &mut updates.top
            && (report.errors.is_empty() || !self.options.fill.fail_fast)
        {
            for failed in top.fetch()? {
                report.errors.push(Failure::new(
                    format_args!("../{}", failed.path),
                    failed.error,
                ));
            }
            self.count_files(top, "../", report);
        }

        report.unverified = report.unverified_files.len() as u64;
        report.unverified_files.sort_unstable();
        Ok(())
    }

    /// The first failure stops the run. A mirror that leaves out one image leaves out others too,
    /// and the user should not have to learn of them one run at a time.
    fn other_missing_images(&self, update: &Update, failures: &[Failure]) -> Vec<Failure> {
        let images = self
            .loaded
            .compose
            .images
            .iter()
            .flat_map(|images| images.iter());
        let mut paths: HashSet<&str> = images
            .map(|(_, _, image)| image.location.local_path().as_str())
            .collect();

        let mut is_any_missing = false;
        for failure in failures {
            is_any_missing |=
                paths.remove(failure.path.as_str()) && failure.kind == ErrorKind::NotFound;
        }
        if !is_any_missing || !self.loaded.mirrors.is_empty() {
            return Vec::new();
        }

        let untried: Vec<&Item> = update
            .pending()
            .filter(|item| paths.contains(item.path.as_str()))
            .collect();
        let missing = parallel_map(&untried, THREADS, |item| {
            match ask_for_size(&self.loaded.client, item) {
                Answer::Absent => Some(Failure::of_kind(
                    &item.path,
                    ErrorKind::NotFound,
                    "the source lacks this image too",
                )),
                Answer::Size(_) | Answer::Unknown => None,
            }
        });
        missing.into_iter().flatten().collect()
    }

    fn check_package_signatures(&self, update: &mut Update, report: &mut LocalizeReport) {
        let Some(proof) = &self.proof else {
            return;
        };

        let mut packages = proof.packages.clone();
        packages.retain(|path| update.placed(path).is_some());
        let outcomes = parallel_map(&packages, THREADS, |path| {
            proof.check_package(path, &update.place_of(path))
        });

        for (path, outcome) in packages.iter().zip(outcomes) {
            if let Err(failure) = outcome {
                update.leave_out(path);
                report.errors.push(failure);
            }
        }
    }

    /// `prefix` leads from `compose/` to the folder of `update`.
    fn count_files(&self, update: &Update, prefix: &str, report: &mut LocalizeReport) {
        let inventory = &self.inventory;
        let is_beside = !prefix.is_empty();
        let is_whole = report.errors.is_empty() && self.options.shard.is_none();
        let signed_packages: HashSet<_> = self
            .proof
            .iter()
            .flat_map(|proof| &proof.packages)
            .collect();

        for item in update.plan().files().items() {
            let Some(placed) = update.placed(&item.path) else {
                if is_whole && inventory.named_by_tree.contains(&item.path) {
                    self.loaded.client.warn(format_args!(
                        "the source lacks {}, which its tree names",
                        item.path
                    ));
                }
                continue;
            };

            match placed.origin {
                Origin::Linked => report.linked += 1,
                Origin::Reused => report.reused += 1,
                Origin::Existing => report.skipped += 1,
                _ => {
                    report.downloaded += 1;
                    report.downloaded_bytes += placed.measured.size;
                }
            }
            if is_beside || inventory.unlisted.contains(&item.path) {
                report.unlisted.files += 1;
            }

            let reason = if !self.options.fill.verify && placed.origin == Origin::Fetched {
                UnverifiedReason::NotCompared
            } else if !inventory.lacks_checksum(item) || signed_packages.contains(&item.path) {
                continue;
            } else if is_beside {
                UnverifiedReason::Unlisted
            } else {
                inventory.why_unverified(item)
            };
            let path = [prefix, item.path.as_str()].concat();
            report
                .unverified_files
                .push(UnverifiedFile { path, reason });
        }
    }

    /// Fails if the file that the run started from has changed since.
    fn check_source(&self) -> Result<(), Failure> {
        if let Some(treeinfo) = &self.inventory.lone_treeinfo
            && let Err(error) = self
                .loaded
                .client
                .measure(&treeinfo.source, &treeinfo.expected)
        {
            let message = format!("the source may have changed during the run: {error}");
            return Err(Failure::of_kind(&treeinfo.path, error.kind(), message));
        }

        self.loaded
            .check_source_unchanged()
            .map_err(|error| Failure::new("metadata/composeinfo.json", error))
    }
}

fn with_failures_counted(mut report: LocalizeReport) -> LocalizeReport {
    report.failed = report.errors.len() as u64;
    report
}
