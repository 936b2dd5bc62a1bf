//! A response that has been read whole.

use std::{
    fmt,
    time::{Duration, SystemTime},
};

use http::HeaderMap;

use super::retry_after::{quota_renewal, retry_after};
use crate::url_text::shown_url;

/// The whole answer to a [`Request`](crate::Request).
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
        joined_values(&self.headers, name)
    }

    /// How long the server asks to be left alone, with `Retry-After` or a used-up quota.
    pub fn retry_after(&self) -> Option<Duration> {
        retry_after(&self.headers, SystemTime::now())
    }

    /// When the quota of requests is renewed, if the `X-RateLimit` headers say that it is used up.
    pub fn quota_renewal(&self) -> Option<SystemTime> {
        quota_renewal(&self.headers)
    }

    /// What the `Link` header names as the next page, which may be relative to [`url`](Self::url).
    pub fn next_page(&self) -> Option<String> {
        let links = self.header("link")?;
        next_link(&links).map(str::to_owned)
    }
}

/// The body, the headers and the URL's query are left out, since each may hold a token.
impl fmt::Debug for Reply {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Reply")
            .field("status", &self.status)
            .field("url", &shown_url(&self.url))
            .finish_non_exhaustive()
    }
}

pub(super) fn joined_values(headers: &HeaderMap, name: &str) -> Option<String> {
    let values = headers.get_all(name).iter();
    let texts: Vec<&str> = values.filter_map(|value| value.to_str().ok()).collect();
    if texts.is_empty() {
        None
    } else {
        Some(texts.join(", "))
    }
}

/// The target in a `Link` header whose relation is `next`.
pub fn next_link(header: &str) -> Option<&str> {
    // A target may hold commas, so the links are told apart by their brackets.
    for link in header.split('<') {
        if let Some((target, parameters)) = link.split_once('>')
            && parameters.split(';').any(is_next_relation)
        {
            return Some(target);
        }
    }
    None
}

/// Whether a link's parameter is `rel=next`, or a quoted list of relations with `next` in it.
fn is_next_relation(parameter: &str) -> bool {
    let Some((name, value)) = parameter.split_once('=') else {
        return false;
    };
    let mut relations = value.split([' ', '"', ',']);
    name.trim().eq_ignore_ascii_case("rel")
        && relations.any(|word| word.eq_ignore_ascii_case("next"))
}

#[cfg(test)]
mod tests {
    use super::next_link;

    #[test]
    fn the_next_link_is_found_among_others() {
        let header = r#"</a?x=1,2>; rel="prev", </b>; title="t"; REL=next"#;

        assert_eq!(next_link(header), Some("/b"));
        assert_eq!(next_link(r#"</a>; rel="prev""#), None);
    }
}
