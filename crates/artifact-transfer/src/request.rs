//! A request as callers describe it.

use std::{
    fmt,
    fs::File,
    path::PathBuf,
    sync::{Arc, atomic::AtomicU64},
};

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use url::Url;

use crate::{
    Error, Service,
    url_text::{parse_url, shown_url},
};

/// Logs in to a server that has its own way of doing so. It takes the place of the client's
/// credentials.
///
/// Its methods, except [`cached`](Self::cached), may block and may use the client, such as to ask
/// for a token.
pub trait Authorizer: Send + Sync {
    /// The `Authorization` header to send now.
    ///
    /// # Errors
    ///
    /// An error fails the request.
    fn authorization(&self) -> Result<Option<String>, Error>;

    /// What [`authorization`](Self::authorization) would return, if that is known without blocking.
    /// Each request is then spared the way to another thread and back.
    fn cached(&self) -> CachedLogin {
        CachedLogin::Unknown
    }

    /// Hears that the server refused a request, and tells whether to send it again.
    ///
    /// # Errors
    ///
    /// An error fails the request.
    fn renew(&self, refusal: &Refusal<'_>) -> Result<bool, Error>;
}

/// What an [`Authorizer`] can tell at once.
#[non_exhaustive]
pub enum CachedLogin {
    /// The value of the `Authorization` header.
    Header(String),
    /// The request goes without a login.
    Anonymous,
    /// Finding out may block.
    Unknown,
}

/// The header is left out, since it is a secret.
impl fmt::Debug for CachedLogin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Header(_) => "Header",
            Self::Anonymous => "Anonymous",
            Self::Unknown => "Unknown",
        })
    }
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
    pub(crate) method: Method,
    pub(crate) url: Url,
    pub(crate) headers: HeaderMap,
    pub(crate) authorizer: Option<Arc<dyn Authorizer>>,
    pub(crate) body: Option<Body>,
    pub(crate) service: Option<Arc<Service>>,
}

/// What a request uploads.
#[derive(Clone)]
pub(crate) struct Body {
    /// What messages call it.
    pub(crate) name: String,
    pub(crate) content: Content,
    pub(crate) length: u64,
    /// The most that any try has sent, so that progress counts each byte once.
    pub(crate) reported: Arc<AtomicU64>,
}

#[derive(Clone)]
pub(crate) enum Content {
    Bytes(Bytes),
    Path(PathBuf),
    File {
        file: Arc<File>,
        offset: u64,
    },
    /// The answer to this request, passed on as it arrives.
    Relayed(Arc<Request>),
    /// A source on a server, which cannot be uploaded. Sending it fails.
    Remote,
}

impl Request {
    /// A request without headers or a body.
    ///
    /// # Errors
    ///
    /// Fails if `method` is no HTTP method, or `url` is no `http` or `https` URL.
    pub fn new(method: &str, url: &str) -> Result<Self, Error> {
        let Ok(method) = method.parse() else {
            return Err(Error::Setup(format!("{method:?} is no HTTP method")));
        };

        Ok(Self {
            method,
            url: parse_url(url, None)?,
            headers: HeaderMap::new(),
            authorizer: None,
            body: None,
            service: None,
        })
    }

    /// Sets a header.
    ///
    /// # Errors
    ///
    /// Fails if the name or the value holds a character that a header cannot, such as a newline.
    pub fn header(mut self, name: &str, value: &str) -> Result<Self, Error> {
        // The value may be a secret, so the message leaves it out.
        let refusal = || Error::Setup(format!("the header {name} cannot hold its value"));
        let name = HeaderName::try_from(name).map_err(|_| refusal())?;
        let value = HeaderValue::try_from(value).map_err(|_| refusal())?;

        self.headers.insert(name, value);
        Ok(self)
    }

    /// Lets `authorizer` log in. Its header goes only to the origin of this request.
    #[must_use]
    pub fn authorized_by(self, authorizer: Arc<dyn Authorizer>) -> Self {
        Self {
            authorizer: Some(authorizer),
            ..self
        }
    }

    /// Makes this a request to `service`, also where it is redirected.
    #[must_use]
    pub fn for_service(self, service: Arc<Service>) -> Self {
        Self {
            service: Some(service),
            ..self
        }
    }

    /// Sets the body to the `length` bytes that `download` is answered with. They are passed on as
    /// they arrive and are not verified, so this suits only a server that verifies what it gets.
    #[must_use]
    pub fn relaying(mut self, download: Self, length: u64) -> Self {
        self.headers
            .insert(http::header::CONTENT_LENGTH, length.into());
        self.body = Some(Body {
            name: download.shown_url(),
            content: Content::Relayed(Arc::new(download)),
            length,
            reported: Arc::default(),
        });
        self
    }

    /// The request whose answer is this one's body.
    pub(crate) fn relayed(&self) -> Option<&Self> {
        match &self.body.as_ref()?.content {
            Content::Relayed(download) => Some(download),
            _ => None,
        }
    }

    pub(crate) fn shown_url(&self) -> String {
        shown_url(self.url.as_str())
    }
}

/// The headers, the body and the URL's login and query are left out, since each may be a secret.
impl fmt::Debug for Request {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Request")
            .field("method", &self.method)
            .field("url", &self.shown_url())
            .finish_non_exhaustive()
    }
}

/// The header that was sent is left out.
impl fmt::Debug for Refusal<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Refusal")
            .field("status", &self.status)
            .field("challenge", &self.challenge)
            .field("earlier", &self.earlier)
            .finish_non_exhaustive()
    }
}
