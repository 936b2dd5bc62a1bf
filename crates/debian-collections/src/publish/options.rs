//! The settings for publishing.

use std::time::Duration;

use artifact_transfer::DEFAULT_GRACE;
use openpgp_signing::SigningKey;

use crate::Time;

/// The settings for publishing a collection.
#[derive(Debug)]
#[non_exhaustive]
pub struct PublishOptions {
    /// Publishes the state at this time in the past, instead of the present one.
    pub at: Option<Time>,
    /// The key that signs each `Release`. Without it, the suites are not signed.
    pub key: Option<SigningKey>,
    /// The `Date` of each `Release`, in place of the time of the suite's last change.
    pub date: Option<Time>,
    /// How long a file stays for clients with older indexes, once no index names it. The default is
    /// a day.
    pub grace: Duration,
    /// Whether the pool has hard links to the store's files, where the file system allows, and not
    /// copies.
    pub link: bool,
    /// Whether to write nothing, and only report what would be written.
    pub dry_run: bool,
    /// Whether a folder whose record is missing or damaged gets a new one. The files that are
    /// there and are not published again stay for good.
    pub adopt: bool,
    /// Whether every file of the pool is hashed. By default one is trusted if its size and time
    /// are as the last run left them.
    pub verify: bool,
    /// Whether `Contents` is published, for apt-file. By default it is.
    pub contents: bool,
}

impl Default for PublishOptions {
    fn default() -> Self {
        Self {
            at: None,
            key: None,
            date: None,
            grace: DEFAULT_GRACE,
            link: false,
            dry_run: false,
            adopt: false,
            verify: false,
            contents: true,
        }
    }
}

impl PublishOptions {
    /// Sets [`at`](Self::at).
    #[must_use]
    pub fn with_at(mut self, at: Time) -> Self {
        self.at = Some(at);
        self
    }

    /// Sets [`key`](Self::key).
    #[must_use]
    pub fn with_key(mut self, key: SigningKey) -> Self {
        self.key = Some(key);
        self
    }

    /// Sets [`date`](Self::date).
    #[must_use]
    pub fn with_date(mut self, date: Time) -> Self {
        self.date = Some(date);
        self
    }

    /// Sets [`grace`](Self::grace).
    #[must_use]
    pub fn with_grace(mut self, grace: Duration) -> Self {
        self.grace = grace;
        self
    }

    /// Sets [`link`](Self::link).
    #[must_use]
    pub fn with_link(mut self, link: bool) -> Self {
        self.link = link;
        self
    }

    /// Sets [`dry_run`](Self::dry_run).
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }

    /// Sets [`adopt`](Self::adopt).
    #[must_use]
    pub fn with_adopt(mut self, adopt: bool) -> Self {
        self.adopt = adopt;
        self
    }

    /// Sets [`contents`](Self::contents).
    #[must_use]
    pub fn with_contents(mut self, contents: bool) -> Self {
        self.contents = contents;
        self
    }

    /// Sets [`verify`](Self::verify).
    #[must_use]
    pub fn with_verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }
}
