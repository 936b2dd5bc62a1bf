//! Uploads a blob in chunks, and goes on where the registry says that a broken one ended.
//!
//! No registry states how large a request may be, so a chunk that fails is halved.

use std::{fs::File, sync::Arc};

use artifact_transfer::{Expected, Reply, Source};

use crate::{Blob, Error, Repository, session::Session};

/// This passes the 100 MB that common proxies allow, and takes minutes at most on a slow link.
const MAX_CHUNK_SIZE: u64 = 64 << 20;
/// A registry that refuses a chunk this small has another reason than its size.
const MIN_CHUNK_SIZE: u64 = 4 << 10;

struct ChunkedUpload<'a> {
    repository: &'a Repository,
    blob: &'a Blob,
    file: Arc<File>,
    session: Session,
    /// How many bytes the registry has.
    offset: u64,
    /// Whether a chunk broke off, so that only the registry knows the offset.
    is_offset_unknown: bool,
    is_lost: bool,
    chunk_size: u64,
}

impl Repository {
    pub(crate) fn upload_in_chunks(&self, blob: &Blob) -> Result<(), Error> {
        let size = blob.descriptor.size;

        // A file on disk has been measured. One from another registry is verified as it comes.
        let expected = match blob.origin {
            Some(_) => blob.descriptor.expected(),
            None => Expected::default(),
        };
        let file = self.client().open(&blob.source, &expected)?;

        let mut upload = ChunkedUpload {
            repository: self,
            blob,
            file: Arc::new(file),
            session: self.open_session()?,
            offset: 0,
            is_offset_unknown: false,
            is_lost: false,
            chunk_size: MAX_CHUNK_SIZE,
        };
        upload.shrink_below(size.min(self.limits.refused_size()));

        while upload.offset < size {
            // Each chunk has its own tries, so a long upload is not ended by a few faults.
            self.retrying(|| upload.advance())?;
            if upload.is_lost {
                return Err(self.lost_upload());
            }
        }

        let request = self.closing_request(&upload.session, &blob.descriptor.digest)?;
        let reply = self.send(&request.header("content-length", "0")?)?;
        self.check_closed(&reply)
    }
}

impl ChunkedUpload<'_> {
    fn min_chunk_size(&self) -> u64 {
        self.session.min_chunk_size.max(MIN_CHUNK_SIZE)
    }

    fn shrink_below(&mut self, size: u64) {
        let half = size.div_ceil(2).min(self.chunk_size);
        self.chunk_size = half.max(self.min_chunk_size());
    }

    /// Sends the next chunk, or learns that it has to be smaller.
    fn advance(&mut self) -> Result<(), Error> {
        if self.is_offset_unknown {
            self.ask_for_offset()?;
        }
        let length = self.chunk_size.min(self.blob.descriptor.size - self.offset);
        if self.is_lost || length == 0 {
            return Ok(());
        }

        let reply = match self.send_chunk(length) {
            Ok(reply) => reply,
            Err(error) => {
                // A proxy may hang up on a body that is too large, and say nothing.
                self.shrink_below(length);
                self.is_offset_unknown = true;
                return Err(error);
            }
        };

        match reply.status {
            200..=204 => {
                self.offset += length;
                self.follow_location(&reply)
            }
            413 if length > self.min_chunk_size() => {
                self.repository.limits.note_refused_size(length);
                self.shrink_below(length);
                Ok(())
            }
            416 => {
                self.is_offset_unknown = true;
                Err(self.repository.lost_upload())
            }
            404 if self.offset > 0 => {
                self.is_lost = true;
                Ok(())
            }
            _ => Err(Error::refused(&reply)),
        }
    }

    fn send_chunk(&self, length: u64) -> Result<Reply, Error> {
        let start = self.offset;
        let end = start + length;
        let chunk = Source::part(self.blob.source.to_string(), self.file.clone(), start..end);

        let request = self
            .repository
            .request_to("PATCH", &self.session.url)?
            .header("content-type", "application/octet-stream")?
            .header("content-range", &format!("{start}-{}", end - 1))?
            .body(chunk, length);
        self.repository.send_once(&request)
    }

    fn ask_for_offset(&mut self) -> Result<(), Error> {
        let request = self.repository.request_to("GET", &self.session.url)?;
        let reply = self.repository.send_once(&request)?;
        self.is_offset_unknown = false;

        match received_bytes(&reply) {
            Some(count) if count <= self.blob.descriptor.size => {
                tracing::info!(source = %self.blob.source, count, "resuming an upload");
                self.offset = count;
                self.follow_location(&reply)
            }
            _ => {
                self.is_lost = true;
                Ok(())
            }
        }
    }

    fn follow_location(&mut self, reply: &Reply) -> Result<(), Error> {
        if let Some(location) = reply.header("location") {
            self.session.url = self.repository.resolve_link(reply, &location)?;
        }
        Ok(())
    }
}

/// Reads a header such as `Range: 0-1023`.
fn received_bytes(reply: &Reply) -> Option<u64> {
    if !(200..=204).contains(&reply.status) {
        return None;
    }

    let range = reply.header("range")?;
    match range.split_once('-')?.1.trim() {
        // Registries write one of these for no bytes at all.
        "0" | "-1" => Some(0),
        last => last.parse::<u64>().ok()?.checked_add(1),
    }
}
