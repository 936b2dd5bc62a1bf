//! Turns the many error types of gix into one message.

use std::error::Error;

use crate::logins::{LOGIN_IN_URL, has_secret};

pub(super) type GitResult<T> = Result<T, Box<dyn Error>>;

/// Makes the function for `map_err` that names the repository at `url`.
pub(super) fn in_repository(url: &str) -> impl FnOnce(Box<dyn Error>) -> crate::Error {
    move |error| {
        // The outer layers of gix only say that something failed.
        let mut innermost = &*error;
        while let Some(source) = innermost.source() {
            innermost = source;
        }
        crate::Error::Git {
            url: url.to_owned(),
            cause: innermost.to_string(),
        }
    }
}

/// The registry and the options refuse such a URL, but a record can come from anyone. gix would
/// quote it.
pub(super) fn check_has_no_secret(url: &str) -> Result<(), crate::Error> {
    if has_secret(url) {
        return Err(crate::Error::Git {
            url: artifact_types::redact_url(url),
            cause: LOGIN_IN_URL.to_owned(),
        });
    }
    Ok(())
}
