//! The releases of a repository, from GitHub's REST API.

use std::{sync::Arc, time::Duration};

use artifact_transfer::{
    Authorizer, Client, Error as TransferError, Refusal, Reply, Request, Source,
};
use config_input::Input;
use jiff::Timestamp;
use serde::Deserialize;
use url::Url;

use crate::Error;

const LARGEST_PAGE: u64 = 64 << 20;
const MOST_PAGES: usize = 100;

#[derive(Deserialize)]
pub(crate) struct Release {
    pub tag_name: String,
    #[serde(default)]
    draft: bool,
    #[serde(default)]
    pub assets: Vec<Asset>,
}

#[derive(Deserialize)]
pub(crate) struct Asset {
    pub name: String,
    pub browser_download_url: String,
    pub size: Option<u64>,
    /// Assets from before 2025 have none.
    pub digest: Option<String>,
}

pub(crate) struct Github<'a> {
    pub client: &'a Client,
    pub api: &'a str,
    pub token: Option<&'a str>,
}

struct Bearer(String);

impl Authorizer for Bearer {
    fn authorization(&self) -> Result<Option<String>, TransferError> {
        Ok(Some(format!("Bearer {}", self.0.trim())))
    }

    fn renew(&self, _: &Refusal<'_>) -> Result<bool, TransferError> {
        Ok(false)
    }
}

impl Github<'_> {
    /// The newest published release of `owner/name` whose tag fits. No page after it is asked for.
    pub(crate) fn release(
        &self,
        repository: &str,
        fits: impl Fn(&str) -> bool,
    ) -> Result<Option<Release>, Error> {
        let mut url = format!("{}/repos/{repository}/releases?per_page=100", self.api);
        for page in 0..MOST_PAGES {
            let reply = self.get(&url)?;
            let (name, next) = (Source::url(&url).to_string(), reply.next_page());
            let releases: Vec<Release> = match reply.status {
                200 => Input::from_bytes(&name, reply.body).json_with(std::marker::PhantomData)?,
                404 if page == 0 => return Ok(None),
                status => {
                    return Err(TransferError::Status {
                        url: name,
                        status,
                        retry_after: None,
                    }
                    .into());
                }
            };
            let found = releases
                .into_iter()
                .find(|release| !release.draft && fits(&release.tag_name));
            let Some(next) = next.filter(|_| found.is_none()) else {
                return Ok(found);
            };
            let joined = Url::parse(&reply.url).and_then(|base| base.join(&next));
            url = joined
                .map_err(|_| {
                    Error::invalid(
                        name,
                        format_args!("found the next page {next:?}, expected a URL"),
                    )
                })?
                .into();
        }
        Err(Error::invalid(
            Source::url(url),
            format_args!("the releases go on past the limit of {MOST_PAGES} pages"),
        ))
    }

    fn get(&self, url: &str) -> Result<Reply, Error> {
        let request = Request::new("GET", url)?.header("accept", "application/vnd.github+json")?;
        let mut request = request.header("x-github-api-version", "2022-11-28")?;
        // A `Link` header can name any server.
        let origin = |url: &str| Url::parse(url).ok().map(|url| url.origin());
        if let Some(token) = self.token.filter(|_| origin(url) == origin(self.api)) {
            request = request.authorized_by(Arc::new(Bearer(token.to_owned())));
        }
        let mut reset = None;
        let outcome = self.client.retrying(|| {
            let pause = match self.client.send_once(&request, LARGEST_PAGE) {
                Ok(reply) if is_limited(&reply) => {
                    reset = reply
                        .header("x-ratelimit-reset")
                        .and_then(|time| Timestamp::from_second(time.parse().ok()?).ok());
                    pause_after(&reply, reset)
                }
                Err(TransferError::Status {
                    status: 429,
                    retry_after,
                    ..
                }) => retry_after,
                outcome => return outcome,
            };
            // GitHub may ban a client that comes back early, so without a stated pause there is no further try.
            let retry_after = Some(pause.unwrap_or(Duration::MAX));
            Err(TransferError::Status {
                url: Source::url(url).to_string(),
                status: 429,
                retry_after,
            })
        });
        outcome.map_err(|error| match error {
            TransferError::Status { status: 429, .. } => Error::RateLimited {
                reset: reset.map(|time| time.to_string()),
            },
            other => other.into(),
        })
    }
}

fn is_used_up(reply: &Reply) -> bool {
    reply.header("x-ratelimit-remaining").as_deref() == Some("0")
}

fn is_limited(reply: &Reply) -> bool {
    let says_so = || String::from_utf8_lossy(&reply.body).contains("rate limit");
    reply.status == 403 && (is_used_up(reply) || reply.header("retry-after").is_some() || says_so())
}

fn pause_after(reply: &Reply, reset: Option<Timestamp>) -> Option<Duration> {
    let stated = reply
        .header("retry-after")
        .and_then(|seconds| seconds.trim().parse().ok())
        .map(Duration::from_secs);
    let until = |reset: Timestamp| {
        Timestamp::now()
            .duration_until(reset)
            .try_into()
            .unwrap_or_default()
    };
    stated.or_else(|| reset.filter(|_| is_used_up(reply)).map(until))
}
