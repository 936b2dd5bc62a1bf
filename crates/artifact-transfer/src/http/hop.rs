//! Sends one request to one server.

use std::{error::Error as _, sync::Arc, time::Duration};

use http::{HeaderMap, HeaderValue, header};
use http_body_util::{BodyExt, Empty};
use hyper::body::Incoming;
use tokio::time::Instant;
use tracing::Instrument;
use url::{Position, Url};

use super::{
    response::{Channel, Response},
    stall::unless_stalled,
    upload::Upload,
};
use crate::{
    Error, Request,
    error::is_overload_status,
    job::Job,
    net::{Failure, Host, Lease, Permit, Pool, Priority, RequestBody, Sharing},
    url_text::shown_url,
};

const USER_AGENT: &str = concat!("distrokit/", env!("CARGO_PKG_VERSION"));

/// How often a request is sent again because its HTTP/2 connection was being closed. nginx closes
/// one after a set number of requests, and a request may be past that number several times running.
const MAX_RESENDS: u32 = 100;

/// How one try of a request is sent.
#[derive(Clone, Default)]
pub(crate) struct SendOptions {
    /// Headers besides those of the request.
    pub(crate) headers: HeaderMap,
    /// Whether a redirect may lead from HTTPS to HTTP, as it may for a body that has a checksum.
    pub(crate) allows_plain_http: bool,
    pub(crate) priority: Priority,
    pub(crate) sharing: Sharing,
    /// A shorter wait for the connection and the headers than the client's.
    pub(crate) patience: Option<Duration>,
    /// Whether the server has turned this request away before.
    pub(crate) was_refused_before: bool,
}

/// A request at one of the URLs that its redirects lead to.
pub(super) struct Hop<'a> {
    job: &'a Job,
    request: &'a Request,
    options: &'a SendOptions,
    /// Without its login, which is in `authorization`.
    url: Url,
    authorization: Option<HeaderValue>,
    host: Arc<Host>,
    pool: Arc<Pool>,
}

/// The headers of a response, and the connection that its body will come on.
struct Answer {
    response: http::Response<Incoming>,
    lease: Lease,
    latency: Duration,
}

impl<'a> Hop<'a> {
    pub(super) fn new(
        job: &'a Job,
        request: &'a Request,
        options: &'a SendOptions,
        mut url: Url,
        authorization: Option<HeaderValue>,
    ) -> Self {
        // Both fail only on a URL without a host, and an HTTP URL has one.
        let _ = url.set_username("");
        let _ = url.set_password(None);

        let host = job.host(&url);
        let mut tls = None;
        if let Some(service) = &request.service {
            host.treat_as_api(service.max_connections);
            tls = service.tls.as_ref();
        }

        Self {
            job,
            request,
            options,
            url,
            authorization,
            pool: host.pool(tls),
            host,
        }
    }

    /// Waits for the server's permit unless the caller has one, and tells the server's limiter how
    /// the request fared. `relayed` is the download that the request's body comes from, if any.
    pub(super) async fn send(
        self,
        permit: Option<Permit>,
        relayed: Option<Response>,
    ) -> Result<Response, Error> {
        let span = tracing::info_span!(
            "request",
            method = %self.request.method,
            url = %shown_url(self.url.as_str()),
        );
        self.send_with_permit(permit, relayed)
            .instrument(span)
            .await
    }

    async fn send_with_permit(
        self,
        permit: Option<Permit>,
        relayed: Option<Response>,
    ) -> Result<Response, Error> {
        // A download that is open must not be kept waiting.
        let priority = match relayed {
            Some(_) => Priority::Urgent,
            None => self.options.priority,
        };
        let permit = match permit {
            Some(permit) => permit,
            None => self.host.permit(priority).await,
        };
        let exclusive_slot = match self.options.sharing {
            Sharing::Exclusive => self.host.exclusive_slot().await,
            Sharing::Multiplexed => None,
        };

        let answer = match self.answer(relayed).await {
            Ok(answer) => answer,
            Err(error) => {
                tracing::info!(%error, "failed");
                if error.is_overload() {
                    self.host
                        .note_overload(&permit, None, self.options.was_refused_before);
                }
                return Err(error);
            }
        };

        let status = answer.response.status().as_u16();
        let range = self
            .options
            .headers
            .get(header::RANGE)
            .map(tracing::field::debug);
        tracing::debug!(status, latency = ?answer.latency, range, "answered");

        let channel = Channel {
            lease: answer.lease,
            _exclusive_slot: exclusive_slot,
        };
        let mut response = Response::new(answer.response, self.url, channel, self.job.patience());
        if is_overload_status(status) {
            self.host.note_overload(
                &permit,
                response.retry_after(),
                self.options.was_refused_before,
            );
        } else {
            self.host.note_answer(&permit, answer.latency, &self.pool);
            response.keep_permit(permit);
        }
        Ok(response)
    }

