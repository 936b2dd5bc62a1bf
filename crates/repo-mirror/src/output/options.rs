//! How mirrors and new indexes are written.

use artifact_transfer::{AUTOMATIC_WORKERS, Shard};
use openpgp_signing::SigningKey;

/// The time and the signature that new indexes get.
#[derive(Clone)]
#[non_exhaustive]
pub struct Stamp {
    /// The time, in seconds since 1970. The default is now.
    pub time: i64,
    /// The key to sign with. Without one, new indexes are unsigned.
    pub key: Option<SigningKey>,
}

impl Default for Stamp {
    fn default() -> Self {
        Self {
            time: jiff::Timestamp::now().as_second(),
            key: None,
        }
    }
}

/// How mirrors are written.
#[derive(Clone)]
#[non_exhaustive]
pub struct CloneOptions {
    /// The time and the key for new indexes. A whole mirror keeps upstream's indexes, and a key
    /// then only brings a warning.
    pub stamp: Stamp,
    /// Whether the files of earlier runs that are no longer needed are deleted.
    pub prune: bool,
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
            dry_run: false,
            workers: AUTOMATIC_WORKERS,
            shard: None,
        }
    }
}
