//! Reads the small indexes of all trees and repositories at once, before their turn.
//!
//! Discovery reads them one after the other, since each may name the next. Nearly all are at places
//! that are known from the start, though, and fetching those together saves three round trips.

use std::{
    collections::HashMap,
    sync::{Mutex, PoisonError},
};

use artifact_transfer::{Error, Expected, Item, parallel_map};
use artifact_types::RelativePath;

use crate::reader::{Content, Reader};

/// Indexes that were fetched ahead, with their failures.
#[derive(Default)]
pub(super) struct Prefetched {
    by_path: Mutex<HashMap<RelativePath, Fetched>>,
}

struct Fetched {
    source: String,
    expected: Expected,
    result: Result<Content, Error>,
}

impl Prefetched {
    pub(super) fn fetch(reader: &Reader, items: &[Item], threads: usize) -> Self {
        let results = parallel_map(items, threads, |item| {
            reader.read(&item.source, &item.expected)
        });

        let mut by_path = HashMap::new();
        for (item, result) in items.iter().zip(results) {
            let fetched = Fetched {
                source: item.source.to_string(),
                expected: item.expected.clone(),
                result,
            };
            by_path.insert(item.path.clone(), fetched);
        }
        Self {
            by_path: Mutex::new(by_path),
        }
    }

    /// Returns the result for `item`, unless more has been learnt of it since it was fetched.
    pub(super) fn take(&self, item: &Item) -> Option<Result<Content, Error>> {
        let mut by_path = self.by_path.lock().unwrap_or_else(PoisonError::into_inner);
        let fetched = by_path.remove(&item.path)?;

        let is_same_request =
            fetched.expected == item.expected && fetched.source == item.source.to_string();
        if is_same_request {
            Some(fetched.result)
        } else {
            None
        }
    }
}
