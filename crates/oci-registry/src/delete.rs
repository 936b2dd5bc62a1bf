//! Deletes manifests, and takes referrers off their subject's list.

use artifact_types::Checksum;

use crate::{Error, Manifest, Repository, fallback::FallbackIndex, tag_names};

impl Repository {
    /// Deletes a manifest. `tags` are those that name it. One that is gone already is no error.
    ///
    /// Its blobs stay until the registry collects its garbage.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Refused`] if the registry or the login does not allow it, and
    /// [`Error::Transfer`] if the registry cannot be reached or the job is cancelled.
    pub fn delete_manifest(&self, digest: &Checksum, tags: &[String]) -> Result<(), Error> {
        if self.is_dry_run {
            return Ok(());
        }

        // Most registries take the tags along, and many cannot delete a tag by itself.
        let refusal = match self.delete(&digest.to_string()) {
            Err(
                refusal @ Error::Refused {
                    status: 400 | 409, ..
                },
            ) if !tags.is_empty() => refusal,
            outcome => return outcome,
        };

        // Others keep a manifest for as long as it has a tag.
        for tag in tags {
            match self.delete(tag) {
                Err(Error::Refused { .. }) => return Err(refusal),
                outcome => outcome?,
            }
        }
        self.delete(&digest.to_string())
    }

    fn delete(&self, tag_or_digest: &str) -> Result<(), Error> {
        self.client().check_cancelled()?;
        let request = self.request("DELETE", &format!("manifests/{tag_or_digest}"))?;
        let reply = self.send(&request)?;

        match reply.status {
            200..=204 => {
                tracing::info!(repository = %self.name(""), tag_or_digest, "deleted a manifest");
                Ok(())
            }
            // A server that has no route for deleting says 404 too.
            404 if self.manifest_bytes(tag_or_digest)?.is_none() => Ok(()),
            _ => Err(Error::refused(&reply)),
        }
    }

    /// Takes a referrer off the list of `subject`, and deletes it.
    ///
    /// # Errors
    ///
    /// Fails as [`delete_manifest`](Self::delete_manifest) does, and if the fallback index cannot be
    /// written. The referrer is then still listed.
    pub fn delete_referrer(&self, subject: &Checksum, referrer: &Checksum) -> Result<(), Error> {
        if self.is_dry_run {
            return self.check_push_rights();
        }

        // The index goes first, since an entry without its manifest is an error to every reader.
        let index_tag = tag_names::referrers_index(subject);
        let old_index = self.remove_from_index(subject, referrer)?;
        let own_tag = [tag_names::referrer(subject, referrer)];

        let mut outcome = self.delete_manifest(referrer, &own_tag);
        if let FallbackIndex::Present(old_index) = &old_index
            && let Err(Error::Refused { status, .. }) = outcome
        {
            // Some registries keep a manifest for as long as any index lists it.
            if matches!(status, 400 | 409) && self.delete(&old_index.digest().to_string()).is_ok() {
                outcome = self.delete_manifest(referrer, &own_tag);
            }
            if outcome.is_err() {
                self.push_manifest(old_index, Some(&index_tag))?;
            }
        }
        outcome?;

        // A writer may have put the entry back, from the referrer's own tag.
        self.remove_from_index(subject, referrer)?;
        Ok(())
    }

    /// Returns the index as it was, if it had to be changed.
    fn remove_from_index(
        &self,
        subject: &Checksum,
        referrer: &Checksum,
    ) -> Result<FallbackIndex, Error> {
        let index = self.fallback_index(subject)?;
        let mut entries = index.entries().to_vec();
        entries.retain(|entry| entry.digest != *referrer);
        if entries.len() == index.entries().len() {
            return Ok(FallbackIndex::Absent);
        }

        let tag = tag_names::referrers_index(subject);
        self.push_manifest(&Manifest::index(entries).seal(), Some(&tag))?;
        Ok(index)
    }
}
