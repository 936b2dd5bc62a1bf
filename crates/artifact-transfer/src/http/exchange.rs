//! Logs in, and follows redirects.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use http::HeaderValue;
use url::Url;

use super::{
    busy::{RateLimitWait, pass_on_words},
    hop::{Hop, SendOptions},
    response::Response,
};
use crate::{
    Authorizer, CachedLogin, Error, Refusal, Request,
    credentials::authorizer_header,
    job::{Job, off_runtime},
    net::{Permit, Priority},
    url_text::{parse_url, shown_url},
};

const MAX_REDIRECTS: usize = 10;

/// An authorizer decides when to give up. This only stops one that never does.
const MAX_LOGINS: usize = 20;

/// Sends `request` once, and returns the response at the end of its redirects, whatever its status.
///
/// `permit` is one that the caller has already taken from the request's server. A request with an
/// authorizer must have none, because the authorizer may need that server itself.
pub(crate) async fn exchange(
    job: &Job,
    request: &Request,
    options: &SendOptions,
    mut permit: Option<Permit>,
) -> Result<Response, Error> {
    let Some(service) = &request.service else {
        return log_in_and_send(job, request, options, permit).await;
    };

    let mut options = options.clone();
    let mut wait = RateLimitWait::new();
    loop {
        let mut response = log_in_and_send(job, request, &options, permit.take()).await?;
        pass_on_words(job, service, &mut response).await;

        // A request with its own patience has other mirrors to turn to.
        if options.patience.is_some() || !wait.pause_after(job, &response).await {
            return Ok(response);
        }
        options.was_refused_before = true;
        options.priority = Priority::Urgent;
    }
}

async fn log_in_and_send(
    job: &Job,
    request: &Request,
    options: &SendOptions,
    permit: Option<Permit>,
) -> Result<Response, Error> {
    let Some(authorizer) = &request.authorizer else {
        return follow_redirects(job, request, options, None, permit).await;
    };

    let mut refused_logins = 0;
    for _ in 0..MAX_LOGINS {
        let login = current_login(authorizer).await?;
        let mut response = follow_redirects(job, request, options, login.as_deref(), None).await?;
        let Some(challenge) = response.challenge_from(&request.url) else {
            return Ok(response);
        };

        // The response is kept, since its body explains the refusal if the login is given up.
        response.return_permit();
        let status = response.status();
        let had_login = login.is_some();
        let asked = authorizer.clone();
        let renewal = off_runtime(move || {
            asked.renew(&Refusal {
                status,
                challenge: &challenge,
                sent: login.as_deref(),
                earlier: refused_logins,
            })
        });
        if !renewal.await? {
            return Ok(response);
        }

        response.discard().await;
        if had_login {
            refused_logins += 1;
        }
    }

    Err(Error::Status {
        url: request.shown_url(),
        status: 401,
        retry_after: None,
    })
}

async fn current_login(authorizer: &Arc<dyn Authorizer>) -> Result<Option<String>, Error> {
    match authorizer.cached() {
        CachedLogin::Header(header) => Ok(Some(header)),
        CachedLogin::Anonymous => Ok(None),
        CachedLogin::Unknown => {
            let asked = authorizer.clone();
            off_runtime(move || asked.authorization()).await
        }
    }
}

/// `login` is the header of the request's authorizer, if it has one and that has logged in.
async fn follow_redirects(
    job: &Job,
    request: &Request,
    options: &SendOptions,
    login: Option<&str>,
    mut permit: Option<Permit>,
) -> Result<Response, Error> {
    let refuse = |cause: String| Error::Protocol {
        url: request.shown_url(),
        cause,
    };

    let mut url = request.url.clone();
    for _ in 0..=MAX_REDIRECTS {
        let authorization = authorization_for(job, request, login, &url);
        let relayed = match request.relayed() {
            Some(download) => Some(open_for_relay(job, download).await?),
            None => None,
        };
        let hop = Hop::new(job, request, options, url, authorization);
        let response = hop.send(permit.take(), relayed).await?;

        let Some(location) = response.redirect() else {
            return Ok(response);
        };
        url = parse_url(&location, Some(response.url()))?;

        let leaves_https = response.url().scheme() == "https" && url.scheme() == "http";
        if leaves_https && !options.allows_plain_http {
            let target = shown_url(url.as_str());
            return Err(refuse(format!(
                "it redirects to {target}, which is not HTTPS"
            )));
        }
        response.discard().await;
    }

    Err(refuse(format!(
        "it redirects more than {MAX_REDIRECTS} times"
    )))
}

/// Starts the download that feeds an upload. The future is boxed because it is part of an exchange
/// and contains one.
fn open_for_relay<'a>(
    job: &'a Job,
    download: &'a Request,
) -> BoxFuture<'a, Result<Response, Error>> {
    Box::pin(async move {
        let options = SendOptions {
            allows_plain_http: true,
            ..SendOptions::default()
        };
        let response = exchange(job, download, &options, None).await?;
        let mut response = response.require_content().await?;

        // The upload may need a permit of the same server, and would wait for this one for ever.
        response.return_permit();
        Ok(response)
    })
}

fn authorization_for(
    job: &Job,
    request: &Request,
    login: Option<&str>,
    url: &Url,
) -> Option<HeaderValue> {
    if request.authorizer.is_some() {
        return authorizer_header(login?, &request.url, url);
    }
    job.options().credentials.authorization(&request.url, url)
}
