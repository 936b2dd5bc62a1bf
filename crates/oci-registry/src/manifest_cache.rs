//! Remembers the manifests of content, so that each is fetched once.
//!
//! The metadata of a compose names most of them twice: by themselves for their packages, and
//! through the index of their repository. Some registries count each fetch against a quota.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

use artifact_types::Checksum;

use crate::{Error, Sealed};

/// Enough for 200,000 packages in manifests of the default size, and 128 MiB at most.
const MAX_ENTRIES: usize = 2048;
const MAX_ENTRY_SIZE: usize = 64 << 10;

/// Only the bytes are kept, since the parsed form is several times larger.
type Entry = Arc<Mutex<Option<Vec<u8>>>>;

#[derive(Default)]
pub(crate) struct ManifestCache(Mutex<HashMap<Checksum, Entry>>);

impl ManifestCache {
    pub(crate) fn get_or_fetch(
        &self,
        digest: &Checksum,
        fetch: impl FnOnce() -> Result<Sealed, Error>,
    ) -> Result<Sealed, Error> {
        let entry = self.entry(digest);

        // The lock is held while fetching, so that a second reader waits for the first.
        let mut bytes = entry.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(bytes) = &*bytes {
            return Sealed::parse(&digest.to_string(), bytes.clone(), digest.algorithm());
        }

        let sealed = fetch()?;
        if sealed.as_bytes().len() <= MAX_ENTRY_SIZE {
            *bytes = Some(sealed.as_bytes().to_vec());
        }
        Ok(sealed)
    }

    fn entry(&self, digest: &Checksum) -> Entry {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if entries.len() >= MAX_ENTRIES {
            entries.clear();
        }
        entries.entry(digest.clone()).or_default().clone()
    }
}
