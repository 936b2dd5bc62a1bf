//! Lists and adds referrers: the manifests that name another one as their subject.
//!
//! A registry with the referrers API keeps the list itself. For the others, the specification's
//! fallback is one index under the tag `sha256-<subject>`. Writers read it, change it and write it
//! back, so two of them at once can lose an entry. This module closes that gap:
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

use artifact_transfer::{Error as TransferError, parallel_map};
use artifact_types::{Algorithm, Checksum};
use serde::Deserialize;
use url::form_urlencoded;

use crate::{Descriptor, Error, Manifest, Repository, Sealed};

const MAX_REPAIR_ROUNDS: u64 = 30;
const MAX_COLLISIONS: u32 = 3;
/// How much the longest pause between two repairs grows with each round.
const BACKOFF_STEP_MS: u64 = 20;
const UNREADABLE_TAG_PAUSES_MS: [u64; 4] = [50, 200, 500, 1000];
const WORKERS: usize = 4;

/// What one round of repairing the fallback index came to.
enum Repair {
    NotNeeded,
    Written,
    TooLarge,
}

type ByDigest = BTreeMap<Checksum, Descriptor>;

/// The referrers that the fallback knows of.
struct TaggedReferrers {
    all: ByDigest,
    /// How many of them the index has.
    indexed_count: usize,
}

#[derive(Deserialize)]
struct TagList {
    /// The key may be null, but must be there: any other JSON must not pass for an empty list.
    #[serde(deserialize_with = "Option::deserialize")]
    tags: Option<Vec<String>>,
}

impl Repository {
    /// Lists the referrers of `subject`, each once, in the order of their digests.
    ///
    /// With an `artifact_type`, those that state another type are left out.
    ///
    /// # Errors
    ///
    /// Fails if any part of the listing cannot be read. A failure never looks like an empty list.
    pub fn referrers(
        &self,
        subject: &Checksum,
        artifact_type: Option<&str>,
    ) -> Result<Vec<Descriptor>, Error> {
        let mut referrers = match self.referrers_from_api(subject, artifact_type)? {
            Some(referrers) => {
                tracing::debug!(%subject, "listed referrers through the referrers API");
                referrers
            }
            None => {
                tracing::debug!(%subject, "no referrers API; listing referrers through tags");
                self.tagged_referrers(subject)?.all
            }
        };

        // A registry is free to ignore the filter.
        if let Some(wanted) = artifact_type {
            referrers.retain(|_, referrer| {
                let stated = referrer.artifact_type.as_deref();
                stated.is_none_or(|stated| stated == wanted)
            });
        }
        Ok(referrers.into_values().collect())
    }

    /// Uploads a manifest that has a subject, and makes sure that it is listed among the subject's
    /// referrers. Its blobs must have been pushed.
    ///
    /// # Errors
    ///
    /// Fails if the registry refuses a request or cannot be reached, or if the job is cancelled. The
    /// referrer may be listed already if that happens while the fallback index is repaired.
    pub fn push_referrer(&self, referrer: &Sealed) -> Result<(), Error> {
        if self.is_dry_run {
            return Ok(());
        }

        let reply = self.put_manifest(referrer, None)?;
        let Some(subject) = referrer.manifest().subject() else {
            return Ok(());
        };

        // With this header a registry says that it has listed the referrer itself.
        if reply.header("oci-subject").is_some() {
            tracing::info!("the registry lists the referrer through the referrers API");
            return Ok(());
        }

        // The tag comes before the index, so that any writer who overwrites our entry finds it.
        tracing::info!("no referrers API; listing the referrer through tags");
        let tag = referrer_tag(&subject.digest, referrer.digest());
        self.put_manifest(referrer, Some(&tag))?;
        self.complete_index(&subject.digest, referrer)
    }

    /// Returns `None` if the registry lacks the API.
    fn referrers_from_api(
        &self,
        subject: &Checksum,
        artifact_type: Option<&str>,
    ) -> Result<Option<ByDigest>, Error> {
        let mut path = format!("referrers/{subject}");
        if let Some(artifact_type) = artifact_type {
            path.push_str("?artifactType=");
            path.extend(form_urlencoded::byte_serialize(artifact_type.as_bytes()));
        }

        let name = self.name(&format!("@{subject}"));
        let mut referrers = ByDigest::new();
        let has_api = self.each_page(&path, |reply| {
            let page = Sealed::parse(&name, reply.body, Algorithm::Sha256)?;
            add_entries(&mut referrers, &page, &name)
        })?;

        if !has_api {
            return Ok(None);
        }
        Ok(Some(referrers))
    }

