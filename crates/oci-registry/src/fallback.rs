//! Keeps the list of referrers in tags, for a registry that does not keep it.
//!
//! The specification's fallback is one index under the tag `sha256-<subject>`. Writers read it,
//! change it and write it back, so two of them at once can lose an entry. This closes that gap:
//!
//! 1. A writer gives its referrer a tag that nobody else writes, `sha256-<subject>.<referrer>`.
//!    From then on the referrer cannot be lost.
//! 2. A reader takes the index, and adds the referrers whose tags it finds beside it.
//! 3. A writer reads in the same way and writes back what the index lacks, until it finds the index
//!    complete. This serves the clients that know only the specification.

use std::{
    collections::{BTreeMap, HashSet},
    time::Duration,
};

use artifact_transfer::{AUTOMATIC_WORKERS, Error as TransferError};
use artifact_types::{Algorithm, Checksum};

use crate::{
    Descriptor, Error, Manifest, Repository, Sealed, TagKind, Tags, tag_names, workers::try_all,
};

const MAX_REPAIR_ROUNDS: u64 = 30;
const MAX_COLLISIONS: u32 = 3;
/// How much the longest pause between two repairs grows with each round.
const BACKOFF_STEP_MS: u64 = 20;
const UNREADABLE_TAG_PAUSES_MS: [u64; 4] = [50, 200, 500, 1000];

pub(crate) type ByDigest = BTreeMap<Checksum, Descriptor>;

/// What the tag of the fallback index holds.
pub(crate) enum FallbackIndex {
    Absent,
    /// The specification reads this as no referrers, and forbids overwriting it.
    NoIndex,
    Present(Box<Sealed>),
}

impl FallbackIndex {
    pub(crate) fn entries(&self) -> &[Descriptor] {
        match self {
            Self::Present(index) => index.manifest().manifests().unwrap_or_default(),
            Self::Absent | Self::NoIndex => &[],
        }
    }
}

/// The referrers that the fallback knows of.
pub(crate) struct TaggedReferrers {
    pub(crate) all: ByDigest,
    /// How many of them the index has.
    indexed_count: usize,
    is_index_tag_taken: bool,
}

/// What one round of repairing the fallback index came to.
enum Repair {
    NotNeeded,
    Written,
    /// Why the index cannot be written.
    Impossible(String),
}

impl Repository {
    pub(crate) fn fallback_index(&self, subject: &Checksum) -> Result<FallbackIndex, Error> {
        let tag = tag_names::referrers_index(subject);
        let Some(bytes) = self.manifest_bytes(&tag)? else {
            return Ok(FallbackIndex::Absent);
        };

        match Sealed::parse(&tag, bytes, Algorithm::Sha256) {
            Ok(index) if index.manifest().manifests().is_some() => {
                Ok(FallbackIndex::Present(Box::new(index)))
            }
            _ => Ok(FallbackIndex::NoIndex),
        }
    }

    pub(crate) fn tags_or_warn(&self) -> Result<Tags, Error> {
        let tags = self.tags()?;
        if tags.is_none() {
            self.client().warn(
                "the registry lists neither referrers nor tags, \
                 so attachments made at the same moment may be lost",
            );
        }
        Ok(tags.unwrap_or_default())
    }

    /// Reads the index after `tags` were listed, so that a writer works from its latest state.
    pub(crate) fn tagged_referrers(
        &self,
        subject: &Checksum,
        tags: &Tags,
    ) -> Result<TaggedReferrers, Error> {
        self.referrers_beside(self.fallback_index(subject)?, subject, tags)
    }

