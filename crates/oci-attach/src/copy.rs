//! Copies a compose to another repository, byte for byte.
//!
//! The content goes first, then the core without a tag, then the attachments. The tag comes last,
//! so nobody sees the compose without a failed status that it has.

use std::collections::{BTreeMap, HashSet};

use artifact_transfer::AUTOMATIC_WORKERS;
use artifact_types::Checksum;
use oci_registry::{
    Blob, Descriptor, Manifest, PushPlan, Pushed, Reference, Repository, Sealed, TagKind, Tags,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Error, PublishedCompose, artifact_type,
    graph::{self, Named, NamedDigests},
    signature,
};

/// How a compose is copied.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CopyOptions {
    /// How many blobs are copied at once at most. By default that adapts to the registries.
    pub workers: usize,
}

impl Default for CopyOptions {
    fn default() -> Self {
        Self {
            workers: AUTOMATIC_WORKERS,
        }
    }
}

impl CopyOptions {
    /// Sets how many blobs are copied at once at most.
    #[must_use]
    pub fn with_workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }
}

/// A compose that has been copied.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct CopyReport {
    /// The reference to the copy, with its digest.
    pub reference: String,
    /// The digest of the core, which is the same in both places.
    pub digest: String,
    /// How many manifests hold its content.
    pub manifests: u64,
    /// How many referrers it has, with signatures and those of other tools.
    pub referrers: u64,
    /// What became of the blobs.
    #[serde(flatten)]
    pub blobs: Pushed,
}

/// A manifest, and the repository that has it with its blobs.
struct Found {
    repository: Repository,
    manifest: Sealed,
}

/// Referrers of one subject.
struct Listing {
    subject: Checksum,
    referrers: Vec<Sealed>,
}

impl PublishedCompose {
    /// Copies the core, all content that it or an attachment names by an `oci://` URL, and all
    /// referrers to `to`. Every digest stays the same, and what is there already is not written.
    ///
    /// With a [keyring](Self::trusting), the attachments that it rejects are left out.
    ///
    /// # Errors
    ///
    /// Gives [`Error::TagTaken`] or [`Error::OtherDigest`] before anything is written, and
    /// [`Error::Registry`] if either registry fails or the source lacks something. The tag is then
    /// not set.
    pub fn copy_to(&self, to: &Reference, options: &CopyOptions) -> Result<CopyReport, Error> {
        let destination = self.registries.for_push(to);
        self.check_destination(&destination, to)?;

        let tags = self.repository.tags()?.unwrap_or_default();
        let listings = self.listings(&tags)?;
        let referrers: Vec<&Sealed> = listings.iter().flat_map(|each| &each.referrers).collect();
        let content = self.content(&referrers)?;

        let new_plan = || PushPlan::default().with_workers(options.workers);
        let mut plan = new_plan();
        if let Some(tag) = to.tag() {
            plan = plan.with_successor_tag(tag);
        }
        for found in &content {
            add_blobs(&mut plan, &found.repository, &found.manifest);
            plan.add_protected(found.manifest.clone());
        }
        add_blobs(&mut plan, &self.repository, &self.manifest);
        plan.add_manifest(self.manifest.clone(), None);
        let mut blobs = destination.push_all(&plan)?;

        for listing in &listings {
            let mut plan = new_plan();
            for referrer in &listing.referrers {
                add_blobs(&mut plan, &self.repository, referrer);
                plan.add_manifest(referrer.clone(), None);
            }
            blobs += destination.push_all(&plan)?;
            destination.list_referrers(&listing.subject, &listing.referrers)?;
        }
        blobs += destination.push_all(&self.companions(&tags, new_plan())?)?;

        self.set_tag_of_copy(&destination, to)?;
        Ok(CopyReport {
            reference: to.pinned(self.manifest.digest()).to_string(),
            digest: self.manifest.digest().to_string(),
            manifests: content.len() as u64,
            referrers: referrers.len() as u64,
            blobs,
        })
    }

    /// Tells whether the tag of `to` names this compose already, and fails if it names another.
    fn check_destination(&self, destination: &Repository, to: &Reference) -> Result<bool, Error> {
        let digest = self.manifest.digest();
        if to.digest().is_some_and(|stated| stated != digest) {
            return Err(Error::OtherDigest {
                reference: to.clone().into(),
                found: digest.clone().into(),
            });
        }

        let Some(tag) = to.tag() else {
            return Ok(false);
        };
        match destination.tagged(tag)? {
            None => Ok(false),
            Some(published) if published.as_bytes() == self.manifest.as_bytes() => Ok(true),
            Some(published) => Err(Error::TagTaken {
                reference: to.clone().into(),
                published: published.digest().clone().into(),
            }),
        }
    }

    fn set_tag_of_copy(&self, destination: &Repository, to: &Reference) -> Result<(), Error> {
        match to.tag() {
            None => destination.push_protected(&self.manifest)?,
            // Registries cannot compare and set a tag, so the last check comes as late as it can.
            Some(_) if self.check_destination(destination, to)? => {}
            Some(tag) => destination.push_manifest(&self.manifest, Some(tag))?,
        }
        Ok(())
    }

