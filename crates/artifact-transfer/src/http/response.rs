//! A response whose body is still to be read.

use std::time::{Duration, SystemTime};

use bytes::Bytes;
use http::{header, response::Parts};
use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use tokio::{
    sync::OwnedSemaphorePermit,
    time::{Instant, timeout},
};
use url::Url;

use super::{
    reply::{Reply, joined_values},
    retry_after::retry_after,
    stall::unless_stalled,
};
use crate::{
    Error,
    error::is_transient_status,
    net::{Failure, Lease, Permit},
    url_text::shown_url,
};

/// An unwanted body is read to its end if it is this small and quick, which keeps the connection.
const MAX_DRAIN_SIZE: u64 = 64 << 10;
const MAX_DRAIN_TIME: Duration = Duration::from_secs(1);

/// The connection that a body comes on.
pub(super) struct Channel {
    pub(super) lease: Lease,
    pub(super) _exclusive_slot: Option<OwnedSemaphorePermit>,
}

/// The status and headers of an answer, and its body to read. Dropping it ends the request.
pub(crate) struct Response {
    head: Parts,
    /// The URL that answered, without a login.
    url: Url,
    body: Incoming,
    length: Option<u64>,
    /// `None` once the body has ended.
    channel: Option<Channel>,
    permit: Option<Permit>,
    patience: Duration,
    /// When the wait for the next chunk began. Time that the reader spends on a slow disk is no
    /// silence of the server's.
    waiting_since: Option<Instant>,
}

/// Which part of a file a response holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    pub(crate) first_byte: u64,
    /// The size of the whole file, if the server stated it.
    pub(crate) file_size: Option<u64>,
}

impl Response {
    pub(super) fn new(
        response: http::Response<Incoming>,
        url: Url,
        channel: Channel,
        patience: Duration,
    ) -> Self {
        let (head, body) = response.into_parts();
        Self {
            head,
            url,
            length: body.size_hint().exact(),
            body,
            channel: Some(channel),
            permit: None,
            patience,
            waiting_since: None,
        }
    }

    /// Holds `permit` until the body has been read.
    pub(super) fn keep_permit(&mut self, permit: Permit) {
        self.permit = Some(permit);
    }

    pub(super) fn return_permit(&mut self) {
        self.permit = None;
    }

    pub(crate) fn status(&self) -> u16 {
        self.head.status.as_u16()
    }

    pub(crate) fn url(&self) -> &Url {
        &self.url
    }

    pub(crate) fn shown_url(&self) -> String {
        shown_url(self.url.as_str())
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.head.headers.get(name)?.to_str().ok()
    }

    pub(super) fn headers_named(&self, name: &str) -> impl Iterator<Item = &str> {
        let values = self.head.headers.get_all(name).into_iter();
        values.filter_map(|value| value.to_str().ok())
    }

    /// Whether the protocol marks the end of the body. One that ends with its connection cannot
    /// show that it was cut.
    pub(crate) fn is_framed(&self) -> bool {
        self.length.is_some()
            || self.header("transfer-encoding").is_some()
            || self.head.version >= http::Version::HTTP_2
    }

    pub(crate) fn is_partial(&self) -> bool {
        self.status() == 206
    }

    /// Returns `None` for a partial response that does not say which part it is.
    pub(crate) fn extent(&self) -> Option<Extent> {
        if !self.is_partial() {
            return Some(Extent {
                first_byte: 0,
                file_size: self.length,
            });
        }

        // As in `bytes 100-199/5000`, where the size may be `*`.
        let range = self.header("content-range")?.strip_prefix("bytes ")?;
        let (first_byte, rest) = range.split_once('-')?;
        let (_, file_size) = rest.split_once('/').unwrap_or_default();
        Some(Extent {
            first_byte: first_byte.trim().parse().ok()?,
            file_size: file_size.trim().parse().ok(),
        })
    }

    /// Where the response redirects to.
    pub(super) fn redirect(&self) -> Option<String> {
        if !matches!(self.status(), 301..=303 | 307 | 308) {
            return None;
        }
        let location = self.head.headers.get(header::LOCATION)?;
        Some(String::from_utf8_lossy(location.as_bytes()).into_owned())
    }

