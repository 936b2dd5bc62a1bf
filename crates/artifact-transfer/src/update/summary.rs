//! Counts what an update did, or would do.

use super::{
    progress::{State, Update},
    retire::{Leftovers, settle},
};
use crate::{Error, Origin, Placed};

/// What an update did, or would do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct UpdateSummary {
    /// The number of files that are new or changed.
    pub fetched: u64,
    /// The size of those files, in bytes.
    pub fetched_bytes: u64,
    /// The number of files that were right already.
    pub unchanged: u64,
    /// The number of files of earlier runs that were deleted.
    pub pruned: u64,
    /// The number of files of earlier runs that are no longer needed, and were kept.
    pub stale: u64,
}

impl Update {
    /// Tells what the updates would do if they were committed together. Pending files count as
    /// fetched.
    ///
    /// # Errors
    ///
    /// [`Error::WouldPruneMost`], or the failure to read another owner's record.
    pub fn preview(updates: &[Self]) -> Result<Vec<UpdateSummary>, Error> {
        for update in updates {
            update.check_pruning_is_plausible()?;
        }
        let leftovers = settle(updates)?;

        let mut summaries = Vec::new();
        for (update, leftovers) in updates.iter().zip(&leftovers) {
            summaries.push(update.summary(leftovers));
        }
        Ok(summaries)
    }

    /// Counts the files that have been brought in so far, and those that were right already.
    pub fn progress(&self) -> UpdateSummary {
        let mut summary = UpdateSummary::default();
        for (item, state) in self.plan.files.items().iter().zip(&self.states) {
            if let State::Trusted(_) = state {
                summary.unchanged += 1;
            } else if let Some(placed) = state.placed(item) {
                summary.count(&placed);
            }
        }
        for placed in self.generated.values() {
            summary.count(placed);
        }
        summary
    }

    pub(super) fn summary(&self, leftovers: &Leftovers) -> UpdateSummary {
        let mut summary = self.progress();
        for item in self.pending() {
            summary.count_fetched(item.expected.size.unwrap_or(0));
        }
        summary.pruned = leftovers.expired.len() as u64;
        summary.stale = leftovers.stale.len() as u64;
        summary
    }
}

impl UpdateSummary {
    fn count(&mut self, placed: &Placed) {
        if placed.origin == Origin::Existing {
            self.unchanged += 1;
        } else {
            self.count_fetched(placed.measured.size);
        }
    }

    fn count_fetched(&mut self, size: u64) {
        self.fetched += 1;
        self.fetched_bytes = self.fetched_bytes.saturating_add(size);
    }
}
