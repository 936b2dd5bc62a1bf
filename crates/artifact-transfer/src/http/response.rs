use std::{
    error::Error as _,
    io,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use tokio::time::timeout;

use super::{
    Reply, redact,
    request::{Body, joined},
    session::Lease,
};
use crate::{ClientOptions, Error, retry::is_passing_fault};

/// A server may read an upload again before it answers; this many bytes a second are allowed for that.
const SLOWEST_COMMIT: u64 = 10 << 20;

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
    pub(super) fn to(
        head: &reqwest::Request,
        body: Option<&Body>,
        session: Lease<'a>,
        options: &ClientOptions,
    ) -> Result<Self, Error> {
        let (url, stall_timeout) = (head.url(), options.stall_timeout);
        let send = || {
            let (mut request, sent) = (
                reqwest::Request::new(head.method().clone(), url.clone()),
                Arc::new(AtomicU64::new(0)),
            );
            *request.headers_mut() = head.headers().clone();
            *request.body_mut() = body
                .map(|body| body.start(sent.clone(), options.observer.clone()))
                .transpose()?;
            let answer = async {
                unless_stalled(
                    session.client().execute(request),
                    &sent,
                    body.map_or(0, |body| body.length),
                    stall_timeout,
                )
                .await
            };
            session
                .block_on(answer)
                .ok_or_else(|| stalled(url, stall_timeout))
        };
        let answer = match send()? {
            // An idle session does not see that the server has closed a kept-alive connection.
            Err(error) if session.is_reused && !error.is_connect() => send()?,
            answer => answer,
        };
        let inner = answer.map_err(|error| explain(url, &error))?;
        Ok(Self {
            length: inner.content_length(),
            inner,
            session,
            stall_timeout,
        })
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
        self.header("content-range")?
            .strip_prefix("bytes ")?
            .split_once('-')?
            .0
            .trim()
            .parse()
            .ok()
    }

    pub(super) fn redirect(&self) -> Option<String> {
        let location = self
            .inner
            .headers()
            .get("location")
            .filter(|_| matches!(self.status(), 301..=303 | 307 | 308))?;
        Some(String::from_utf8_lossy(location.as_bytes()).into_owned())
    }

    /// What the server of `url` asks for, if it is the one that answered and it refused.
    pub(super) fn challenge_of(&self, url: &url::Url) -> Option<String> {
        let is_refusal =
            matches!(self.status(), 401 | 403) && self.inner.url().origin() == url.origin();
        is_refusal.then(|| joined(self.inner.headers(), "www-authenticate").unwrap_or_default())
    }

    pub(super) fn into_reply(mut self, limit: u64) -> Result<Reply, Error> {
        if is_passing_fault(self.status()) {
            return Err(self.status_error());
        }
        let (mut body, announced) = (Vec::new(), self.length().unwrap_or(0));
        while let Some(chunk) = self.chunk()? {
            body.extend_from_slice(&chunk);
            if announced.max(body.len() as u64) > limit {
                return Err(Error::TooLong {
                    name: redact(self.inner.url().as_str()),
                    limit,
                });
            }
        }
        Ok(Reply {
            status: self.status(),
            body,
            url: self.inner.url().to_string(),
            headers: self.inner.headers().clone(),
        })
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
            let until_date = || {
                httpdate::parse_http_date(text)
                    .ok()?
                    .duration_since(SystemTime::now())
                    .ok()
            };
            text.parse()
                .ok()
                .map(Duration::from_secs)
                .or_else(until_date)
        });
        Error::Status {
            url: redact(self.inner.url().as_str()),
            status: self.status(),
            retry_after,
        }
    }

    pub(crate) fn chunk(&mut self) -> Result<Option<Bytes>, Error> {
        let Self {
            inner,
            session,
            stall_timeout,
            ..
        } = self;
        let chunk = session.block_on(async { timeout(*stall_timeout, inner.chunk()).await });
        chunk
            .map_err(|_| stalled(inner.url(), *stall_timeout))?
            .map_err(|error| explain(inner.url(), &error))
    }

    pub(super) fn discard(mut self) {
        if self.length.is_some_and(|length| length <= WORTH_DRAINING) {
            while let Ok(Some(_)) = self.chunk() {}
        }
    }
}

/// Waits for `answer` for as long as the upload of `length` bytes moves on.
async fn unless_stalled<T>(
    answer: impl Future<Output = T>,
    sent: &AtomicU64,
    length: u64,
    patience: Duration,
) -> Option<T> {
    let mut answer = pin!(answer);
    loop {
        let before = sent.load(Ordering::Relaxed);
        let to_commit = Duration::from_secs(if before == length {
            length / SLOWEST_COMMIT
        } else {
            0
        });
        match timeout(patience.saturating_add(to_commit), &mut answer).await {
            Err(_) if sent.load(Ordering::Relaxed) > before => {}
            outcome => return outcome.ok(),
        }
    }
}

fn stalled(url: &url::Url, after: Duration) -> Error {
    Error::Connection {
        url: redact(url.as_str()),
        cause: format!("timed out: the server sent nothing for {after:?}"),
    }
}

/// Names the innermost cause: the layers around it only say that a request failed.
fn explain(url: &url::Url, error: &reqwest::Error) -> Error {
    let url = redact(url.as_str());
    let Some(mut cause) = error.source() else {
        return Error::Connection {
            url,
            cause: "the request failed".to_owned(),
        };
    };
    // The source of an `io::Error` skips the error that it wraps.
    while let Some(inner) = cause
        .downcast_ref()
        .and_then(io::Error::get_ref)
        .map(|inner| inner as _)
        .or(cause.source())
    {
        cause = inner;
    }
    match cause.downcast_ref::<rustls::Error>() {
        Some(rustls::Error::InvalidMessage(_)) => Error::Protocol {
            url,
            cause:
                "TLS failed: the server seems to speak plain HTTP; that takes http://, or --plain-http for a registry"
                    .to_owned(),
        },
        Some(tls) => Error::Protocol { url, cause: format!("TLS failed: {tls}") },
        None if error.is_connect() => Error::Connection { url, cause: format!("cannot connect: {cause}") },
        None => Error::Connection { url, cause: format!("the connection broke: {cause}") },
    }
}
