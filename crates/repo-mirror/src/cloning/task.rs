//! The work on one repository of a clone, and its report.

use std::collections::HashMap;

use artifact_transfer::{Origin, Update, UpdateSummary};
use artifact_types::RelativePath;
use repo_spec::Repository;

use crate::{
    CloneFailure, CloneOptions, CloneReport, Error,
    mirror::Mirror,
    output::{Fetched, Fingerprint},
};

/// The work on one repository, over all attempts.
pub(super) struct Task<'a> {
    pub(super) repository: &'a Repository,
    report: CloneReport,
    is_done: bool,
    /// For a whole mirror, what the last attempt has been made from.
    pub(super) fingerprint: Option<Fingerprint>,
    /// What went wrong in the last attempt.
    failures: Vec<Failure>,
    /// The size of each file that an attempt has fetched and not committed.
    fetched_earlier: HashMap<RelativePath, u64>,
}

struct Failure {
    /// The file in the mirror, if the failure is that of one file.
    path: Option<RelativePath>,
    error: Error,
}

/// Whether `error` is what an upstream gives while its files and its indexes are of different
/// moments.
pub(super) fn may_be_changing(error: &Error) -> bool {
    matches!(error, Error::Transfer(error) if error.is_mismatch() || error.is_not_found())
}

impl<'a> Task<'a> {
    pub(super) fn new(
        mirror: &Mirror,
        repository: &'a Repository,
        options: &CloneOptions,
    ) -> Result<Self, Error> {
        let report = CloneReport {
            repository: repository.name.clone(),
            path: mirror.folder_of(repository)?.display().to_string(),
            shard: options.shard.map(|shard| shard.to_string()),
            ..CloneReport::default()
        };
        Ok(Self {
            repository,
            report,
            is_done: false,
            fingerprint: None,
            failures: Vec::new(),
            fetched_earlier: HashMap::new(),
        })
    }

    pub(super) fn is_done(&self) -> bool {
        self.is_done
    }

    pub(super) fn has_failed(&self) -> bool {
        !self.failures.is_empty()
    }

    /// Whether the next attempt works on it: it has not been tried, or is worth another try.
    pub(super) fn is_pending(&self) -> bool {
        !self.is_done && (!self.has_failed() || self.cause_to_retry().is_some())
    }

    /// The first failure, if all of them may be gone once upstream has settled.
    pub(super) fn cause_to_retry(&self) -> Option<&Error> {
        let first = self.failures.first()?;
        if self
            .failures
            .iter()
            .all(|failure| may_be_changing(&failure.error))
        {
            return Some(&first.error);
        }
        None
    }

    /// Only the failures of the last attempt are reported.
    pub(super) fn start_attempt(&mut self) {
        self.failures.clear();
    }

    pub(super) fn fail(&mut self, error: Error) {
        self.failures.push(Failure { path: None, error });
    }

    pub(super) fn note_fetched(&mut self, fetched: Fetched) {
        self.report.skipped = fetched.skipped;
        for failed in fetched.failures {
            self.failures.push(Failure {
                path: Some(failed.path),
                error: failed.error.into(),
            });
        }
    }

    /// Remembers what an attempt has fetched, although it cannot commit.
    pub(super) fn note_unfinished(&mut self, update: &Update) {
        // Without the note, the next attempt only has to hash these files.
        let _ = update.save_progress();

        let mut in_place = 0;
        for item in update.plan().files().items() {
            let Some(placed) = update.placed(&item.path) else {
                continue;
            };
            if placed.origin != Origin::Existing {
                self.fetched_earlier
                    .insert(item.path.clone(), placed.measured.size);
            } else if !self.fetched_earlier.contains_key(&item.path) {
                in_place += 1;
            }
        }

        self.report.fetched = self.fetched_earlier.len() as u64;
        self.report.fetched_bytes = self.fetched_earlier.values().sum();
        self.report.unchanged = in_place;
    }

    /// Leaves in `fetched_earlier` only what the last attempt has found in place.
    pub(super) fn keep_files_counted_as_unchanged(&mut self, update: &Update) {
        self.fetched_earlier.retain(|path, _| {
            let placed = update.placed(path);
            placed.is_some_and(|placed| placed.origin == Origin::Existing)
        });
    }

    /// What an earlier attempt has fetched looks unchanged to the last one, and is counted as fetched.
    pub(super) fn finish(&mut self, summary: UpdateSummary) {
        let count = self.fetched_earlier.len() as u64;
        let bytes: u64 = self.fetched_earlier.values().sum();

        self.report.fetched = summary.fetched + count;
        self.report.fetched_bytes = summary.fetched_bytes.saturating_add(bytes);
        self.report.unchanged = summary.unchanged.saturating_sub(count);
        self.report.pruned = summary.pruned;
        self.report.stale = summary.stale;
        self.is_done = true;
    }

    /// The report, or else the first failure.
    pub(super) fn into_result(self) -> Result<CloneReport, Error> {
        match self.failures.into_iter().next() {
            Some(failure) => Err(failure.error),
            None => Ok(self.report),
        }
    }

    pub(super) fn into_report(mut self) -> CloneReport {
        for Failure { path, error } in self.failures {
            self.report.errors.push(CloneFailure::new(path, &error));
        }
        if !self.is_done && self.report.errors.is_empty() {
            self.report.errors.push(CloneFailure::held_back());
        }
        self.report
    }
}
