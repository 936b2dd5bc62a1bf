//! Uploads blobs and manifests.

use std::{
    cmp::Reverse,
    collections::HashSet,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use artifact_transfer::{Error as TransferError, Event, Reply, Source, parallel_map};
use artifact_types::{Algorithm, Checksum};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    Descriptor, Error, Repository, Sealed, manifest::EMPTY_CONFIG, repository::MAX_REPLY_SIZE,
};

/// The pauses before a manifest is sent again to a registry that misses one of its blobs.
const MISSING_BLOB_PAUSES_MS: [u64; 4] = [100, 300, 1000, 2000];

/// Bytes to upload.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Blob {
    /// The size, digest and type. The registry refuses bytes that do not fit the digest.
    pub descriptor: Descriptor,
    /// A file on disk, or bytes in memory.
    pub source: Source,
}

impl Blob {
    /// Creates a blob from bytes that have been measured already.
    pub fn new(descriptor: Descriptor, source: Source) -> Self {
        Self { descriptor, source }
    }

    /// Creates a layer for a file that is in memory.
    pub fn from_bytes(title: &str, media_type: &str, bytes: Vec<u8>) -> Self {
        let digest = Checksum::of(Algorithm::Sha256, &bytes);
        let descriptor = Descriptor::file(title, media_type, digest, bytes.len() as u64);
        Self::new(descriptor, Source::bytes(title, bytes))
    }

    /// Returns the config of every [artifact](crate::Manifest::artifact), which has to be pushed
    /// with it.
    pub fn empty() -> Self {
        let source = Source::bytes("the empty config", EMPTY_CONFIG.to_vec());
        Self::new(Descriptor::empty_config(), source)
    }
}

/// What became of some blobs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Pushed {
    /// How many were uploaded.
    pub uploaded: u64,
    /// The size of those that were uploaded.
    pub uploaded_bytes: u64,
    /// How many the registry had already.
    pub skipped: u64,
}

impl std::ops::AddAssign for Pushed {
    fn add_assign(&mut self, other: Self) {
        self.uploaded += other.uploaded;
        self.uploaded_bytes += other.uploaded_bytes;
        self.skipped += other.skipped;
    }
}

impl Repository {
    /// Uploads the blobs that the registry lacks, each digest once, with `workers` at a time.
    ///
    /// # Errors
    ///
    /// Fails if a blob cannot be read or uploaded, or if the job is cancelled. No further upload is
    /// started after the first failure.
    pub fn push_blobs(&self, blobs: &[Blob], workers: usize) -> Result<Pushed, Error> {
        let blobs = upload_order(blobs);
        self.client().notify(Event::Started {
            activity: "Uploading",
            files: blobs.len() as u64,
            bytes: blobs.iter().map(|blob| blob.descriptor.size).sum(),
        });

        let has_failed = AtomicBool::new(false);
        let outcomes = parallel_map(&blobs, workers, |blob| {
            if has_failed.load(Ordering::Relaxed) {
                return Ok(Pushed::default());
            }

            // A broken upload cannot go on in its old session, so each try starts from the top.
            let outcome = self.client().retrying(|| self.try_push_blob(blob));
            has_failed.fetch_or(outcome.is_err(), Ordering::Relaxed);
            self.client().notify(Event::FileDone);
            outcome
        });
        self.client().notify(Event::Finished);

        let mut total = Pushed::default();
        for outcome in outcomes {
            total += outcome?;
        }
        Ok(total)
    }

    fn try_push_blob(&self, blob: &Blob) -> Result<Pushed, TransferError> {
        let Descriptor { digest, size, .. } = &blob.descriptor;

        let probe = self.request("HEAD", &format!("blobs/{digest}"))?;
        if self.client().send_once(&probe, MAX_REPLY_SIZE)?.status == 200 {
            tracing::debug!(%digest, "the registry has the blob already");
            self.client().notify(Event::Advanced(*size));
            return Ok(Pushed {
                skipped: 1,
                ..Pushed::default()
            });
        }

        if !self.is_dry_run {
            let session = self.start_upload()?;
            self.finish_upload(session, blob)?;
            tracing::debug!(%digest, size, "uploaded a blob");
        }
        Ok(Pushed {
            uploaded: 1,
            uploaded_bytes: *size,
            skipped: 0,
        })
    }

