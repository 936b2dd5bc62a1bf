//! Blocking HTTP on top of reqwest: redirects, credentials and the time limit on silence.

mod credentials;
pub(crate) mod request;
mod response;
mod session;
mod tls;

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use http::{HeaderMap, HeaderValue, header};
use url::Url;

pub(crate) use self::response::Response;
use self::session::Sessions;
pub use self::{
    credentials::Credentials,
    request::{Authorizer, Refusal, Reply, Request},
};
use crate::{ClientOptions, Error};

const MOST_REDIRECTS: usize = 10;
const MOST_LOGINS: usize = 10;
/// After this many files in a row have used up their tries on one server, the others get one try each.
const OUTAGES_TO_GIVE_UP: u32 = 8;

pub(crate) struct Http {
    pub(crate) options: ClientOptions,
    sessions: Sessions,
    outages: Mutex<HashMap<String, u32>>,
}

impl Http {
    pub(crate) fn new(options: ClientOptions) -> Result<Self, Error> {
        Ok(Self {
            sessions: Sessions::new(&options)?,
            options,
            outages: Mutex::default(),
        })
    }

    /// Asks for a body from `offset` on. Only a body that a checksum guards may be redirected to plain HTTP.
    pub(crate) fn download(
        &self,
        request: &Request,
        offset: u64,
        is_guarded: bool,
    ) -> Result<Response<'_>, Error> {
        let mut headers = request.headers.clone();
        headers.insert(
            header::ACCEPT_ENCODING,
            HeaderValue::from_static("identity"),
        );
        if offset > 0 {
            headers.extend(
                format!("bytes={offset}-")
                    .parse()
                    .map(|range| (header::RANGE, range)),
            );
        }
        self.logged_in(request, &headers, is_guarded)?.successful()
    }

    /// Sends a request once, and reads at most `limit` bytes of the answer.
    pub(crate) fn exchange(&self, request: &Request, limit: u64) -> Result<Reply, Error> {
        self.logged_in(request, &request.headers, false)?
            .into_reply(limit)
    }

    fn logged_in(
        &self,
        request: &Request,
        headers: &HeaderMap,
        is_guarded: bool,
    ) -> Result<Response<'_>, Error> {
        let mut earlier = 0;
        for _ in 0..MOST_LOGINS {
            let sent = request
                .authorizer
                .as_ref()
                .map(|authorizer| authorizer.authorization())
                .transpose()?
                .flatten();
            let response = self.follow(request, headers, sent.as_deref(), is_guarded)?;
            let (status, challenge) = (response.status(), response.challenge_of(&request.url));
            let Some((authorizer, challenge)) = request.authorizer.as_ref().zip(challenge) else {
                return Ok(response);
            };
            if !authorizer.renew(&Refusal {
                status,
                challenge: &challenge,
                sent: sent.as_deref(),
                earlier,
            })? {
                return Ok(response);
            }
            response.discard();
            earlier += u32::from(sent.is_some());
        }
        Err(Error::Status {
            url: request.shown_url(),
            status: 401,
            retry_after: None,
        })
    }

    fn follow(
        &self,
        request: &Request,
        headers: &HeaderMap,
        login: Option<&str>,
        is_guarded: bool,
    ) -> Result<Response<'_>, Error> {
        let refuse = |cause: String| Error::Protocol {
            url: redact(request.url.as_str()),
            cause,
        };
        let mut url = request.url.clone();
        for _ in 0..=MOST_REDIRECTS {
            let mut hop = reqwest::Request::new(request.method.clone(), without_login(&url));
            *hop.headers_mut() = headers.clone();
            let authorization = match request.authorizer {
                Some(_) => {
                    login.and_then(|login| credentials::own_login(login, &request.url, &url))
                }
                None => self.options.credentials.authorization(&request.url, &url),
            };
            hop.headers_mut()
                .extend(authorization.map(|value| (header::AUTHORIZATION, value)));
            let response = Response::to(
                &hop,
                request.body.as_ref(),
                self.sessions.take()?,
                &self.options,
            )?;
            self.note_answer(&url);
            let Some(location) = response.redirect() else {
                return Ok(response);
            };
            let next = parse_url(&location, Some(&url))?;
            if url.scheme() == "https" && next.scheme() == "http" && !is_guarded {
                return Err(refuse(format!(
                    "it redirects to {}, which is not HTTPS",
                    redact(next.as_str())
                )));
            }
            response.discard();
            url = next;
        }
        Err(refuse(format!(
            "it redirects more than {MOST_REDIRECTS} times"
        )))
    }

    fn outages(&self) -> MutexGuard<'_, HashMap<String, u32>> {
        self.outages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note_answer(&self, url: &Url) {
        let mut outages = self.outages();
        if !outages.is_empty() {
            outages.remove(server_of(&redact(url.as_str())));
        }
    }

    pub(crate) fn note_outage(&self, url: &str) {
        *self.outages().entry(server_of(url).to_owned()).or_default() += 1;
    }

    pub(crate) fn is_given_up(&self, url: &str) -> bool {
        self.outages()
            .get(server_of(url))
            .is_some_and(|count| *count >= OUTAGES_TO_GIVE_UP)
    }
}

fn parse_url(text: &str, base: Option<&Url>) -> Result<Url, Error> {
    let refuse = |cause: String| Error::BadUrl {
        url: redact(text),
        cause,
    };
    let url = Url::options()
        .base_url(base)
        .parse(text)
        .map_err(|error| refuse(error.to_string()))?;
    if matches!(url.scheme(), "http" | "https") {
        Ok(url)
    } else {
        Err(refuse("expected http or https".to_owned()))
    }
}

fn without_login(url: &Url) -> Url {
    let mut url = url.clone();
    // Both fail only on a URL without a host.
    let _ = (url.set_username(""), url.set_password(None));
    url
}

fn server_of(url: &str) -> &str {
    url.split('/').nth(2).unwrap_or(url)
}

/// The URL without its login and its query.
pub(crate) fn redact(url: &str) -> String {
    let Some((scheme, rest)) = url.split_once("://") else {
        return url.split('?').next().unwrap_or(url).to_owned();
    };
    let after_login = rest[..rest.find('/').unwrap_or(rest.len())]
        .rfind('@')
        .map_or(rest, |at| &rest[at + 1..]);
    format!(
        "{scheme}://{}",
        after_login.split('?').next().unwrap_or(after_login)
    )
}
