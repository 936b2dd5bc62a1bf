//! The settings for localizing a compose.

use std::path::Path;

use artifact_transfer::{Client, Error, FillOptions, Shard, Tree};

use crate::filter::Filter;

/// How a compose is localized.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LocalizeOptions {
    /// Which part of the compose is wanted.
    pub filter: Filter,
    /// How its files are fetched. A folder to reuse may be an earlier output, or the `compose`
    /// folder in it.
    pub fill: FillOptions,
    /// Whether an artifact without a known checksum is a failure.
    pub require_checksums: bool,
    /// Fetches only this part of the files, beside other processes, and writes no metadata. A run
    /// without a shard completes the tree.
    pub shard: Option<Shard>,
    /// The time for generated `.treeinfo` files, in seconds since 1970. The default is the date of
    /// the compose.
    pub build_timestamp: Option<u64>,
    /// Whether only the files that the metadata and the indexes name are copied. By default the
    /// source is also searched for others, such as boot loaders and lists of checksums.
    pub listed_only: bool,
    /// Whether Pungi's `logs/` is copied too.
    pub logs: bool,
    /// Whether Pungi's `work/` is copied too.
    pub work: bool,
    /// Whether a file whose size and time match the output's record stays without being read. Files
    /// without a checksum are asked for with conditional requests.
    pub update: bool,
    /// Whether the files that earlier runs put into the output, and that the compose no longer has,
    /// are deleted. What the filter leaves out stays.
    pub prune: bool,
    /// Whether pruning may go on when the compose has lost most of its files.
    pub force: bool,
}

impl LocalizeOptions {
    /// Sets which part of the compose is wanted.
    #[must_use]
    pub fn with_filter(mut self, filter: Filter) -> Self {
        self.filter = filter;
        self
    }

    /// Sets how the files are fetched.
    #[must_use]
    pub fn with_fill(mut self, fill: FillOptions) -> Self {
        self.fill = fill;
        self
    }

    /// Sets whether the files that are in the output already are hashed, and kept if they are
    /// right. It is a setting of [`fill`](Self::fill), so call it after
    /// [`with_fill`](Self::with_fill).
    #[must_use]
    pub fn with_skip_existing(mut self, skip_existing: bool) -> Self {
        self.fill.skip_existing = skip_existing;
        self
    }

    /// Sets whether an artifact without a known checksum is a failure.
    #[must_use]
    pub fn with_require_checksums(mut self, require_checksums: bool) -> Self {
        self.require_checksums = require_checksums;
        self
    }

    /// Fetches only this part of the files, and writes no metadata.
    #[must_use]
    pub fn with_shard(mut self, shard: Shard) -> Self {
        self.shard = Some(shard);
        self
    }

    /// Sets the time for generated `.treeinfo` files, in seconds since 1970.
    #[must_use]
    pub fn with_build_timestamp(mut self, seconds: u64) -> Self {
        self.build_timestamp = Some(seconds);
        self
    }

    /// Sets whether only the files that the metadata and the indexes name are copied.
    #[must_use]
    pub fn with_listed_only(mut self, listed_only: bool) -> Self {
        self.listed_only = listed_only;
        self
    }

    /// Sets whether Pungi's `logs/` is copied too.
    #[must_use]
    pub fn with_logs(mut self, logs: bool) -> Self {
        self.logs = logs;
        self
    }

    /// Sets whether Pungi's `work/` is copied too.
    #[must_use]
    pub fn with_work(mut self, work: bool) -> Self {
        self.work = work;
        self
    }

    /// Sets whether the output's record is trusted for the files whose size and time match it.
    #[must_use]
    pub fn with_update(mut self, update: bool) -> Self {
        self.update = update;
        self
    }

    /// Sets whether the files of earlier runs that the compose no longer has are deleted.
    #[must_use]
    pub fn with_prune(mut self, prune: bool) -> Self {
        self.prune = prune;
        self
    }

    /// Sets whether pruning may go on when the compose has lost most of its files.
    #[must_use]
    pub fn with_force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    pub(super) fn lock(&self, output: &Path, client: &Client) -> Result<Tree, Error> {
        match self.shard {
            Some(shard) => Tree::lock_for_shard(output, shard, client),
            None => Tree::lock(output, client),
        }
    }

    /// Returns the options that decide what the output holds afterwards, and not how it gets there.
    pub(super) fn describe_outcome(&self) -> String {
        let switches = [
            self.fill.verify,
            self.require_checksums,
            self.listed_only,
            self.logs,
            self.work,
        ];
        format!("{:?} {switches:?} {:?}", self.filter, self.build_timestamp)
    }

    pub(super) fn pungi_folders(&self) -> Vec<&'static str> {
        let mut folders = Vec::new();
        if self.logs {
            folders.push("logs");
        }
        if self.work {
            folders.push("work");
        }
        folders
    }
}
