//! What the uploads to one repository share: what they have learnt of its limits, and their own.

use std::sync::{
    Condvar, Mutex, PoisonError,
    atomic::{AtomicBool, AtomicU64, Ordering},
};

/// From this size on, an upload is bound by the link and not by round trips.
const LARGE_SIZE: u64 = 32 << 20;
/// More at once would only make each take longer, and registries limit the time of an upload.
const MAX_LARGE_AT_ONCE: usize = 8;

pub(crate) struct UploadLimits {
    /// The smallest body that the registry has refused for its size.
    refused_size: AtomicU64,
    large_uploads: Mutex<usize>,
    large_upload_ended: Condvar,
    pub(crate) has_push_rights: AtomicBool,
}

/// The right to run one large upload.
pub(crate) struct LargeUpload<'a>(&'a UploadLimits);

impl UploadLimits {
    pub(crate) fn new() -> Self {
        Self {
            refused_size: AtomicU64::new(u64::MAX),
            large_uploads: Mutex::new(0),
            large_upload_ended: Condvar::new(),
            has_push_rights: AtomicBool::new(false),
        }
    }

    pub(crate) fn refused_size(&self) -> u64 {
        self.refused_size.load(Ordering::Relaxed)
    }

    pub(crate) fn note_refused_size(&self, size: u64) {
        self.refused_size.fetch_min(size, Ordering::Relaxed);
    }

    /// Waits until an upload of `size` bytes may start. A small one never waits.
    pub(crate) fn admit(&self, size: u64) -> Option<LargeUpload<'_>> {
        if size < LARGE_SIZE {
            return None;
        }

        let running = self.large_uploads.lock();
        let running = running.unwrap_or_else(PoisonError::into_inner);
        let mut running = self
            .large_upload_ended
            .wait_while(running, |running| *running >= MAX_LARGE_AT_ONCE)
            .unwrap_or_else(PoisonError::into_inner);
        *running += 1;
        Some(LargeUpload(self))
    }
}

impl Drop for LargeUpload<'_> {
    fn drop(&mut self) {
        let running = self.0.large_uploads.lock();
        *running.unwrap_or_else(PoisonError::into_inner) -= 1;
        self.0.large_upload_ended.notify_one();
    }
}