    /// Sends the request, and sends it again if the server was just closing the connection. That
    /// race is part of keeping connections alive, and costs the caller no try.
    async fn answer(&self, mut relayed: Option<Response>) -> Result<Answer, Error> {
        let sharing = self.options.sharing;
        let patience = self.options.patience.unwrap_or(self.job.patience());

        let mut connection = self.pool.lease(sharing, patience).await;
        let mut resends = 0;
        loop {
            let mut lease = connection.map_err(|failure| self.error(failure))?;
            let upload = self.request.body.as_ref().map(Upload::new);
            let message = self.message(lease.is_http2(), upload.as_ref(), relayed.take())?;

            let sent_at = Instant::now();
            let activity = lease.activity().clone();
            let sending = lease.send(message);
            let answer_due = upload.as_ref().map(Upload::answer_due);
            let error =
                match unless_stalled(sending, &activity, sent_at, patience, answer_due).await {
                    Some(Ok(response)) => {
                        return Ok(Answer {
                            response,
                            lease,
                            latency: sent_at.elapsed(),
                        });
                    }
                    Some(Err(error)) => error,
                    None => {
                        lease.distrust();
                        return Err(self.error(Failure::stalled(patience)));
                    }
                };

            lease.retire();
            let failure = Failure::broken(&error);
            let max_resends = if was_not_processed(&error) {
                MAX_RESENDS
            } else {
                1
            };
            // A relayed body has been used up.
            let can_resend = lease.is_reused && self.request.relayed().is_none();
            if !can_resend || !failure.is_transient() || resends >= max_resends {
                return Err(self.error(failure));
            }

            resends += 1;
            connection = if lease.is_http2() {
                self.pool.lease(sharing, patience).await
            } else {
                // The other idle connections are older still.
                self.pool.open(sharing, patience).await
            };
        }
    }

    fn error(&self, failure: Failure) -> Error {
        if let Some(advice) = failure.advice() {
            self.job.notify(advice);
        }
        failure.into_error(shown_url(self.url.as_str()))
    }

    /// The request as it goes on the wire.
    fn message(
        &self,
        is_http2: bool,
        upload: Option<&Upload<'_>>,
        relayed: Option<Response>,
    ) -> Result<http::Request<RequestBody>, Error> {
        let body = match upload {
            Some(upload) => upload.start(relayed, self.job.observer.clone())?,
            None => Empty::new().map_err(|never| match never {}).boxed_unsync(),
        };
        let mut message = http::Request::new(body);
        *message.method_mut() = self.request.method.clone();
        *message.headers_mut() = self.headers(is_http2);

        let target = if is_http2 || self.host.has_forwarding_proxy() {
            &self.url[..Position::AfterQuery]
        } else {
            &self.url[Position::BeforePath..Position::AfterQuery]
        };
        *message.uri_mut() =
            target
                .parse()
                .map_err(|error: http::uri::InvalidUri| Error::BadUrl {
                    url: shown_url(self.url.as_str()),
                    cause: error.to_string(),
                })?;
        Ok(message)
    }

    fn headers(&self, is_http2: bool) -> HeaderMap {
        let mut headers = HeaderMap::with_capacity(8);

        // HTTP/2 takes the server's name from the URL.
        if !is_http2 && let Ok(server) = self.url[Position::BeforeHost..Position::AfterPort].parse()
        {
            headers.insert(header::HOST, server);
        }
        headers.insert(header::USER_AGENT, HeaderValue::from_static(USER_AGENT));
        headers.insert(header::ACCEPT, HeaderValue::from_static("*/*"));

        for (name, value) in self.request.headers.iter().chain(&self.options.headers) {
            headers.insert(name, value.clone());
        }
        if let Some(authorization) = &self.authorization {
            headers.insert(header::AUTHORIZATION, authorization.clone());
        }
        if let Some(authorization) = self.host.proxy_authorization() {
            headers.insert(header::PROXY_AUTHORIZATION, authorization);
        }
        headers
    }
}

/// Whether HTTP/2 guarantees that the server has not begun the request (RFC 9113, section 8.7).
fn was_not_processed(error: &hyper::Error) -> bool {
    match error
        .source()
        .and_then(|source| source.downcast_ref::<h2::Error>())
    {
        Some(error) => error.is_go_away() || error.reason() == Some(h2::Reason::REFUSED_STREAM),
        None => error.is_canceled() || error.is_closed(),
    }
}
