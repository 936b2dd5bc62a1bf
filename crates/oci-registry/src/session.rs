//! Opens and closes the session in which a blob is uploaded.

use std::sync::atomic::Ordering;

use artifact_transfer::{Error as TransferError, Reply, Request};
use artifact_types::Checksum;
use url::Url;

use crate::{Error, Repository};

/// An upload that the registry has agreed to.
pub(crate) struct Session {
    /// Where the next bytes go. Each answer may name another URL.
    pub(crate) url: Url,
    /// The least that the registry takes as a chunk.
    pub(crate) min_chunk_size: u64,
}

/// What came of asking for a mount.
pub(crate) enum Mount {
    Done,
    /// The registry wants the bytes after all.
    Declined(Session),
    Refused,
}

impl Repository {
    pub(crate) fn open_session(&self) -> Result<Session, Error> {
        let reply = self.post_upload("")?;
        self.session_of(&reply)
    }

    /// Asks the registry to take the blob from the repository `from`.
    pub(crate) fn mount(&self, digest: &Checksum, from: &str) -> Result<Mount, Error> {
        self.login.allow_mounts_from(from);

        let reply = self.post_upload(&format!("?mount={digest}&from={from}"))?;
        match reply.status {
            201 => Ok(Mount::Done),
            202 => Ok(Mount::Declined(self.session_of(&reply)?)),
            _ => Ok(Mount::Refused),
        }
    }

    fn post_upload(&self, query: &str) -> Result<Reply, Error> {
        let request = self
            .request("POST", &format!("blobs/uploads/{query}"))?
            .header("content-length", "0")?;
        self.send_once(&request)
    }

    fn session_of(&self, reply: &Reply) -> Result<Session, Error> {
        let location = match reply.header("location") {
            Some(location) if reply.status == 202 => location,
            _ => return Err(Error::refused(reply)),
        };
        let min_chunk_size = reply.header("oci-chunk-min-length").unwrap_or_default();

        Ok(Session {
            url: self.resolve_link(reply, &location)?,
            min_chunk_size: min_chunk_size.parse().unwrap_or(0),
        })
    }

    /// Builds the request that ends a session. Its body may be the whole blob, or nothing.
    pub(crate) fn closing_request(
        &self,
        session: &Session,
        digest: &Checksum,
    ) -> Result<Request, Error> {
        // The session's query may be signed, so it is extended as text and not encoded anew.
        let mut url = session.url.clone();
        let query = match url.query() {
            Some(existing) => format!("{existing}&digest={digest}"),
            None => format!("digest={digest}"),
        };
        url.set_query(Some(&query));

        let request = self.request_to("PUT", &url)?;
        Ok(request.header("content-type", "application/octet-stream")?)
    }

    /// Judges the answer to a [closing request](Self::closing_request).
    pub(crate) fn check_closed(&self, reply: &Reply) -> Result<(), Error> {
        match reply.status {
            200..=204 => Ok(()),
            404 | 416 => Err(self.lost_upload()),
            _ => Err(Error::refused(reply)),
        }
    }

    /// The session is gone, as after a restart. As a connection error, that gets another try.
    pub(crate) fn lost_upload(&self) -> Error {
        Error::Transfer(TransferError::Connection {
            url: self.name(""),
            cause: "the registry lost an upload".to_owned(),
        })
    }

    /// Gives a session up. A registry that does not take that drops it by itself later.
    pub(crate) fn cancel_session(&self, session: &Session) {
        if let Ok(request) = self.request_to("DELETE", &session.url) {
            let _ = self.send_once(&request);
        }
    }

    /// Finds out whether the login may push, by opening an upload and giving it up. A token
    /// service hands out a token for less than was asked, so nothing short of that tells.
    pub(crate) fn check_push_rights(&self) -> Result<(), Error> {
        if self.limits.has_push_rights.load(Ordering::Relaxed) {
            return Ok(());
        }

        let session = self.retrying(|| self.open_session())?;
        self.cancel_session(&session);
        self.limits.has_push_rights.store(true, Ordering::Relaxed);
        Ok(())
    }
}