    /// What the server of `url` asks for, if it is the one that answered and it refused.
    pub(super) fn challenge_from(&self, url: &Url) -> Option<String> {
        if !matches!(self.status(), 401 | 403) || self.url.origin() != url.origin() {
            return None;
        }
        Some(joined_values(&self.head.headers, "www-authenticate").unwrap_or_default())
    }

    pub(super) fn retry_after(&self) -> Option<Duration> {
        retry_after(&self.head.headers, SystemTime::now())
    }

    /// Fails unless the body is the file, or a part of it.
    pub(crate) async fn require_content(self) -> Result<Self, Error> {
        if matches!(self.status(), 200 | 203 | 206) {
            return Ok(self);
        }
        Err(self.into_status_error().await)
    }

    async fn into_status_error(self) -> Error {
        let error = Error::Status {
            url: self.shown_url(),
            status: self.status(),
            retry_after: self.retry_after(),
        };
        self.discard().await;
        error
    }

    /// Reads a body of at most `limit` bytes. Only a transient status is an error.
    pub(crate) async fn into_reply(mut self, limit: u64) -> Result<Reply, Error> {
        if is_transient_status(self.status()) {
            return Err(self.into_status_error().await);
        }

        let stated_length = self.length.unwrap_or(0);
        let mut body = Vec::new();
        while let Some(chunk) = self.chunk().await? {
            body.extend_from_slice(&chunk);
            if stated_length.max(body.len() as u64) > limit {
                return Err(Error::TooLong {
                    name: self.shown_url(),
                    limit,
                });
            }
        }

        Ok(Reply {
            status: self.status(),
            body,
            url: self.url.into(),
            headers: self.head.headers,
        })
    }

    /// The next piece of the body, which is never empty. No data is lost if the wait is dropped.
    pub(crate) async fn chunk(&mut self) -> Result<Option<Bytes>, Error> {
        loop {
            let Some(channel) = &self.channel else {
                return Ok(None);
            };
            let since = *self.waiting_since.get_or_insert_with(Instant::now);
            let activity = channel.lease.activity();

            let frame =
                match unless_stalled(self.body.frame(), activity, since, self.patience, None).await
                {
                    Some(Some(Ok(frame))) => frame,
                    Some(Some(Err(error))) => {
                        return Err(Failure::broken(&error).into_error(self.shown_url()));
                    }
                    Some(None) => {
                        self.end();
                        return Ok(None);
                    }
                    None => {
                        channel.lease.distrust();
                        return Err(Failure::stalled(self.patience).into_error(self.shown_url()));
                    }
                };

            // Any other frame holds trailers, which say nothing that is needed here.
            if let Ok(chunk) = frame.into_data()
                && !chunk.is_empty()
            {
                self.waiting_since = None;
                if let Some(permit) = &self.permit {
                    permit.note_bytes(chunk.len());
                }
                return Ok(Some(chunk));
            }
        }
    }

    /// The connection goes back first, so that the request that gets the permit finds it.
    fn end(&mut self) {
        if let Some(channel) = self.channel.take() {
            channel.lease.release();
        }
        self.permit = None;
    }

    /// How many bytes the connection has received, for this response and for any that share it.
    pub(crate) fn received_by_connection(&self) -> Option<u64> {
        Some(self.channel.as_ref()?.lease.activity().received())
    }

    /// Ends a response whose connection crawls, so that no further request gets that connection.
    pub(crate) fn abandon_connection(self) {
        if let Some(channel) = &self.channel {
            channel.lease.distrust();
        }
    }

    /// Ends a response whose body is not wanted, and keeps its connection if that is cheap.
    pub(crate) async fn discard(mut self) {
        self.read_short_body().await;
    }

    /// Reads as much of the body as comes quickly. A long one is not read at all.
    pub(super) async fn read_short_body(&mut self) -> Vec<u8> {
        let mut body = Vec::new();
        if self.length.is_some_and(|length| length > MAX_DRAIN_SIZE) {
            return body;
        }

        let drain = async {
            while body.len() as u64 <= MAX_DRAIN_SIZE {
                match self.chunk().await {
                    Ok(Some(chunk)) => body.extend_from_slice(&chunk),
                    Ok(None) | Err(_) => return,
                }
            }
        };
        let _ = timeout(MAX_DRAIN_TIME, drain).await;
        body
    }
}
