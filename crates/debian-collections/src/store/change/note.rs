//! Who makes a change, when and why.

use crate::Time;

/// The author, reason and time that history keeps with a change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Note {
    /// The author of the change.
    pub by: String,
    /// The reason for the change.
    pub reason: Option<String>,
    /// The time in place of the clock's. Either way a change is later than the one before it.
    pub time: Option<Time>,
    /// Whether the change is only tried, and the report tells what it would do.
    pub dry_run: bool,
}

impl Note {
    /// Creates a note for a change by `author`, at the clock's time and without a reason.
    pub fn by(author: impl Into<String>) -> Self {
        Self {
            by: author.into(),
            reason: None,
            time: None,
            dry_run: false,
        }
    }

    /// Sets [`reason`](Self::reason).
    #[must_use]
    pub fn with_reason(mut self, reason: impl Into<String>) -> Self {
        self.reason = Some(reason.into());
        self
    }

    /// Sets [`time`](Self::time).
    #[must_use]
    pub fn with_time(mut self, time: Time) -> Self {
        self.time = Some(time);
        self
    }

    /// Sets [`dry_run`](Self::dry_run).
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }
}