    /// Returns the entries of `index`, and the referrers among `tags` that it lacks.
    pub(crate) fn referrers_beside(
        &self,
        mut index: FallbackIndex,
        subject: &Checksum,
        tags: &Tags,
    ) -> Result<TaggedReferrers, Error> {
        let is_listed = tags.contains(&tag_names::referrers_index(subject));
        if is_listed && matches!(index, FallbackIndex::Absent) {
            index = self.read_listed_index(subject)?;
        }

        let mut all = ByDigest::new();
        let mut indexed = HashSet::new();
        for entry in index.entries() {
            all.insert(entry.digest.clone(), entry.clone());
            indexed.insert(tag_names::referrer(subject, &entry.digest));
        }

        let mut unindexed: Vec<&str> = tags.about(subject).collect();
        unindexed.retain(|tag| TagKind::of(tag) == TagKind::Referrer && !indexed.contains(*tag));

        // A listed tag without a manifest is still being written; its writer has not returned.
        let manifests = try_all(&unindexed, AUTOMATIC_WORKERS, |tag| self.tagged(tag))?;
        for referrer in manifests.into_iter().flatten() {
            all.insert(referrer.digest().clone(), referrer.descriptor());
        }

        Ok(TaggedReferrers {
            all,
            indexed_count: indexed.len(),
            is_index_tag_taken: matches!(index, FallbackIndex::NoIndex),
        })
    }

    /// Reads an index whose tag is listed. It may be unreadable for a moment while it is written,
    /// and taking it for absent would drop the entries of other clients.
    fn read_listed_index(&self, subject: &Checksum) -> Result<FallbackIndex, Error> {
        for pause_ms in UNREADABLE_TAG_PAUSES_MS {
            match self.fallback_index(subject)? {
                FallbackIndex::Absent => self.client().sleep(Duration::from_millis(pause_ms))?,
                index => return Ok(index),
            }
        }

        Err(Error::malformed(
            self.name(&format!(":{}", tag_names::referrers_index(subject))),
            "the list of referrers is among the tags, and cannot be read",
        ))
    }

    /// Repairs the index until it lacks nothing, or returns why that cannot be done. Whoever writes
    /// it last reads it again afterwards, so it ends up complete however the writes overlap.
    pub(crate) fn complete_index(
        &self,
        subject: &Checksum,
        referrers: &[&Sealed],
    ) -> Result<Option<String>, Error> {
        let mut collisions = 0;

        for round in 0..MAX_REPAIR_ROUNDS {
            match self.repair_index(subject, referrers) {
                Ok(Repair::NotNeeded) => return Ok(None),
                Ok(Repair::Written) => {}
                Ok(Repair::Impossible(obstacle)) => return Ok(Some(obstacle)),
                // A registry on plain files answers so while another client writes the same tag.
                Err(Error::Transfer(TransferError::Status { status: 500, .. }))
                    if collisions < MAX_COLLISIONS =>
                {
                    collisions += 1;
                }
                Err(error) => return Err(error),
            }

            // A random pause keeps two writers from overwriting each other in step.
            let pause_ms = fastrand::u64(..=round * BACKOFF_STEP_MS);
            self.client().sleep(Duration::from_millis(pause_ms))?;
        }
        Ok(Some("it keeps changing".to_owned()))
    }

    fn repair_index(&self, subject: &Checksum, ours: &[&Sealed]) -> Result<Repair, Error> {
        let mut referrers = self.tagged_referrers(subject, &self.tags_or_warn()?)?;
        if referrers.is_index_tag_taken {
            let obstacle = "its tag holds something else than an index";
            return Ok(Repair::Impossible(obstacle.to_owned()));
        }

        // The list of tags may lag behind our write, or be missing altogether.
        for referrer in ours {
            let entry = referrers.all.entry(referrer.digest().clone());
            entry.or_insert_with(|| referrer.descriptor());
        }
        if referrers.all.len() == referrers.indexed_count {
            return Ok(Repair::NotNeeded);
        }

        let index = Manifest::index(referrers.all.into_values().collect()).seal();
        if index.bytes.len() > Manifest::LARGEST {
            return Ok(Repair::Impossible("it is too large".to_owned()));
        }

        // The tag may be immutable, or the index over the registry's limits.
        match self.push_manifest(&index, Some(&tag_names::referrers_index(subject))) {
            Ok(()) => Ok(Repair::Written),
            Err(refusal @ Error::Refused { .. }) => Ok(Repair::Impossible(refusal.to_string())),
            Err(error) => Err(error),
        }
    }
}
