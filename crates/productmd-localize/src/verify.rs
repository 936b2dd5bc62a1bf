use artifact_transfer::Item;
use productmd_model::Severity;

use crate::{Failure, LoadedCompose, VerifyReport, locate::Reading, survey::Surveyor};

/// How a compose is verified.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// Whether only the metadata is checked.
    pub quick: bool,
    /// Whether metadata on disk that has no artifacts beside it is checked against its URLs. This is the default.
    pub follow_urls: bool,
    /// How many files are read at once. The default is 4.
    pub workers: usize,
}

impl Default for VerifyOptions {
    fn default() -> Self {
        Self {
            quick: false,
            follow_urls: true,
            workers: 4,
        }
    }
}

impl LoadedCompose {
    /// Checks the metadata against the rules of the format, and every file against the metadata, repodata and
    /// `.treeinfo`. Warnings go to the client's observer.
    pub fn verify(&self, options: &VerifyOptions) -> VerifyReport {
        let mut report = VerifyReport::default();
        for finding in self.findings() {
            match finding.severity {
                Severity::Error => report.errors.push(Failure::new(finding.document, finding)),
                _ => self.client.warn(finding),
            }
        }
        let reading = self.reading();
        let is_out_of_reach =
            reading == Reading::Urls && self.root.as_path().is_some() && !options.follow_urls;
        if (options.quick || is_out_of_reach) && self.lone_treeinfo.is_none() {
            report.skipped = self.compose.artifacts().count() as u64;
        } else {
            self.verify_files(reading, options, &mut report);
        }
        report.failed = report.errors.len() as u64;
        report
    }

    fn verify_files(&self, reading: Reading, options: &VerifyOptions, report: &mut VerifyReport) {
        let mut survey = Surveyor::new(self, reading, options.workers).run();
        report.errors.append(&mut survey.failures);
        // A file without a checksum is still read: it must exist, and have its size if that is known.
        let is_checked =
            |item: &&Item| item.expected.checksum.is_some() || survey.lacks_checksum(item);
        let items: Vec<&Item> = survey.plan.items().iter().filter(is_checked).collect();
        if options.quick {
            report.skipped = items.len() as u64;
            return;
        }
        for (item, result) in
            items
                .iter()
                .zip(self.client.measure_all(&items, options.workers, |item| {
                    (&item.source, &item.expected)
                }))
        {
            match result {
                Ok(_) if item.expected.checksum.is_some() => report.verified += 1,
                Ok(_) => report.skipped += 1,
                Err(error)
                    if item.is_optional
                        && item.expected.checksum.is_none()
                        && error.means_absent() =>
                {
                    if survey.promised.contains(&item.path) {
                        self.client.warn(format_args!(
                            "{} is missing; its tree names it, without a checksum",
                            item.path
                        ));
                        report.skipped += 1;
                    }
                }
                Err(error) => report.errors.push(Failure::new(&item.path, error)),
            }
        }
    }
}
