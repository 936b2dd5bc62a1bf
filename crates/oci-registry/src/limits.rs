//! Spreads descriptors over manifests that a registry takes.

use std::ops::Range;

use artifact_types::{Algorithm, Checksum};

use crate::Descriptor;

/// The bytes that are left for a manifest's other fields.
const RESERVED_SIZE: usize = 1024;

/// How much one manifest may hold. The defaults are those of GitLab.com, the strictest known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ManifestLimits {
    /// The most layers, or manifests in an index. The config or the subject counts as one of them.
    /// The default is 200.
    pub max_layers: usize,
    /// The most bytes. The default is 256,000.
    pub max_size: usize,
}

impl Default for ManifestLimits {
    fn default() -> Self {
        Self {
            max_layers: 200,
            max_size: 256_000,
        }
    }
}

impl ManifestLimits {
    /// Sets [`max_layers`](Self::max_layers).
    #[must_use]
    pub fn with_max_layers(mut self, max_layers: usize) -> Self {
        self.max_layers = max_layers;
        self
    }

    /// Sets [`max_size`](Self::max_size).
    #[must_use]
    pub fn with_max_size(mut self, max_size: usize) -> Self {
        self.max_size = max_size;
        self
    }

    /// Cuts `descriptors` into runs that each fit one manifest, and fill at least half of it.
    ///
    /// A cut comes after the descriptor whose `key` has the lowest hash among those where it could
    /// be. So a file that is added or removed seldom moves more than the cuts next to it, and the
    /// other manifests stay as they were.
    pub fn split(
        &self,
        descriptors: &[Descriptor],
        key: impl Fn(&Descriptor) -> &str,
    ) -> Vec<Range<usize>> {
        let mut runs = Vec::new();
        let mut start = 0;

        while start < descriptors.len() {
            let rest = &descriptors[start..];
            let fitting = self.count_fitting(rest);

            let mut length = fitting;
            if fitting < rest.len() {
                // Of equal keys the last wins, which keeps the builds of one package together.
                let lengths = (fitting.div_ceil(2)..=fitting).rev();
                let lowest = lengths.min_by_key(|length| hash(key(&rest[length - 1])));
                length = lowest.unwrap_or(fitting);
            }
            runs.push(start..start + length);
            start += length;
        }
        runs
    }

    /// At least one, which a registry with even lower limits then refuses in its own words.
    fn count_fitting(&self, descriptors: &[Descriptor]) -> usize {
        let mut size = RESERVED_SIZE;
        let mut count = 0;

        for descriptor in descriptors.iter().take(self.max_layers.saturating_sub(1)) {
            size += descriptor.size_in_list();
            if size > self.max_size {
                break;
            }
            count += 1;
        }
        count.max(1)
    }
}

/// This decides published digests, so it has to be the same in every release.
fn hash(key: &str) -> Checksum {
    Checksum::of(Algorithm::Sha256, key.as_bytes())
}