    /// Fetches the referrers of the core and theirs, each subject before its referrers.
    fn listings(&self, tags: &Tags) -> Result<Vec<Listing>, Error> {
        let entries = graph::referrers_below(&self.repository, self.manifest.digest(), tags)?;
        let manifests = graph::each(&entries, |entry| {
            self.repository.manifest(&entry.descriptor.digest)
        })?;

        let mut listings: Vec<Listing> = Vec::new();
        let mut left_out = HashSet::new();
        for (entry, manifest) in entries.into_iter().zip(manifests) {
            if left_out.contains(&entry.subject) || self.is_rejected(&manifest) {
                left_out.insert(entry.descriptor.digest);
                continue;
            }
            match listings.last_mut() {
                Some(last) if last.subject == entry.subject => last.referrers.push(manifest),
                _ => listings.push(Listing {
                    subject: entry.subject,
                    referrers: vec![manifest],
                }),
            }
        }
        Ok(listings)
    }

    fn is_rejected(&self, referrer: &Sealed) -> bool {
        let Some(keyring) = &self.keyring else {
            return false;
        };
        let manifest = referrer.manifest();
        artifact_type::is_attachment(artifact_type::of_manifest(manifest))
            && signature::verify(manifest, self.manifest.digest(), keyring).is_err()
    }

    /// Fetches the manifests of the content, each before those that name it.
    fn content(&self, referrers: &[&Sealed]) -> Result<Vec<Found>, Error> {
        let mut named = NamedDigests::new();
        graph::add_named(&mut named, &self.read_core(|_| true)?.compose)?;
        for attached in self.list(artifact_type::is_attachment)? {
            graph::add_named_by(&mut named, &attached)?;
        }

        // An attached image is a referrer, and is copied as one.
        let mut seen = HashSet::from([self.manifest.digest().clone()]);
        seen.extend(referrers.iter().map(|referrer| referrer.digest().clone()));
        let named: Vec<_> = named
            .into_iter()
            .filter(|(digest, _)| seen.insert(digest.clone()))
            .collect();

        let mut level = Vec::new();
        for found in graph::each(&named, |(digest, named)| self.find_named(digest, named))? {
            level.extend(found);
        }
        let mut links = Vec::new();
        for manifest in referrers.iter().copied().chain([&self.manifest]) {
            links.extend(unseen_links(&self.repository, manifest, &mut seen));
        }

        let mut content = BTreeMap::new();
        while !level.is_empty() || !links.is_empty() {
            for found in level {
                links.extend(unseen_links(&found.repository, &found.manifest, &mut seen));
                content.insert(found.manifest.digest().clone(), found);
            }
            graph::check_count(seen.len(), self.manifest.digest())?;

            level = graph::each(&links, |(repository, digest)| {
                let manifest = repository.manifest(digest)?;
                let repository = repository.clone();
                Ok::<_, Error>(Found {
                    repository,
                    manifest,
                })
            })?;
            links.clear();
        }
        Ok(in_push_order(content))
    }

    /// Finds what the metadata names where a reader would: beside the core, or else at its origin.
    fn find_named(&self, digest: &Checksum, named: &Named) -> Result<Option<Found>, Error> {
        let registries = self.registries.preferring(&self.reference);
        let error = match registries.find_manifest(&named.origin, digest) {
            Ok((repository, manifest)) => {
                return Ok(Some(Found {
                    repository,
                    manifest,
                }));
            }
            Err(error) => error,
        };

        // A location may name a bare blob.
        let repository = registries
            .find_blob(&named.origin, digest)
            .unwrap_or_else(|| registries.for_pull(&named.origin));
        let Ok(Some(size)) = repository.blob_size(digest) else {
            return Err(error.into());
        };
        if named.is_repository {
            self.client().warn(format_args!(
                "{} is a repository of bare blobs, which is not copied; readers get it from there",
                named.origin
            ));
            return Ok(None);
        }

        // No registry keeps a blob that no manifest names.
        let layer = Descriptor::file(
            &digest.hex(),
            "application/octet-stream",
            digest.clone(),
            size,
        );
        let manifest = Manifest::artifact(artifact_type::FILES, vec![layer]).seal();
        Ok(Some(Found {
            repository,
            manifest,
        }))
    }

    /// Plans the signatures that cosign keeps under tags of the core's digest.
    fn companions(&self, tags: &Tags, mut plan: PushPlan) -> Result<PushPlan, Error> {
        for tag in tags.about(self.manifest.digest()) {
            if TagKind::of(tag) == TagKind::Companion
                && let Some(manifest) = self.repository.tagged(tag)?
            {
                add_blobs(&mut plan, &self.repository, &manifest);
                plan.add_manifest(manifest, Some(tag));
            }
        }
        Ok(plan)
    }
}

fn add_blobs(plan: &mut PushPlan, origin: &Repository, manifest: &Sealed) {
    for descriptor in manifest.manifest().blobs() {
        plan.add_blob(Blob::copied_from(origin, descriptor.clone()));
    }
}

fn unseen_links(
    repository: &Repository,
    manifest: &Sealed,
    seen: &mut HashSet<Checksum>,
) -> Vec<(Repository, Checksum)> {
    let mut links = Vec::new();
    for link in graph::content_links(manifest.manifest()) {
        if seen.insert(link.digest.clone()) {
            links.push((repository.clone(), link.digest.clone()));
        }
    }
    links
}

fn in_push_order(mut content: BTreeMap<Checksum, Found>) -> Vec<Found> {
    let mut links = BTreeMap::new();
    for (digest, found) in &content {
        let named = found.manifest.manifest().links();
        links.insert(
            digest.clone(),
            named.map(|link| link.digest.clone()).collect(),
        );
    }

    let order = graph::linked_first(&links);
    order
        .iter()
        .filter_map(|digest| content.remove(digest))
        .collect()
}
