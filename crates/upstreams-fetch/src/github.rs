//! Finds the releases of a repository through GitHub's REST API, within its rate limits.

use std::{
    marker::PhantomData,
    sync::Arc,
    time::{Duration, SystemTime},
};

use artifact_transfer::{
    Authorizer, Client, Error as TransferError, Refusal, Reply, Request, Source,
};
use config_input::Input;
use jiff::Timestamp;
use serde::Deserialize;
use url::Url;

use crate::Error;

const MAX_PAGE_SIZE: u64 = 64 << 20;
const MAX_PAGES: usize = 100;
/// GitHub asks for this pause where it states none, and for a longer one each further time.
const FIRST_UNSTATED_PAUSE: Duration = Duration::from_secs(60);
const TOO_MANY_REQUESTS: u16 = 429;

#[derive(Deserialize)]
pub(crate) struct Release {
    pub(crate) tag_name: String,
    #[serde(default)]
    draft: bool,
    #[serde(default)]
    pub(crate) assets: Vec<Asset>,
}

#[derive(Deserialize)]
pub(crate) struct Asset {
    pub(crate) name: String,
    pub(crate) browser_download_url: String,
    pub(crate) size: Option<u64>,
    /// Assets from before 2025 have none.
    pub(crate) digest: Option<String>,
}

pub(crate) struct Github<'a> {
    pub(crate) client: &'a Client,
    pub(crate) api: &'a str,
    pub(crate) token: Option<&'a str>,
}

impl Github<'_> {
    /// The published release of `owner/name` that has this tag.
    pub(crate) fn release_by_tag(
        &self,
        repository: &str,
        tag: &str,
    ) -> Result<Option<Release>, Error> {
        let escaped: String = url::form_urlencoded::byte_serialize(tag.as_bytes()).collect();
        let url = format!("{}/repos/{repository}/releases/tags/{escaped}", self.api);

        let reply = self.get(&url)?;
        let name = Source::url(&url).to_string();
        match reply.status {
            200 => {}
            404 => return Ok(None),
            status => return Err(Error::status(name, status)),
        }

        let release: Release = Input::from_bytes(name, reply.body).json_with(PhantomData)?;
        if release.draft {
            return Ok(None);
        }
        Ok(Some(release))
    }

    /// The newest published release of `owner/name` whose tag fits. No page after it is asked for.
    pub(crate) fn release(
        &self,
        repository: &str,
        fits: impl Fn(&str) -> bool,
    ) -> Result<Option<Release>, Error> {
        let mut url = format!("{}/repos/{repository}/releases?per_page=100", self.api);

        for page in 0..MAX_PAGES {
            let reply = self.get(&url)?;
            let name = Source::url(&url).to_string();
            match reply.status {
                200 => {}
                404 if page == 0 => return Ok(None),
                // GitHub lists only the first 1000.
                422 if page > 0 => return Ok(None),
                status => return Err(Error::status(name, status)),
            }

            let next_page = reply.next_page();
            let releases: Vec<Release> =
                Input::from_bytes(&name, reply.body).json_with(PhantomData)?;
            if let Some(release) = releases
                .into_iter()
                .find(|release| !release.draft && fits(&release.tag_name))
            {
                return Ok(Some(release));
            }

            let Some(next_page) = next_page else {
                return Ok(None);
            };
            url = match Url::parse(&reply.url).and_then(|base| base.join(&next_page)) {
                Ok(url) => url.into(),
                Err(_) => {
                    let shown = artifact_types::redact_url(&next_page);
                    return Err(Error::invalid(
                        name,
                        format_args!("found the next page {shown:?}, expected a URL"),
                    ));
                }
            };
        }

        Err(Error::invalid(
            Source::url(url),
            format_args!("the releases go on past the limit of {MAX_PAGES} pages"),
        ))
    }

    /// GitHub states a rate limit with 403 as well as with 429. Both become a 429 with a pause
    /// here, so that the client's own rules decide whether to wait or to give up.
    fn get(&self, url: &str) -> Result<Reply, Error> {
        let request = self.request(url)?;
        let mut reset = None;
        let mut unstated_pause = FIRST_UNSTATED_PAUSE;

        let outcome = self.client.retrying(|| {
            let pause = match self.client.send_once(&request, MAX_PAGE_SIZE) {
                Ok(reply) if is_rate_limited(&reply) => {
                    reset = reply.quota_renewal();
                    stated_pause(&reply)
                }
                Err(TransferError::Status {
                    status: TOO_MANY_REQUESTS,
                    retry_after,
                    ..
                }) => retry_after,
                outcome => return outcome,
            };

            // GitHub may ban a client that comes back early.
            let pause = pause.unwrap_or(unstated_pause);
            unstated_pause = unstated_pause.saturating_mul(2);
            Err(TransferError::Status {
                url: Source::url(url).to_string(),
                status: TOO_MANY_REQUESTS,
                retry_after: Some(pause),
            })
        });

        match outcome {
            Ok(reply) => Ok(reply),
            Err(TransferError::Status {
                status: TOO_MANY_REQUESTS,
                ..
            }) => Err(Error::RateLimited {
                reset: reset.and_then(time_as_text),
            }),
            Err(error) => Err(error.into()),
        }
    }

    fn request(&self, url: &str) -> Result<Request, Error> {
        let request = Request::new("GET", url)?
            .header("accept", "application/vnd.github+json")?
            .header("x-github-api-version", "2022-11-28")?;

        // A `Link` header can name any server, and only the API's own gets the token.
        match self.token {
            Some(token) if has_same_origin(url, self.api) => {
                Ok(request.authorized_by(Arc::new(Bearer(token.to_owned()))))
            }
            _ => Ok(request),
        }
    }
}

fn time_as_text(time: SystemTime) -> Option<String> {
    Some(Timestamp::try_from(time).ok()?.to_string())
}

fn has_same_origin(left: &str, right: &str) -> bool {
    match (Url::parse(left), Url::parse(right)) {
        (Ok(left), Ok(right)) => left.origin() == right.origin(),
        _ => false,
    }
}

struct Bearer(String);

impl Authorizer for Bearer {
    fn authorization(&self) -> Result<Option<String>, TransferError> {
        Ok(Some(format!("Bearer {}", self.0.trim())))
    }

    /// There is no other token to try.
    fn renew(&self, _: &Refusal<'_>) -> Result<bool, TransferError> {
        Ok(false)
    }
}

fn is_rate_limited(reply: &Reply) -> bool {
    if reply.status != 403 {
        return false;
    }
    if reply.quota_renewal().is_some() || reply.retry_after().is_some() {
        return true;
    }

    // A secondary rate limit may show in the body alone.
    let body = String::from_utf8_lossy(&reply.body);
    body.to_lowercase().contains("rate limit")
}

fn stated_pause(reply: &Reply) -> Option<Duration> {
    match reply.retry_after() {
        // The quota has been renewed since the reply was made.
        None if reply.quota_renewal().is_some() => Some(Duration::ZERO),
        pause => pause,
    }
}
