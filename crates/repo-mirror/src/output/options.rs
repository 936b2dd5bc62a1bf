//! How mirrors and new indexes are written.

use std::{fmt, time::Duration};

use artifact_transfer::{AUTOMATIC_WORKERS, DEFAULT_GRACE, Shard};
use openpgp_signing::SigningKey;

/// The time and the signature that new indexes get.
#[derive(Clone)]
#[non_exhaustive]
pub struct Stamp {
    /// The time, in seconds since 1970. The default is now.
    pub time: i64,
    /// The key to sign with. Without one, new indexes are unsigned.
    pub key: Option<SigningKey>,
    /// How long from `time` on apt accepts a new `Release`. Without it, that is for ever. RPM
    /// repodata has no such field.
    pub valid_for: Option<Duration>,
}

impl Default for Stamp {
    fn default() -> Self {
        Self {
            time: jiff::Timestamp::now().as_second(),
            key: None,
            valid_for: None,
        }
    }
}

impl Stamp {
    /// Sets the time, in seconds since 1970.
    #[must_use]
    pub fn with_time(mut self, time: i64) -> Self {
        self.time = time;
        self
    }

    /// Sets the key to sign with.
    #[must_use]
    pub fn with_key(mut self, key: impl Into<Option<SigningKey>>) -> Self {
        self.key = key.into();
        self
    }

    /// Sets how long apt accepts a new `Release`.
    #[must_use]
    pub fn with_valid_for(mut self, duration: impl Into<Option<Duration>>) -> Self {
        self.valid_for = duration.into();
        self
    }
}

impl fmt::Debug for Stamp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Stamp")
            .field("time", &self.time)
            .field("has_key", &self.key.is_some())
            .field("valid_for", &self.valid_for)
            .finish()
    }
}

/// How mirrors are written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CloneOptions {
    /// The time and the key for new indexes. A whole mirror keeps upstream's indexes, and a key
    /// then only brings a warning.
    pub stamp: Stamp,
    /// Whether the files of earlier runs that are no longer needed are deleted.
    pub prune: bool,
    /// Whether pruning goes on even if upstream has lost most of its packages.
    pub force: bool,
    /// How long pruning leaves replaced indexes for the clients that are reading them. The default
    /// is a day.
    pub grace: Duration,
    /// Whether a mirror follows an upstream whose indexes are older than its own.
    pub allow_rollback: bool,
    /// Whether a mirror is completed without the packages that upstream lists and lacks.
    pub skip_missing: bool,
    /// Whether nothing is written, and the report tells what would be.
    pub dry_run: bool,
    /// The most files that are fetched at once. The default, [`AUTOMATIC_WORKERS`], lets the client
    /// adapt to each server.
    pub workers: usize,
    /// Fetches only this part of the files, beside other processes, and writes no indexes. A last
    /// run without a shard completes the mirrors.
    pub shard: Option<Shard>,
}

impl Default for CloneOptions {
    fn default() -> Self {
        Self {
            stamp: Stamp::default(),
            prune: false,
            force: false,
            grace: DEFAULT_GRACE,
            allow_rollback: false,
            skip_missing: false,
            dry_run: false,
            workers: AUTOMATIC_WORKERS,
            shard: None,
        }
    }
}

impl CloneOptions {
    /// Sets the time and the key for new indexes.
    #[must_use]
    pub fn with_stamp(mut self, stamp: Stamp) -> Self {
        self.stamp = stamp;
        self
    }

    /// Sets whether the files that are no longer needed are deleted.
    #[must_use]
    pub fn with_prune(mut self, prune: bool) -> Self {
        self.prune = prune;
        self
    }

    /// Sets whether pruning goes on even if upstream has lost most of its packages.
    #[must_use]
    pub fn with_force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Sets how long pruning leaves replaced indexes.
    #[must_use]
    pub fn with_grace(mut self, grace: Duration) -> Self {
        self.grace = grace;
        self
    }

    /// Sets whether a mirror follows an upstream whose indexes are older than its own.
    #[must_use]
    pub fn with_allow_rollback(mut self, allow_rollback: bool) -> Self {
        self.allow_rollback = allow_rollback;
        self
    }

    /// Sets whether a mirror is completed without the packages that upstream lists and lacks.
    #[must_use]
    pub fn with_skip_missing(mut self, skip_missing: bool) -> Self {
        self.skip_missing = skip_missing;
        self
    }

    /// Sets whether the clone only reports what it would write.
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }

    /// Sets the most files that are fetched at once.
    #[must_use]
    pub fn with_workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }

    /// Limits the clone to one part of the files.
    #[must_use]
    pub fn with_shard(mut self, shard: impl Into<Option<Shard>>) -> Self {
        self.shard = shard.into();
        self
    }
}
