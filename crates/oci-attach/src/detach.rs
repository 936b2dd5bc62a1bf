//! Removes one attachment from a compose.

use artifact_types::Checksum;
use oci_registry::Tags;

use crate::{
    DeleteReport, Error, PublishedCompose, artifact_type,
    attached::Attached,
    graph::{self, NamedDigests},
    usage::Manifests,
};

/// As many as `show` prints. Fewer could match by chance.
const MIN_DIGITS: usize = 12;

impl PublishedCompose {
    /// Removes the referrer with this digest, with what is attached to it, and with an image that
    /// was uploaded for it and that nothing else names. The digest may be cut to 12 digits.
    ///
    /// # Errors
    ///
    /// Gives [`Error::NoSuchAttachment`] unless exactly one referrer has such a digest,
    /// [`Error::InUse`] for an image that an attachment names, and [`Error::Registry`] if the
    /// registry fails or does not allow deleting.
    pub fn detach(&self, digest: &str) -> Result<DeleteReport, Error> {
        let attachments = self.list(artifact_type::is_metadata)?;
        let target = self.find_attachment(&attachments, digest)?;
        let reference = self.reference.sibling(&target.digest);

        let mut named_by_others = NamedDigests::new();
        for other in &attachments {
            if other.digest != target.digest {
                graph::add_named_by(&mut named_by_others, other)?;
            }
        }
        if named_by_others.contains_key(&target.digest) {
            return Err(Error::InUse {
                reference: reference.into(),
            });
        }

        let mut named = NamedDigests::new();
        graph::add_named_by(&mut named, target)?;
        let mut images = Vec::new();
        for attached in &attachments {
            if named.contains_key(&attached.digest) {
                images.push(&attached.digest);
            }
        }
        let image_count = images.len();
        images.retain(|image| !named_by_others.contains_key(image));

        let tags = self.repository.tags()?.unwrap_or_default();
        if !images.is_empty() {
            let used = self.used_by_other_composes(&tags)?;
            images.retain(|image| !used.contains_key(image));
        }

        // The metadata goes before its image, so that no reader finds it without the file.
        let mut deleted = self.delete_referrer(&target.digest, &tags)?;
        for image in &images {
            deleted.extend(self.delete_referrer(image, &tags)?);
        }

        Ok(DeleteReport {
            reference: reference.to_string(),
            tags: Vec::new(),
            deleted: deleted.iter().map(Checksum::to_string).collect(),
            kept: (image_count - images.len()) as u64,
        })
    }

    fn find_attachment<'a>(
        &self,
        attachments: &'a [Attached],
        digest: &str,
    ) -> Result<&'a Attached, Error> {
        // What `--format json` prints as the reference ends in the digest too.
        let digits = digest.rsplit(':').next().unwrap_or(digest).to_lowercase();

        let mut matching = Vec::from_iter(attachments);
        matching.retain(|attached| attached.digest.hex().starts_with(&digits));
        match matching[..] {
            [only] if digits.len() >= MIN_DIGITS => Ok(only),
            _ => Err(Error::NoSuchAttachment {
                reference: self.reference.clone().into(),
                digest: digest.to_owned(),
            }),
        }
    }

    fn used_by_other_composes(&self, tags: &Tags) -> Result<Manifests, Error> {
        let manifests = self.manifests(tags)?;
        Ok(self.neighbours(&manifests, tags)?.used)
    }

    /// Returns the digests of all that it has deleted.
    fn delete_referrer(&self, referrer: &Checksum, tags: &Tags) -> Result<Vec<Checksum>, Error> {
        let repository = self.registries.for_delete(&self.reference);
        let below = graph::referrers_below(&self.repository, referrer, tags)?;
        let digests = below.iter().map(|entry| &entry.descriptor.digest);
        let indexes = self.tagged_about(digests.clone().chain([referrer]), tags)?;

        repository.delete_referrer(self.manifest.digest(), referrer)?;
        let mut deleted = vec![referrer.clone()];

        for index in indexes {
            repository.delete_manifest(&index.digest, &index.tags)?;
            deleted.push(index.digest);
        }
        for entry in &below {
            let digest = &entry.descriptor.digest;
            let own_tag = tags.listing(&entry.subject, digest).map(str::to_owned);
            repository.delete_manifest(digest, own_tag.as_slice())?;
            deleted.push(digest.clone());
        }
        Ok(deleted)
    }
}
