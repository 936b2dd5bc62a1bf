use std::{
    io,
    os::unix::fs::FileExt,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use url::Url;

use super::{parse_url, redact};
use crate::{Error, Event, Observer, Source, source::Kind, transfer::open_regular};

const UPLOAD_PIECE: u64 = 256 << 10;

/// Logs in to a server that has its own way of doing so. It takes the place of the client's credentials.
pub trait Authorizer: Send + Sync {
    /// The `Authorization` header to send now.
    fn authorization(&self) -> Result<Option<String>, Error>;

    /// Hears that the server refused a request, and tells whether to send it again.
    fn renew(&self, refusal: &Refusal<'_>) -> Result<bool, Error>;
}

/// An answer of 401 or 403.
#[non_exhaustive]
pub struct Refusal<'a> {
    /// The status.
    pub status: u16,
    /// The `WWW-Authenticate` headers, joined by commas.
    pub challenge: &'a str,
    /// The `Authorization` header that was refused.
    pub sent: Option<&'a str>,
    /// How often this request was refused before, with such a header.
    pub earlier: u32,
}

/// A request to an API. It can be sent any number of times.
#[derive(Clone)]
pub struct Request {
    pub(super) method: Method,
    pub(super) url: Url,
    pub(super) headers: HeaderMap,
    pub(super) authorizer: Option<Arc<dyn Authorizer>>,
    pub(super) body: Option<Body>,
}

#[derive(Clone)]
pub(super) struct Body {
    source: Source,
    pub(super) length: u64,
    /// The most that any try has sent, so that progress counts each byte once.
    reported: Arc<AtomicU64>,
}

impl Request {
    /// A request without headers or a body.
    pub fn new(method: &str, url: &str) -> Result<Self, Error> {
        let method = method
            .parse()
            .map_err(|_| Error::Setup(format!("{method:?} is no HTTP method")))?;
        Ok(Self {
            method,
            url: parse_url(url, None)?,
            headers: HeaderMap::new(),
            authorizer: None,
            body: None,
        })
    }

    /// Sets a header.
    pub fn header(mut self, name: &str, value: &str) -> Result<Self, Error> {
        let header = HeaderName::try_from(name)
            .ok()
            .zip(HeaderValue::try_from(value).ok());
        let (name, value) = header
            .ok_or_else(|| Error::Setup(format!("the header {name} cannot hold its value")))?;
        self.headers.insert(name, value);
        Ok(self)
    }

    /// Sets the body: `length` bytes of a source that is on disk or in memory.
    #[must_use]
    pub fn body(mut self, source: Source, length: u64) -> Self {
        self.headers
            .insert(http::header::CONTENT_LENGTH, length.into());
        Self {
            body: Some(Body {
                source,
                length,
                reported: Arc::default(),
            }),
            ..self
        }
    }

    /// Lets `authorizer` log in. Its header goes only to the origin of this request.
    #[must_use]
    pub fn authorized_by(self, authorizer: Arc<dyn Authorizer>) -> Self {
        Self {
            authorizer: Some(authorizer),
            ..self
        }
    }

    pub(crate) fn shown_url(&self) -> String {
        redact(self.url.as_str())
    }
}

impl Body {
    /// Starts the body anew. `sent` counts its bytes as the connection takes them.
    pub(super) fn start(
        &self,
        sent: Arc<AtomicU64>,
        observer: Option<Arc<dyn Observer>>,
    ) -> Result<reqwest::Body, Error> {
        let unreadable = |cause| Error::Read {
            name: self.source.to_string(),
            cause,
        };
        let (file, offset) = match &self.source.0 {
            Kind::Open(named) => (named.1.clone(), named.2.start),
            Kind::Bytes(named) => return Ok(named.1.clone().into()),
            Kind::Path(path) => (open_regular(path).map_err(unreadable)?.0.into(), 0),
            _ => {
                return Err(unreadable(io::Error::other(
                    "only a file on disk or bytes in memory can be uploaded",
                )));
            }
        };
        let (length, reported) = (self.length, self.reported.clone());
        // Reading blocks the session's runtime, which has nothing else to do.
        let pieces =
            (0..length)
                .step_by(UPLOAD_PIECE as usize)
                .map(move |start| -> io::Result<Bytes> {
                    let end = length.min(start + UPLOAD_PIECE);
                    let mut piece = vec![0; (end - start) as usize];
                    file.read_exact_at(&mut piece, offset + start)?;
                    sent.store(end, Ordering::Relaxed);
                    let new = end.saturating_sub(reported.fetch_max(end, Ordering::Relaxed));
                    observer
                        .iter()
                        .for_each(|observer| observer.notify(Event::Advanced(new)));
                    Ok(piece.into())
                });
        Ok(reqwest::Body::wrap_stream(futures_util::stream::iter(
            pieces,
        )))
    }
}

/// The whole answer to a [`Request`].
#[non_exhaustive]
pub struct Reply {
    /// The status.
    pub status: u16,
    /// The body.
    pub body: Vec<u8>,
    /// The URL that answered, after any redirects.
    pub url: String,
    pub(super) headers: HeaderMap,
}

impl Reply {
    /// The values of a header, joined by commas.
    pub fn header(&self, name: &str) -> Option<String> {
        joined(&self.headers, name)
    }

    /// What the `Link` header names as the next page, which may be relative to [`url`](Self::url).
    pub fn next_page(&self) -> Option<String> {
        next_link(&self.header("link")?).map(str::to_owned)
    }
}

pub(super) fn joined(headers: &HeaderMap, name: &str) -> Option<String> {
    let values: Vec<&str> = headers
        .get_all(name)
        .iter()
        .filter_map(|value| value.to_str().ok())
        .collect();
    (!values.is_empty()).then(|| values.join(", "))
}

/// The target in a `Link` header whose relation is `next`.
pub fn next_link(header: &str) -> Option<&str> {
    let is_next = |parameter: &str| {
        let relations = parameter
            .split_once('=')
            .filter(|(name, _)| name.trim().eq_ignore_ascii_case("rel"));
        relations.is_some_and(|(_, words)| {
            words
                .split([' ', '"', ','])
                .any(|word| word.eq_ignore_ascii_case("next"))
        })
    };
    let mut links = header.split('<').filter_map(|link| link.split_once('>'));
    links
        .find(|(_, parameters)| parameters.split(';').any(is_next))
        .map(|(target, _)| target)
}

#[test]
fn the_next_link_is_found_among_others() {
    assert_eq!(
        next_link(r#"</a?x=1,2>; rel="prev", </b>; title="t"; REL=next"#),
        Some("/b")
    );
    assert_eq!(next_link(r#"</a>; rel="prev""#), None);
}
