//! Checks a compose where it is, and writes nothing.

use std::collections::HashSet;

use artifact_transfer::{AUTOMATIC_WORKERS, Error as TransferError, Item, parallel_map};
use productmd_model::{DocumentKind, Severity};

use crate::{
    discovery::{DiscoveryOptions, Inventory, discover},
    error::Error,
    loaded::{LoadedCompose, ReadFrom},
    paths::METADATA_FOLDER,
    proof::Proof,
    report::{Failure, UnverifiedFile, VerifyReport},
    side_by_side::index_threads,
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
    /// the repodata, the `.treeinfo` files and the lists of checksums. With a keyring, a signature
    /// must also cover each file.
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

        if skips_files && let Err(error) = self.require_signed_metadata() {
            report.errors.push(Failure::new(METADATA_FOLDER, error));
        }

        // A lone `.treeinfo` is first parsed by discovery, so that runs even for a quick check.
        if skips_files && self.compose.identity().is_some() {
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

    /// Fails if there is a keyring, and its keys do not cover every file.
    pub(crate) fn require_signed_files(&self) -> Result<(), Error> {
        if self.keyring.is_some() {
            let _sound = self.verify(&VerifyOptions::default()).into_result()?;
        }
        Ok(())
    }

    fn verify_files(
        &self,
        read_from: ReadFrom,
        options: &VerifyOptions,
        report: &mut VerifyReport,
    ) {
        let discovery = DiscoveryOptions {
            reads_repodata: !options.quick,
            searches: !options.quick,
            records_packages: self.keyring.is_some(),
            ..DiscoveryOptions::new(options.workers)
        };
        let mut inventory = discover(self, read_from, &discovery);
        if options.quick {
            report.errors.append(&mut inventory.failures);
            report.skipped = files_to_read(&inventory).len() as u64;
            return;
        }

        let mut proof = Proof::trace(self, &inventory);
        if let Some(proof) = &mut proof {
            proof.enforce(&mut inventory);
        }
        report.errors.append(&mut inventory.failures);
        self.read_files(&inventory, options, report);

        if let Some(proof) = proof {
            self.verify_signed_files(&proof, &inventory, options, report);
            report.signatures = Some(proof.report);
        }
        if report.errors.is_empty()
            && let Err(error) = self.check_source_unchanged()
        {
            let failure = Failure::new(DocumentKind::ComposeInfo, error);
            report.errors.push(failure);
        }
    }

    fn read_files(
        &self,
        inventory: &Inventory,
        options: &VerifyOptions,
        report: &mut VerifyReport,
    ) {
        let items = files_to_read(inventory);
        let outcomes = self.client.measure_all(&items, options.workers, |item| {
            (&item.source, &item.expected)
        });

        for (item, outcome) in items.into_iter().zip(outcomes) {
            match outcome {
                Ok(_) if item.expected.checksum.is_some() => report.verified += 1,
                Ok(_) => {
                    if !inventory.unlisted.contains(&item.path) {
                        report.skipped += 1;
                    }
                    report.unverified_files.push(UnverifiedFile {
                        path: item.path.to_string(),
                        reason: inventory.why_unverified(item),
                    });
                }
                Err(error) => self.count_unreadable(item, error, inventory, report),
            }
        }
        report.unverified_files.sort();
    }

    /// Checks the files beside `compose/`, and the packages that only their own signatures cover.
    fn verify_signed_files(
        &self,
        proof: &Proof,
        inventory: &Inventory,
        options: &VerifyOptions,
        report: &mut VerifyReport,
    ) {
        for item in inventory.beside.items() {
            if let Err(error) = self.client.measure(&item.source, &item.expected) {
                report
                    .errors
                    .push(Failure::new(format_args!("../{}", item.path), error));
            }
        }

        let failed: HashSet<&str> = report
            .errors
            .iter()
            .map(|failure| failure.path.as_str())
            .collect();
        let mut packages: Vec<&Item> = proof
            .packages
            .iter()
            .filter_map(|path| inventory.plan.get(path))
            .collect();
        packages.retain(|item| !failed.contains(item.path.as_str()));

        let outcomes = parallel_map(&packages, index_threads(options.workers), |item| {
            proof.check_source_of(item)
        });
        report
            .errors
            .extend(outcomes.into_iter().filter_map(Result::err));
    }

    fn count_unreadable(
        &self,
        item: &Item,
        error: TransferError,
        inventory: &Inventory,
        report: &mut VerifyReport,
    ) {
        if !inventory.may_be_absent(item) || !error.means_absent() {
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

/// A file without a checksum is still read: it must exist, and have its size if that is known. This
/// leaves out only the indexes that discovery has just read.
fn files_to_read(inventory: &Inventory) -> Vec<&Item> {
    let items = inventory.plan.items().iter();
    items
        .filter(|item| item.expected.checksum.is_some() || inventory.lacks_checksum(item))
        .collect()
}
