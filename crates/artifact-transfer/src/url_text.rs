//! Parses the URLs that are requested, and spells them for messages.

use artifact_types::redact_url;
use url::Url;

use crate::Error;

/// Parses an `http` or `https` URL, which may be relative to `base`.
pub(crate) fn parse_url(text: &str, base: Option<&Url>) -> Result<Url, Error> {
    let cause = match Url::options().base_url(base).parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => return Ok(url),
        Ok(_) => "expected http or https".to_owned(),
        // The message hides the login, so the URL that it shows may look flawless.
        Err(error) if redact_url(text) != text => {
            format!("{error}; in a login, write / as %2F, ? as %3F and # as %23")
        }
        Err(error) => error.to_string(),
    };
    Err(Error::BadUrl {
        url: shown_url(text),
        cause,
    })
}

/// The URL without its login, and without its query, which may hold a signature.
pub(crate) fn shown_url(url: &str) -> String {
    let mut shown = redact_url(url);
    if let Some(query_start) = shown.find('?') {
        shown.truncate(query_start);
    }
    shown
}
