use std::{
    error::Error as _,
    io,
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use tokio::time::timeout;

use super::{redact, session::Lease};
use crate::Error;

/// A body up to this size is read to its end, which keeps the connection usable.
const WORTH_DRAINING: u64 = 64 << 10;

/// An answer whose body is still to be read.
pub(crate) struct Response<'a> {
    inner: reqwest::Response,
    length: Option<u64>,
    session: Lease<'a>,
    stall_timeout: Duration,
}

impl<'a> Response<'a> {
    pub(super) fn to(request: reqwest::Request, session: Lease<'a>, stall_timeout: Duration) -> Result<Self, Error> {
        let url = request.url().clone();
        let send =
            |request| session.block_on(async { timeout(stall_timeout, session.client().execute(request)).await });
        let spare = request.try_clone().filter(|_| session.is_reused);
        let answer = match (send(request), spare) {
            // An idle session does not see that the server has closed a kept-alive connection.
            (Ok(Err(error)), Some(spare)) if !error.is_connect() => send(spare),
            (answer, _) => answer,
        };
        let inner = answer.map_err(|_| stalled(&url, stall_timeout))?.map_err(|error| explain(&url, &error))?;
        Ok(Self { length: inner.content_length(), inner, session, stall_timeout })
    }

    pub(crate) fn status(&self) -> u16 {
        self.inner.status().as_u16()
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.inner.headers().get(name)?.to_str().ok()
    }

    /// The length of the body, if the server stated it.
    pub(crate) fn length(&self) -> Option<u64> {
        self.length
    }

    /// Whether the protocol marks the end of the body.
    pub(crate) fn is_framed(&self) -> bool {
        self.length.is_some()
            || self.header("transfer-encoding").is_some()
            || self.inner.version() >= http::Version::HTTP_2
    }

    /// Where in the file the body starts.
    pub(crate) fn first_byte(&self) -> Option<u64> {
        if self.status() != 206 {
            return Some(0);
        }
        self.header("content-range")?.strip_prefix("bytes ")?.split_once('-')?.0.trim().parse().ok()
    }

    pub(super) fn redirect(&self) -> Option<String> {
        let location =
            self.inner.headers().get("location").filter(|_| matches!(self.status(), 301..=303 | 307 | 308))?;
        Some(String::from_utf8_lossy(location.as_bytes()).into_owned())
    }

    pub(super) fn successful(self) -> Result<Self, Error> {
        if matches!(self.status(), 200 | 203 | 206) {
            return Ok(self);
        }
        let error = self.status_error();
        self.discard();
        Err(error)
    }

    fn status_error(&self) -> Error {
        let retry_after = self.header("retry-after").map(str::trim).and_then(|text| {
            let until_date = || httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).ok();
            text.parse().ok().map(Duration::from_secs).or_else(until_date)
        });
        Error::Status { url: redact(self.inner.url().as_str()), status: self.status(), retry_after }
    }

    pub(crate) fn chunk(&mut self) -> Result<Option<Bytes>, Error> {
        let Self { inner, session, stall_timeout, .. } = self;
        let chunk = session.block_on(async { timeout(*stall_timeout, inner.chunk()).await });
        chunk.map_err(|_| stalled(inner.url(), *stall_timeout))?.map_err(|error| explain(inner.url(), &error))
    }

    pub(super) fn discard(mut self) {
        if self.length.is_some_and(|length| length <= WORTH_DRAINING) {
            while let Ok(Some(_)) = self.chunk() {}
        }
    }
}

fn stalled(url: &url::Url, after: Duration) -> Error {
    Error::Connection { url: redact(url.as_str()), cause: format!("timed out: the server sent nothing for {after:?}") }
}

/// Names the innermost cause: the layers around it only say that a request failed.
fn explain(url: &url::Url, error: &reqwest::Error) -> Error {
    let url = redact(url.as_str());
    let Some(mut cause) = error.source() else {
        return Error::Connection { url, cause: "the request failed".to_owned() };
    };
    // The source of an `io::Error` skips the error that it wraps.
    while let Some(inner) = cause.downcast_ref().and_then(io::Error::get_ref).map(|inner| inner as _).or(cause.source())
    {
        cause = inner;
    }
    match cause.downcast_ref::<rustls::Error>() {
        Some(tls) => Error::Protocol { url, cause: format!("TLS failed: {tls}") },
        None if error.is_connect() => Error::Connection { url, cause: format!("cannot connect: {cause}") },
        None => Error::Connection { url, cause: format!("the connection broke: {cause}") },
    }
}