    /// Repairs the index until it lacks nothing. Whoever writes it last reads it again afterwards,
    /// so it ends up complete however the writes overlap.
    fn complete_index(&self, subject: &Checksum, referrer: &Sealed) -> Result<(), Error> {
        let mut collisions = 0;

        for round in 0..MAX_REPAIR_ROUNDS {
            match self.repair_index(subject, referrer) {
                Ok(Repair::NotNeeded) => return Ok(()),
                Ok(Repair::Written) => {}
                Ok(Repair::TooLarge) => break,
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

        self.client().warn(
            "the index of referrers could not be completed, so other clients may not see this one",
        );
        Ok(())
    }

    fn repair_index(&self, subject: &Checksum, referrer: &Sealed) -> Result<Repair, Error> {
        let mut referrers = self.tagged_referrers(subject)?;

        // The list of tags may lag behind our write, or be missing altogether.
        referrers
            .all
            .entry(referrer.digest().clone())
            .or_insert_with(|| referrer.descriptor());
        if referrers.all.len() == referrers.indexed_count {
            return Ok(Repair::NotNeeded);
        }

        let index = Manifest::index(referrers.all.into_values().collect()).seal();
        if index.bytes.len() > Manifest::LARGEST {
            return Ok(Repair::TooLarge);
        }

        self.put_manifest(&index, Some(&index_tag(subject)))?;
        Ok(Repair::Written)
    }

    fn tagged_referrers(&self, subject: &Checksum) -> Result<TaggedReferrers, Error> {
        let index_tag = index_tag(subject);
        let mut tags = self.tags_starting_with(&index_tag)?;

        let index = if tags.contains(&index_tag) {
            Some(self.read_listed_index(&index_tag)?)
        } else {
            self.tagged(&index_tag)?
        };
        let mut all = ByDigest::new();
        if let Some(index) = index {
            add_entries(&mut all, &index, &self.name(&format!(":{index_tag}")))?;
        }

        // Signing tools have tags such as `sha256-<subject>.sig`, which are no referrers.
        let tag_length = referrer_tag(subject, subject).len();
        let indexed: HashSet<String> = all
            .keys()
            .map(|referrer| referrer_tag(subject, referrer))
            .collect();
        tags.retain(|tag| tag.len() == tag_length && !indexed.contains(tag));

        for manifest in parallel_map(&tags, WORKERS, |tag| self.tagged(tag)) {
            // A listed tag without a manifest is still being written; its writer has not returned.
            if let Some(referrer) = manifest? {
                all.insert(referrer.digest().clone(), referrer.descriptor());
            }
        }

        Ok(TaggedReferrers {
            all,
            indexed_count: indexed.len(),
        })
    }

    /// Reads an index whose tag is listed. It may be unreadable for a moment while it is written,
    /// and taking it for absent would drop the entries of other clients.
    fn read_listed_index(&self, tag: &str) -> Result<Sealed, Error> {
        for pause_ms in UNREADABLE_TAG_PAUSES_MS {
            if let Some(index) = self.tagged(tag)? {
                return Ok(index);
            }
            self.client().sleep(Duration::from_millis(pause_ms))?;
        }

        Err(Error::malformed(
            self.name(&format!(":{tag}")),
            "the list of referrers is among the tags, and cannot be read",
        ))
    }

    fn tags_starting_with(&self, prefix: &str) -> Result<Vec<String>, Error> {
        let mut found = Vec::new();
        let has_listing = self.each_page("tags/list", |reply| {
            let page: TagList = serde_json::from_slice(&reply.body).map_err(|error| {
                Error::malformed(self.name(""), format!("not a list of tags: {error}"))
            })?;

            let tags = page.tags.unwrap_or_default();
            found.extend(tags.into_iter().filter(|tag| tag.starts_with(prefix)));
            Ok(())
        })?;

        if !has_listing {
            self.client().warn(
                "the registry lists neither referrers nor tags, \
                 so attachments made at the same moment may be lost",
            );
        }
        Ok(found)
    }
}

/// The tag of the fallback index. The specification cuts the digest to 64 characters.
fn index_tag(subject: &Checksum) -> String {
    format!("{}-{}", subject.algorithm(), &subject.hex()[..64])
}

/// The tag of one referrer. Its digest is cut so that the tag stays within 128 characters.
fn referrer_tag(subject: &Checksum, referrer: &Checksum) -> String {
    format!("{}.{}", index_tag(subject), &referrer.hex()[..40])
}

fn add_entries(referrers: &mut ByDigest, index: &Sealed, name: &str) -> Result<(), Error> {
    let Some(entries) = index.manifest().manifests() else {
        return Err(Error::malformed(name, "the list of referrers is no index"));
    };

    for entry in entries {
        referrers.insert(entry.digest.clone(), entry.clone());
    }
    Ok(())
}