    /// Opens an upload session, and returns its URL.
    fn start_upload(&self) -> Result<Url, Error> {
        let request = self
            .request("POST", "blobs/uploads/")?
            .header("content-length", "0")?;
        let reply = self.client().send_once(&request, MAX_REPLY_SIZE)?;

        match reply.header("location") {
            Some(location) if reply.status == 202 => self.resolve_link(&reply, &location),
            _ => Err(Error::refused(&reply)),
        }
    }

    /// Sends the blob in one piece, since a request for each chunk is many times slower.
    fn finish_upload(&self, mut session: Url, blob: &Blob) -> Result<(), Error> {
        // The session's query may be signed, so it is extended as text and not encoded anew.
        let digest = &blob.descriptor.digest;
        let query = match session.query() {
            Some(existing) => format!("{existing}&digest={digest}"),
            None => format!("digest={digest}"),
        };
        session.set_query(Some(&query));

        let request = self
            .request_to("PUT", &session)?
            .header("content-type", "application/octet-stream")?
            .body(blob.source.clone(), blob.descriptor.size);
        let reply = self.client().send_once(&request, MAX_REPLY_SIZE)?;

        match reply.status {
            200..=204 => Ok(()),
            // The session is gone, as after a restart. A connection error gets another try.
            404 | 416 => Err(Error::Transfer(TransferError::Connection {
                url: self.name(""),
                cause: "the registry lost an upload".to_owned(),
            })),
            _ => Err(Error::refused(&reply)),
        }
    }

    /// Uploads a manifest under `tag`, or else under its digest alone. Its blobs must have been
    /// pushed.
    ///
    /// # Errors
    ///
    /// Fails if the registry refuses the manifest or cannot be reached. A job that has been cancelled
    /// fails without sending anything.
    pub fn push_manifest(&self, manifest: &Sealed, tag: Option<&str>) -> Result<(), Error> {
        if !self.is_dry_run {
            self.put_manifest(manifest, tag)?;
        }
        Ok(())
    }

    /// Uploads a manifest under a tag that is made from its digest, `content-<32 hex digits>`.
    ///
    /// This keeps it from garbage collection. A registry does not read the digests in our metadata,
    /// and docker-registry's `--delete-untagged` even deletes the children of a tagged index.
    ///
    /// # Errors
    ///
    /// Fails if the registry refuses the manifest or cannot be reached.
    pub fn push_protected(&self, manifest: &Sealed) -> Result<(), Error> {
        let tag = format!("content-{}", &manifest.digest().hex()[..32]);
        self.push_manifest(manifest, Some(&tag))
    }

    pub(crate) fn put_manifest(
        &self,
        manifest: &Sealed,
        tag: Option<&str>,
    ) -> Result<Reply, Error> {
        let descriptor = manifest.descriptor();
        let digest = descriptor.digest.to_string();
        let name = tag.unwrap_or(&digest);
        let request = self
            .request("PUT", &format!("manifests/{name}"))?
            .header("content-type", &descriptor.media_type)?
            .body(Source::bytes(name, &*manifest.bytes), descriptor.size);

        let mut pauses_ms = MISSING_BLOB_PAUSES_MS.into_iter();
        loop {
            // The manifest is what publishes the content, so a cancelled job must not send it.
            self.client().check_cancelled()?;

            let reply = self.send(&request)?;
            if let 200..=204 = reply.status {
                tracing::info!(repository = %self.name(""), %digest, tag, "pushed a manifest");
                return Ok(reply);
            }

            // While another client uploads the same blob, a registry can briefly lose sight of it.
            match pauses_ms.next() {
                Some(pause_ms) if reports_missing_blob(&reply) => {
                    self.client().sleep(Duration::from_millis(pause_ms))?;
                }
                _ => return Err(Error::refused(&reply)),
            }
        }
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
