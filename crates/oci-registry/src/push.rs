use std::{
    collections::{BTreeMap, HashSet},
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use artifact_transfer::{Error as TransferError, Event, Reply, Source, parallel_map};
use artifact_types::{Algorithm, Checksum};

use crate::{Descriptor, Error, Repository, Sealed, manifest::EMPTY, repository::LARGEST_ANSWER};

/// Bytes to upload.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Blob {
    /// What they are. The registry refuses bytes that do not fit the digest.
    pub descriptor: Descriptor,
    /// A file on disk, or bytes in memory.
    pub source: Source,
}

impl Blob {
    /// Bytes that were measured already.
    pub fn new(descriptor: Descriptor, source: Source) -> Self {
        Self { descriptor, source }
    }

    /// A file from memory.
    pub fn from_bytes(title: &str, media_type: &str, bytes: Vec<u8>) -> Self {
        let descriptor = Descriptor::file(
            title,
            media_type,
            Checksum::of(Algorithm::Sha256, &bytes),
            bytes.len() as u64,
        );
        Self::new(descriptor, Source::bytes(title, bytes))
    }

    /// The config of every [artifact](crate::Manifest::artifact), which has to be pushed with it.
    pub fn empty() -> Self {
        let mut blob = Self::from_bytes("the empty config", EMPTY, b"{}".to_vec());
        blob.descriptor.annotations = BTreeMap::new();
        blob
    }
}

/// What became of some blobs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pushed {
    /// How many were uploaded.
    pub uploaded: u64,
    /// Their size.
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
    /// Uploads the blobs that the registry lacks, each digest once, and stops at the first failure.
    pub fn push_blobs(&self, blobs: &[Blob], workers: usize) -> Result<Pushed, Error> {
        let mut seen = HashSet::new();
        let mut blobs: Vec<&Blob> = blobs
            .iter()
            .filter(|blob| seen.insert(&blob.descriptor.digest))
            .collect();
        blobs.sort_by_key(|blob| std::cmp::Reverse(blob.descriptor.size));
        let bytes = blobs.iter().map(|blob| blob.descriptor.size).sum();
        self.client().notify(Event::Started {
            activity: "Uploading",
            files: blobs.len() as u64,
            bytes,
        });
        let has_failed = AtomicBool::new(false);
        let outcomes = parallel_map(&blobs, workers, |blob| {
            let outcome = (!has_failed.load(Ordering::Relaxed)).then(|| self.push_blob(blob))?;
            has_failed.fetch_or(outcome.is_err(), Ordering::Relaxed);
            self.client().notify(Event::FileDone);
            Some(outcome.map(|is_new| is_new.then_some(blob.descriptor.size)))
        });
        self.client().notify(Event::Finished);
        outcomes
            .into_iter()
            .flatten()
            .try_fold(Pushed::default(), |sum, outcome| {
                Ok(match outcome? {
                    Some(size) => Pushed {
                        uploaded: sum.uploaded + 1,
                        uploaded_bytes: sum.uploaded_bytes + size,
                        ..sum
                    },
                    None => Pushed {
                        skipped: sum.skipped + 1,
                        ..sum
                    },
                })
            })
    }

    /// Tells whether it had to be uploaded. It goes in one piece: a request for each chunk is many times slower.
    fn push_blob(&self, Blob { descriptor, source }: &Blob) -> Result<bool, Error> {
        let send = |request| self.client().send_once(&request, LARGEST_ANSWER);
        let refused = |reply: Reply| Err(TransferError::from(Error::refused(&reply)));
        // An upload that broke cannot be sent again in its old session, so each try starts from the top.
        let is_new = self.client().retrying(|| {
            if send(self.request("HEAD", &format!("blobs/{}", descriptor.digest))?)?.status == 200 {
                self.client().notify(Event::Advanced(descriptor.size));
                return Ok(false);
            } else if self.is_dry_run {
                return Ok(true);
            }
            let session = send(
                self.request("POST", "blobs/uploads/")?
                    .header("content-length", "0")?,
            )?;
            let Some(location) = session.header("location").filter(|_| session.status == 202)
            else {
                return refused(session);
            };
            let upload = self.request_at(
                "PUT",
                &session,
                &location,
                &format!("digest={}", descriptor.digest),
            )?;
            match send(
                upload
                    .header("content-type", "application/octet-stream")?
                    .body(source.clone(), descriptor.size),
            )? {
                Reply {
                    status: 200..=204, ..
                } => Ok(true),
                Reply {
                    status: 404 | 416, ..
                } => Err(TransferError::Connection {
                    url: self.name(""),
                    cause: "the registry lost an upload".to_owned(),
                }),
                reply => refused(reply),
            }
        });
        Ok(is_new?)
    }

    /// Uploads a manifest under `tag`, or else under its digest alone. Its blobs must be there.
    pub fn push_manifest(&self, manifest: &Sealed, tag: Option<&str>) -> Result<(), Error> {
        if self.is_dry_run {
            Ok(())
        } else {
            self.put_manifest(manifest, tag).map(drop)
        }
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
        let name = tag.map_or_else(|| descriptor.digest.to_string(), str::to_owned);
        let request = self
            .request("PUT", &format!("manifests/{name}"))?
            .header("content-type", &descriptor.media_type)?;
        let request = request.body(Source::bytes(name, &*manifest.bytes), descriptor.size);
        let mut pauses = [100, 300, 1000, 2000].into_iter();
        loop {
            let reply = self.send(&request)?;
            // While another client uploads the same blob, a registry can lose sight of it for a moment.
            let is_blob_unseen = ["BLOB_UNKNOWN", "DIGEST_INVALID"]
                .iter()
                .any(|code| String::from_utf8_lossy(&reply.body).contains(code));
            match (reply.status, pauses.next()) {
                (200..=204, _) => return Ok(reply),
                (400 | 404, Some(pause)) if is_blob_unseen => {
                    thread::sleep(Duration::from_millis(pause))
                }
                _ => return Err(Error::refused(&reply)),
            }
        }
    }
}
