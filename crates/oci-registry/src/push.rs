//! Uploads blobs, and single manifests whose blobs are there.

use std::{cmp::Reverse, collections::HashSet, time::Duration};

use artifact_transfer::{Event, Reply, Source};

use crate::{Blob, Error, Pushed, Repository, Sealed, tag_names, upload::Hints, workers::try_all};

/// The pauses before a manifest is sent again to a registry that misses one of its blobs.
const MISSING_BLOB_PAUSES_MS: [u64; 4] = [100, 300, 1000, 2000];

impl Repository {
    /// Uploads the blobs that the registry lacks, each digest once, with `workers` at a time.
    ///
    /// # Errors
    ///
    /// Fails if a blob cannot be read or uploaded, or if the job is cancelled. No further upload is
    /// started after the first failure. A dry run fails if the login may not push.
    pub fn push_blobs(&self, blobs: &[Blob], workers: usize) -> Result<Pushed, Error> {
        if self.is_dry_run {
            self.check_push_rights()?;
        }

        let blobs = upload_order(blobs);
        self.with_progress(&blobs, workers, |blob| self.push_blob(blob, Hints::NONE))
    }

    /// Runs `push` for each blob as one batch of the observer's, and adds up the counts.
    pub(crate) fn with_progress(
        &self,
        blobs: &[&Blob],
        workers: usize,
        push: impl Fn(&Blob) -> Result<Pushed, Error> + Sync,
    ) -> Result<Pushed, Error> {
        self.client().notify(Event::Started {
            activity: "Uploading",
            files: blobs.len() as u64,
            bytes: blobs.iter().map(|blob| blob.descriptor.size).sum(),
        });
        let outcome = try_all(blobs, workers, |blob| {
            let outcome = push(blob);
            self.client().notify(Event::FileDone);
            outcome
        });
        self.client().notify(Event::Finished);

        let mut total = Pushed::default();
        for pushed in outcome? {
            total += pushed;
        }
        Ok(total)
    }

    /// Uploads a manifest under `tag`, or else under its digest alone. Its blobs must have been
    /// pushed.
    ///
    /// # Errors
    ///
    /// Fails if the registry refuses the manifest or cannot be reached. A job that has been cancelled
    /// fails without sending anything. A dry run fails if the login may not push.
    pub fn push_manifest(&self, manifest: &Sealed, tag: Option<&str>) -> Result<(), Error> {
        if self.is_dry_run {
            return self.check_push_rights();
        }

        let mut pauses_ms = MISSING_BLOB_PAUSES_MS.into_iter();
        loop {
            let Some(refusal) = self.put_manifest(manifest, tag)? else {
                return Ok(());
            };

            // While another client uploads the same blob, a registry can briefly lose sight of it.
            match pauses_ms.next() {
                Some(pause_ms) if reports_missing_blob(&refusal) => {
                    self.client().sleep(Duration::from_millis(pause_ms))?;
                }
                _ => return Err(Error::refused(&refusal)),
            }
        }
    }

    /// Uploads a manifest under a tag that is made from its digest, `content-<32 hex digits>`,
    /// unless it has that tag.
    ///
    /// This keeps it from garbage collection. A registry does not read the digests in our metadata,
    /// and docker-registry's `--delete-untagged` even deletes the children of a tagged index.
    ///
    /// # Errors
    ///
    /// Fails if the registry refuses the manifest or cannot be reached.
    pub fn push_protected(&self, manifest: &Sealed) -> Result<(), Error> {
        let tag = tag_names::content(manifest.digest());
        if self.has_manifest(manifest, Some(&tag))? {
            return Ok(());
        }
        self.push_manifest(manifest, Some(&tag))
    }

    /// Sends a manifest once. Returns the registry's answer if that is a refusal.
    pub(crate) fn put_manifest(
        &self,
        manifest: &Sealed,
        tag: Option<&str>,
    ) -> Result<Option<Reply>, Error> {
        let descriptor = manifest.descriptor();
        let digest = descriptor.digest.to_string();
        let name = tag.unwrap_or(&digest);
        let request = self
            .request("PUT", &format!("manifests/{name}"))?
            .header("content-type", &descriptor.media_type)?
            .body(Source::bytes(name, &*manifest.bytes), descriptor.size);

        // The manifest is what publishes the content, so a cancelled job must not send it.
        self.client().check_cancelled()?;
        let reply = self.send(&request)?;
        if let 200..=204 = reply.status {
            tracing::info!(repository = %self.name(""), %digest, tag, "pushed a manifest");
            return Ok(None);
        }

        // An immutable tag refuses a second write, also if another run has just made the same one.
        let may_be_immutable = tag.is_some() && matches!(reply.status, 400 | 403 | 405 | 409 | 412);
        if may_be_immutable && self.has_manifest(manifest, tag).unwrap_or(false) {
            return Ok(None);
        }
        Ok(Some(reply))
    }
}

/// Returns each blob once, the largest first, so that no large one is left to run alone at the end.
fn upload_order(blobs: &[Blob]) -> Vec<&Blob> {
    let mut seen = HashSet::new();
    let mut unique = Vec::new();
    for blob in blobs {
        if seen.insert(&blob.descriptor.digest) {
            unique.push(blob);
        }
    }

    unique.sort_by_key(|blob| Reverse(blob.descriptor.size));
    unique
}

fn reports_missing_blob(reply: &Reply) -> bool {
    let body = String::from_utf8_lossy(&reply.body);
    matches!(reply.status, 400 | 404)
        && (body.contains("BLOB_UNKNOWN") || body.contains("DIGEST_INVALID"))
}
