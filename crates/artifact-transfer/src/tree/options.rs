//! The settings of a fill.

use std::path::PathBuf;

use crate::AUTOMATIC_WORKERS;

/// How a tree is filled.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FillOptions {
    /// The most files that are in flight at once. Each further connection for the ranges of a large
    /// file counts as one. The default is [`AUTOMATIC_WORKERS`].
    pub workers: usize,
    /// Whether checksums are compared. Without it, a stated size is only an upper bound, and nothing
    /// is linked, resumed or taken from a mirror.
    pub verify: bool,
    /// Whether a file that is there already and has the right checksum stays.
    pub skip_existing: bool,
    /// Whether the first failure stops the rest. This is the default.
    pub fail_fast: bool,
    /// Whether the rest goes on after a file that its source lacks or has wrong, even with
    /// `fail_fast`. All such files can then be named, and a server that is down still ends the run.
    pub past_bad_files: bool,
    /// Earlier trees to take unchanged files from.
    pub reuse: Vec<PathBuf>,
    /// Whether files with new content wait for the commit, so that the old tree stays whole until
    /// then.
    pub hold_replacements: bool,
}

impl Default for FillOptions {
    fn default() -> Self {
        Self {
            workers: AUTOMATIC_WORKERS,
            verify: true,
            skip_existing: false,
            fail_fast: true,
            past_bad_files: false,
            reuse: Vec::new(),
            hold_replacements: false,
        }
    }
}

impl FillOptions {
    /// Sets [`workers`](Self::workers).
    #[must_use]
    pub fn with_workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }

    /// Sets [`verify`](Self::verify).
    #[must_use]
    pub fn with_verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// Sets [`skip_existing`](Self::skip_existing).
    #[must_use]
    pub fn with_skip_existing(mut self, skip_existing: bool) -> Self {
        self.skip_existing = skip_existing;
        self
    }

    /// Sets [`fail_fast`](Self::fail_fast).
    #[must_use]
    pub fn with_fail_fast(mut self, fail_fast: bool) -> Self {
        self.fail_fast = fail_fast;
        self
    }

    /// Sets [`past_bad_files`](Self::past_bad_files).
    #[must_use]
    pub fn with_past_bad_files(mut self, past_bad_files: bool) -> Self {
        self.past_bad_files = past_bad_files;
        self
    }

    /// Adds a tree to [`reuse`](Self::reuse).
    #[must_use]
    pub fn with_reuse(mut self, earlier_tree: impl Into<PathBuf>) -> Self {
        self.reuse.push(earlier_tree.into());
        self
    }

    /// Sets [`hold_replacements`](Self::hold_replacements).
    #[must_use]
    pub fn with_hold_replacements(mut self, hold_replacements: bool) -> Self {
        self.hold_replacements = hold_replacements;
        self
    }
}
