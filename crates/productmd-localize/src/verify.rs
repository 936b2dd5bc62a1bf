//! Checks a compose where it is, and writes nothing.

use artifact_transfer::{AUTOMATIC_WORKERS, Error as TransferError, Item};
use productmd_model::{DocumentKind, Severity};

use crate::{
    discovery::{DiscoveryOptions, Inventory, discover},
    loaded::{LoadedCompose, ReadFrom},
    report::{Failure, VerifyReport},
};

/// How a compose is verified.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// Whether only the metadata is checked. No repodata and no artifact is then read.
    pub quick: bool,
    /// Whether metadata on disk that has no artifacts beside it is checked against its URLs. This
    /// is the default.
    pub follow_urls: bool,
    /// The most files that are read at once. The default is [`AUTOMATIC_WORKERS`].
    pub workers: usize,
}

impl Default for VerifyOptions {
    fn default() -> Self {
        Self {
            quick: false,
            follow_urls: true,
            workers: AUTOMATIC_WORKERS,
        }
    }
}

impl VerifyOptions {
    /// Sets whether only the metadata is checked.
    #[must_use]
    pub fn with_quick(mut self, quick: bool) -> Self {
        self.quick = quick;
        self
    }

    /// Sets whether metadata on disk without artifacts beside it is checked against its URLs.
    #[must_use]
    pub fn with_follow_urls(mut self, follow_urls: bool) -> Self {
        self.follow_urls = follow_urls;
        self
    }

    /// Sets the most files that are read at once.
    #[must_use]
    pub fn with_workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }
}

impl LoadedCompose {
    /// Checks the metadata against the rules of the format, and every file against the metadata,
    /// the repodata and the `.treeinfo` files.
    ///
    /// Whatever is wrong is an error in the report. Warnings go to the client's observer. If the
    /// client is cancelled, that is the report's one error.
    pub fn verify(&self, options: &VerifyOptions) -> VerifyReport {
        let mut report = VerifyReport::default();
        for finding in self.findings() {
            match finding.severity {
                Severity::Error => {
                    let kind = finding.problem.kind;
                    let failure = Failure::of_kind(finding.document, kind, finding);
                    report.errors.push(failure);
                }
                _ => self.client.warn(finding),
            }
        }

        let read_from = self.read_from();
        let is_bare_metadata = read_from == ReadFrom::Urls && self.root.as_path().is_some();
        let skips_files = options.quick || (is_bare_metadata && !options.follow_urls);

        // A lone `.treeinfo` is first parsed by discovery, so that runs even for a quick check.
        if skips_files && self.lone_treeinfo.is_none() {
            report.skipped = self.compose.artifacts().count() as u64;
        } else {
            self.verify_files(read_from, options, &mut report);
        }

        if let Err(error) = self.client.check_cancelled() {
            report.errors = vec![Failure::new(".", error)];
        }
        report.failed = report.errors.len() as u64;
        report
    }

    fn verify_files(
        &self,
        read_from: ReadFrom,
        options: &VerifyOptions,
        report: &mut VerifyReport,
    ) {
        let discovery = DiscoveryOptions {
            reads_repodata: !options.quick,
            ..DiscoveryOptions::new(options.workers)
        };
        let mut inventory = discover(self, read_from, &discovery);
        report.errors.append(&mut inventory.failures);

        // A file without a checksum is still read: it must exist, and have its size if that is
        // known. This leaves out only the indexes that discovery has just read.
        let items: Vec<&Item> = inventory
            .plan
            .items()
            .iter()
            .filter(|item| item.expected.checksum.is_some() || inventory.lacks_checksum(item))
            .collect();
        if options.quick {
            report.skipped = items.len() as u64;
            return;
        }

        let outcomes = self.client.measure_all(&items, options.workers, |item| {
            (&item.source, &item.expected)
        });
        for (item, outcome) in items.into_iter().zip(outcomes) {
            match outcome {
                Ok(_) if item.expected.checksum.is_some() => report.verified += 1,
                Ok(_) => report.skipped += 1,
                Err(error) => self.count_unreadable(item, error, &inventory, report),
            }
        }

        if report.errors.is_empty()
            && let Err(error) = self.check_source_unchanged()
        {
            let failure = Failure::new(DocumentKind::ComposeInfo, error);
            report.errors.push(failure);
        }
    }

    fn count_unreadable(
        &self,
        item: &Item,
        error: TransferError,
        inventory: &Inventory,
        report: &mut VerifyReport,
    ) {
        let may_be_absent = item.is_optional && item.expected.checksum.is_none();
        if !may_be_absent || !error.means_absent() {
            report.errors.push(Failure::new(&item.path, error));
        } else if inventory.named_by_tree.contains(&item.path) {
            self.client.warn(format_args!(
                "{} is missing; its tree names it, without a checksum",
                item.path
            ));
            report.skipped += 1;
        }
    }
}
