//! The manifests that refer to another: through the referrers API, or through tags where a registry lacks it.
//!
//! The specification's fallback is one index under the tag `sha256-<subject>`, which writers read, change and write
//! back, so two of them at once can lose an entry. Each referrer therefore also gets a tag of its own,
//! `sha256-<subject>.<referrer>`, which nobody else writes. Readers add those to the index, and writers mend the index
//! from them for clients that know only the specification.

use std::{collections::BTreeMap, thread, time::Duration};

use artifact_transfer::{Error as TransferError, parallel_map};
use artifact_types::{Algorithm, Checksum};
use serde::Deserialize;
use url::form_urlencoded;

use crate::{Descriptor, Error, Manifest, Repository, Sealed};

const MOST_REPAIRS: u32 = 30;
const MOST_COLLISIONS: u32 = 3;
const WORKERS: usize = 4;

enum Index {
    Whole,
    Written,
    Full,
}

type ByDigest = BTreeMap<Checksum, Descriptor>;

#[derive(Deserialize)]
struct Tags {
    #[serde(deserialize_with = "Option::deserialize")]
    tags: Option<Vec<String>>,
}

fn index_tag(subject: &Checksum) -> String {
    format!("{}-{}", subject.algorithm(), &subject.hex()[..64])
}

fn own_tag(subject: &Checksum, referrer: &Checksum) -> String {
    format!("{}.{}", index_tag(subject), &referrer.hex()[..40])
}

fn by_digest(
    index: &Sealed,
    name: &str,
) -> Result<impl Iterator<Item = (Checksum, Descriptor)> + use<>, Error> {
    let listed = index
        .manifest()
        .manifests()
        .ok_or_else(|| Error::malformed(name, "the list of referrers is no index"))?;
    Ok(Vec::from(listed)
        .into_iter()
        .map(|descriptor| (descriptor.digest.clone(), descriptor)))
}

impl Repository {
    /// The referrers of `subject`, each once, in the order of their digests. A listing that fails is an error.
    pub fn referrers(
        &self,
        subject: &Checksum,
        artifact_type: Option<&str>,
    ) -> Result<Vec<Descriptor>, Error> {
        let filter = artifact_type.map(|kind| {
            form_urlencoded::Serializer::new(String::new())
                .append_pair("artifactType", kind)
                .finish()
        });
        let path = format!(
            "referrers/{subject}{}",
            filter
                .map(|filter| format!("?{filter}"))
                .unwrap_or_default()
        );
        let (mut found, name) = (ByDigest::new(), self.name(&format!("@{subject}")));
        let has_api = self.each_page(&path, |reply| {
            found.extend(by_digest(
                &Sealed::parse(&name, reply.body, Algorithm::Sha256)?,
                &name,
            )?);
            Ok(())
        })?;
        if !has_api {
            (found, _) = self.tagged_referrers(subject)?;
        }
        // A registry is free to ignore the filter.
        let is_wanted = |found: &Descriptor| {
            artifact_type
                .zip(found.artifact_type.as_deref())
                .is_none_or(|(wanted, own)| wanted == own)
        };
        Ok(found.into_values().filter(is_wanted).collect())
    }

    /// Uploads a manifest that has a subject, and sees to it that it is listed. Its blobs must be there.
    pub fn push_referrer(&self, referrer: &Sealed) -> Result<(), Error> {
        if self.is_dry_run {
            return Ok(());
        }
        let reply = self.put_manifest(referrer, None)?;
        let Some(subject) = referrer
            .manifest()
            .subject()
            .filter(|_| reply.header("oci-subject").is_none())
        else {
            return Ok(());
        };
        self.put_manifest(referrer, Some(&own_tag(&subject.digest, referrer.digest())))?;
        // Whoever writes the index last looks at it again afterwards, so it ends up whole.
        let mut collisions = 0;
        for round in 0..MOST_REPAIRS {
            match self.mend_index(&subject.digest, referrer) {
                Ok(Index::Whole) => return Ok(()),
                Ok(Index::Written) => {}
                Ok(Index::Full) => break,
                // A registry on plain files answers so while another client writes the same tag.
                Err(Error::Transfer(TransferError::Status { status: 500, .. }))
                    if collisions < MOST_COLLISIONS =>
                {
                    collisions += 1
                }
                Err(error) => return Err(error),
            }
            thread::sleep(Duration::from_millis(fastrand::u64(
                ..=u64::from(round) * 20,
            )));
        }
        self.client().warn(
            "the index of referrers could not be completed, so other clients may not see this one",
        );
        Ok(())
    }

    fn mend_index(&self, subject: &Checksum, own: &Sealed) -> Result<Index, Error> {
        let (mut all, indexed) = self.tagged_referrers(subject)?;
        all.entry(own.digest().clone())
            .or_insert_with(|| own.descriptor());
        if all.len() == indexed {
            return Ok(Index::Whole);
        }
        let index = Manifest::index(all.into_values().collect()).seal();
        if index.bytes.len() > Manifest::LARGEST {
            return Ok(Index::Full);
        }
        self.put_manifest(&index, Some(&index_tag(subject)))
            .map(|_| Index::Written)
    }

    /// All referrers, and how many of them the index has.
    fn tagged_referrers(&self, subject: &Checksum) -> Result<(ByDigest, usize), Error> {
        let index_tag = index_tag(subject);
        let mut tags = self.tags_starting_with(&index_tag)?;
        let name = self.name(&format!(":{index_tag}"));
        let mut found: ByDigest =
            match self.tagged_patiently(&index_tag, tags.contains(&index_tag))? {
                Some(index) => by_digest(&index, &name)?.collect(),
                None => ByDigest::new(),
            };
        let indexed: std::collections::HashSet<String> = found
            .keys()
            .map(|referrer| own_tag(subject, referrer))
            .collect();
        // Signing tools have tags such as `sha256-<subject>.sig`, which are no referrers.
        tags.retain(|tag| tag.len() == own_tag(subject, subject).len() && !indexed.contains(tag));
        for referrer in parallel_map(&tags, WORKERS, |tag| self.tagged(tag)) {
            // A tag that is listed and has no manifest yet is being written; its writer has not returned.
            found.extend(
                referrer?.map(|referrer| (referrer.digest().clone(), referrer.descriptor())),
            );
        }
        Ok((found, indexed.len()))
    }

    /// A tag that is listed may be unreadable for a moment while it is written. That must not count as absent.
    fn tagged_patiently(&self, tag: &str, is_listed: bool) -> Result<Option<Sealed>, Error> {
        for pause in [50, 200, 500, 1000] {
            match self.tagged(tag)? {
                None if is_listed => thread::sleep(Duration::from_millis(pause)),
                found => return Ok(found),
            }
        }
        Err(Error::malformed(
            self.name(&format!(":{tag}")),
            "the list of referrers is among the tags, and cannot be read",
        ))
    }

    fn tags_starting_with(&self, prefix: &str) -> Result<Vec<String>, Error> {
        let mut found = Vec::new();
        let has_listing = self.each_page("tags/list", |reply| {
            let page: Tags = serde_json::from_slice(&reply.body).map_err(|error| {
                Error::malformed(self.name(""), format!("not a list of tags: {error}"))
            })?;
            found.extend(
                page.tags
                    .into_iter()
                    .flatten()
                    .filter(|tag| tag.starts_with(prefix)),
            );
            Ok(())
        })?;
        if !has_listing {
            self.client().warn(
                "the registry lists neither referrers nor tags, so attachments made at the same moment may be lost",
            );
        }
        Ok(found)
    }
}
