//! Fetches the files of a plan, and decides whether the tree may be committed.

use std::path::Path;

use artifact_transfer::{
    Error as TransferError, FillOptions, Item, Measured, Origin, OutputTree, Placed, Shard,
    ShardTree, parallel_map,
};
use artifact_types::{ErrorKind, RelativePath};
use productmd_model::DocumentKind;

use super::{
    commit::{Commit, stale_signatures},
    plan::LocalizePlan,
};
use crate::{
    error::Error,
    paths::{COMPOSE_FOLDER, metadata_path, path_in},
    report::{Failure, LocalizeReport},
};

/// How many files are looked up at once. On a network file system each takes a round trip.
const STAT_THREADS: usize = 4;

/// What became of one item. `None` is an optional file that the source lacks.
type Outcome = Result<Option<Placed>, TransferError>;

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
    /// - [`Error::Transfer`] if the output cannot be locked or written, or the client is
    ///   cancelled. A cancelled run commits nothing.
    /// - [`Error::Metadata`] if format 1.2 cannot hold an entry.
    pub fn execute(mut self) -> Result<LocalizeReport, Error> {
        let mut report = LocalizeReport {
            errors: std::mem::take(&mut self.inventory.failures),
            shard: self.options.shard.map(|shard| shard.to_string()),
            ..LocalizeReport::default()
        };

        if report.errors.is_empty() || !self.options.fill.fail_fast {
            let folder = path_in(&RelativePath::root(), COMPOSE_FOLDER)?;
            match self.options.shard {
                Some(shard) => self.fill_shard(&folder, shard, &mut report)?,
                None => self.fill_and_commit(&folder, &mut report)?,
            }
        }

        report.failed = report.errors.len() as u64;
        Ok(report)
    }

    fn fill_shard(
        &self,
        folder: &RelativePath,
        shard: Shard,
        report: &mut LocalizeReport,
    ) -> Result<(), Error> {
        let tree = ShardTree::open(&self.output, folder, shard, &self.loaded.client)?;

        let outcomes = tree.fill(&self.inventory.plan, &self.fill_options(tree.root())?);
        self.loaded.client.check_cancelled()?;
        self.count_outcomes(outcomes, report);
        if report.errors.is_empty() {
            report.errors.extend(self.check_source().err());
        }

        Ok(tree.finish()?)
    }

    fn fill_and_commit(
        self,
        folder: &RelativePath,
        report: &mut LocalizeReport,
    ) -> Result<(), Error> {
        let client = &self.loaded.client;
        let tree = OutputTree::open(&self.output, folder, client)?;
        // The fill may replace `repomd.xml`, so the old one is compared before it.
        let stale_signatures = stale_signatures(&self.inventory, tree.root(), client);

        let outcomes = tree.fill(&self.inventory.plan, &self.fill_options(tree.root())?);
        client.check_cancelled()?;
        let measured = self.count_outcomes(outcomes, report);
        if report.errors.is_empty() {
            report.errors.extend(self.check_source().err());
            report
                .errors
                .extend(self.vanished_files(&measured, tree.root()));
        }
        client.check_cancelled()?;
        if !report.errors.is_empty() {
            return Ok(());
        }

        let commit = Commit {
            tree,
            compose: self.loaded.compose,
            inventory: &self.inventory,
            measured: &measured,
            stale_signatures,
            build_timestamp: self.options.build_timestamp,
        };
        commit.run()
    }

    /// Over a complete compose, files with new content wait for the commit.
    fn fill_options(&self, root: &Path) -> Result<FillOptions, Error> {
        let marker = metadata_path(DocumentKind::ComposeInfo)?;

        let mut options = self.options.fill.clone();
        options.hold_replacements |= marker.under(root).exists();
        Ok(options)
    }

    /// Adds the outcomes to `report`. Returns what each item is, or `None` if it is not there.
    fn count_outcomes(
        &self,
        outcomes: Vec<Outcome>,
        report: &mut LocalizeReport,
    ) -> Vec<Option<Measured>> {
        let mut measured = Vec::with_capacity(outcomes.len());

        for (item, outcome) in self.inventory.plan.items().iter().zip(outcomes) {
            match outcome {
                Ok(Some(placed)) => {
                    self.count_placed(item, &placed, report);
                    measured.push(Some(placed.measured));
                    continue;
                }
                Ok(None) => self.warn_if_named_by_tree(item),
                // The failure that stopped this file is reported for its own item.
                Err(TransferError::Cancelled) => {}
                Err(error) => report.errors.push(Failure::new(&item.path, error)),
            }
            measured.push(None);
        }
        measured
    }

    fn count_placed(&self, item: &Item, placed: &Placed, report: &mut LocalizeReport) {
        match placed.origin {
            Origin::Linked => report.linked += 1,
            Origin::Reused => report.reused += 1,
            Origin::Existing => report.skipped += 1,
            _ => {
                report.downloaded += 1;
                report.downloaded_bytes += placed.measured.size;
            }
        }

        let was_taken_unchecked = !self.options.fill.verify && placed.origin == Origin::Fetched;
        if was_taken_unchecked || self.inventory.lacks_checksum(item) {
            report.unverified += 1;
        }
    }

    fn warn_if_named_by_tree(&self, item: &Item) {
        if self.inventory.named_by_tree.contains(&item.path) {
            self.loaded.client.warn(format_args!(
                "the source lacks {}, which its tree names",
                item.path
            ));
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

    /// A run can take hours, and the lock does not keep a cleaning job out of the output.
    fn vanished_files(&self, measured: &[Option<Measured>], root: &Path) -> Vec<Failure> {
        let items = self.inventory.plan.items();
        let present = parallel_map(items, STAT_THREADS, |item| item.path.under(root).exists());

        let mut failures = Vec::new();
        for (index, item) in items.iter().enumerate() {
            if measured[index].is_some() && !present[index] {
                let message = "it was removed from the output during the run";
                failures.push(Failure::of_kind(&item.path, ErrorKind::Conflict, message));
            }
        }
        failures
    }
}
