//! Brings one blob into a repository, in the cheapest way that the registry allows.
//!
//! That is not at all if it is there, by a mount if another repository has it, or else in one
//! request. Chunks are many times slower, and are used only after one request has failed.

use artifact_transfer::{Event, Reply, Request, Source};

use crate::{
    Blob, Error, Pushed, Repository,
    session::{Mount, Session},
};

/// Below this size, sending a blob again costs less than the requests for its chunks.
const MIN_RESUMABLE_SIZE: u64 = 256 << 10;

/// What is known of a blob before its upload.
#[derive(Clone, Copy)]
pub(crate) struct Hints<'a> {
    /// Whether to ask first if the repository has it.
    pub(crate) may_be_there: bool,
    /// Other repositories of the registry that may have it.
    pub(crate) mount_from: &'a [String],
}

impl Hints<'_> {
    pub(crate) const NONE: Self = Self {
        may_be_there: true,
        mount_from: &[],
    };
}

impl Repository {
    pub(crate) fn push_blob(&self, blob: &Blob, hints: Hints<'_>) -> Result<Pushed, Error> {
        let mut is_first_try = true;
        let pushed = self.client().retrying(|| {
            let outcome = self.try_push_blob(blob, hints, is_first_try);
            is_first_try = false;
            Ok(outcome?)
        })?;

        let size = blob.descriptor.size;
        tracing::debug!(digest = %blob.descriptor.digest, size, ?pushed, "pushed a blob");
        if pushed.skipped > 0 {
            self.client().notify(Event::Advanced(size));
        }
        Ok(pushed)
    }

    fn try_push_blob(
        &self,
        blob: &Blob,
        hints: Hints<'_>,
        is_first_try: bool,
    ) -> Result<Pushed, Error> {
        let size = blob.descriptor.size;

        // An upload whose answer was lost may have arrived all the same.
        if (hints.may_be_there || !is_first_try) && self.has_blob(blob)? {
            return Ok(Pushed::one_skipped());
        }
        if self.is_dry_run {
            return Ok(Pushed::one_uploaded(size));
        }

        let _large_upload = self.limits.admit(size);
        let mut session = None;
        for from in self.mount_sources(blob, hints) {
            match self.mount(&blob.descriptor.digest, from)? {
                Mount::Done => return Ok(Pushed::one_mounted()),
                Mount::Declined(opened) => session = Some(opened),
                Mount::Refused => {}
            }
        }

        if size >= self.limits.refused_size() {
            self.upload_in_chunks(blob)?;
        } else if !is_first_try && size >= MIN_RESUMABLE_SIZE {
            self.upload_resumably(blob)?;
        } else {
            self.upload_whole(blob, session, is_first_try)?;
        }
        Ok(Pushed::one_uploaded(size))
    }

    fn has_blob(&self, blob: &Blob) -> Result<bool, Error> {
        let request = self.request("HEAD", &format!("blobs/{}", blob.descriptor.digest))?;
        Ok(self.send_once(&request)?.status == 200)
    }

    fn mount_sources<'a>(&self, blob: &'a Blob, hints: Hints<'a>) -> Vec<&'a str> {
        match &blob.origin {
            Some(origin) if origin.login.registry == self.login.registry => {
                vec![&origin.login.repository]
            }
            _ => hints.mount_from.iter().map(String::as_str).collect(),
        }
    }

    /// Not every registry takes chunks, and the fault of the first try may have passed.
    fn upload_resumably(&self, blob: &Blob) -> Result<(), Error> {
        match self.upload_in_chunks(blob) {
            Err(Error::Refused { .. }) => self.upload_whole(blob, None, false),
            outcome => outcome,
        }
    }

    fn upload_whole(
        &self,
        blob: &Blob,
        session: Option<Session>,
        is_first_try: bool,
    ) -> Result<(), Error> {
        let session = match session {
            Some(session) => session,
            None => self.open_session()?,
        };
        let request = self.closing_request(&session, &blob.descriptor.digest)?;

        let reply = match &blob.origin {
            Some(origin) if is_first_try && !blob.is_empty_config() => {
                self.relay(request, blob, origin)?
            }
            _ => self.send_once(&request.body(self.local_copy(blob)?, blob.descriptor.size))?,
        };
        if !may_be_refused_for_size(&reply, blob) {
            return self.check_closed(&reply);
        }

        tracing::info!(source = %blob.source, reply.status, "uploading in chunks");
        self.cancel_session(&session);
        match self.upload_in_chunks(blob) {
            Ok(()) => self.limits.note_refused_size(blob.descriptor.size),
            // The registry's first words tell the cause better.
            Err(Error::Refused { .. }) => return Err(Error::refused(&reply)),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Passes the bytes from `origin` on as they come. The registry verifies them.
    fn relay(&self, request: Request, blob: &Blob, origin: &Self) -> Result<Reply, Error> {
        let download = origin.request("GET", &format!("blobs/{}", blob.descriptor.digest))?;
        self.send_once(&request.relaying(download, blob.descriptor.size))
    }

    /// After a failed relay, a download of its own can be resumed, and shows which side is at fault.
    fn local_copy(&self, blob: &Blob) -> Result<Source, Error> {
        if blob.origin.is_none() {
            return Ok(blob.source.clone());
        }
        let file = self
            .client()
            .open(&blob.source, &blob.descriptor.expected())?;
        Ok(Source::file(blob.source.to_string(), file))
    }
}

/// Proxies say 413. Registries have no code of their own for it.
fn may_be_refused_for_size(reply: &Reply, blob: &Blob) -> bool {
    if blob.descriptor.size == 0 {
        return false;
    }
    match reply.status {
        413 => true,
        400 | 405 | 411 => !String::from_utf8_lossy(&reply.body).contains("DIGEST_INVALID"),
        _ => false,
    }
}
