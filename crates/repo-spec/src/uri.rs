//! The root of a repository, which may hold a login that must never be shown.

use std::{fmt, path::PathBuf, str::FromStr};

use artifact_types::redact_url;
use config_input::{Problem, Problems};
use serde::{Serialize, Serializer};
use url::{Position, Url};

use crate::{deserialize_through, wire::UriText};

const INVALID: &str = "this is no valid URI; expected http, https, file or a path";
const UNCLEAR_LOGIN: &str = "it is not clear where the login in this URI ends; write / ? # in a \
                             password as %2F %3F %23, and an @ in the path as %40";

/// The root of a repository. It is parsed from text, or converted from a [`Url`].
///
/// A login in the URL is used for requests. It is left out when the value is shown or serialized.
#[derive(Clone, PartialEq, Eq)]
pub enum Uri {
    /// An `http` or `https` URL.
    Web(String),
    /// A folder, from a path or a `file` URI.
    Folder(PathBuf),
}

impl Uri {
    /// Returns the URL or the path. Unlike `to_string`, it keeps the login.
    pub fn to_string_with_login(&self) -> String {
        match self {
            Self::Web(url) => url.clone(),
            Self::Folder(path) => path.display().to_string(),
        }
    }

    /// The text may hold a password, so no error quotes it.
    pub(crate) fn parse(text: &str) -> Result<Self, &'static str> {
        if text.is_empty() || text.contains(char::is_control) {
            return Err(INVALID);
        }
        let first_segment = text.split('/').next().unwrap_or_default();
        if !first_segment.contains(':') {
            return Ok(Self::Folder(text.into()));
        }

        let Ok(url) = Url::parse(text) else {
            let is_valid_without_login = Url::parse(&redact_url(text)).is_ok();
            return Err(if is_valid_without_login {
                UNCLEAR_LOGIN
            } else {
                INVALID
            });
        };
        match url.scheme() {
            "http" | "https" => {
                check_web_url(text, &url)?;
                Ok(Self::Web(text.to_owned()))
            }
            "file" => url.to_file_path().map(Self::Folder).map_err(|()| INVALID),
            _ => Err(INVALID),
        }
    }
}

fn check_web_url(text: &str, url: &Url) -> Result<(), &'static str> {
    // The parser forgives `http:host`, `http:///host` and spaces, and clients do not.
    let has_host = text
        .split_once("://")
        .is_some_and(|(_, rest)| !rest.starts_with('/'));
    if !has_host || text.contains(' ') {
        return Err(INVALID);
    }

    // In `https://me:12/34@example.com` the parser sees the host `me`, and would send it the
    // password. So what is shown of a URL must be the very place that it leads to.
    match Url::parse(&redact_url(text)) {
        Ok(shown) if shown[Position::BeforeHost..] == url[Position::BeforeHost..] => Ok(()),
        _ => Err(UNCLEAR_LOGIN),
    }
}

impl FromStr for Uri {
    type Err = Problems;

    fn from_str(text: &str) -> Result<Self, Problems> {
        Self::parse(text).map_err(|reason| Problem::new(reason).into())
    }
}

impl TryFrom<Url> for Uri {
    type Error = Problems;

    fn try_from(url: Url) -> Result<Self, Problems> {
        url.as_str().parse()
    }
}

deserialize_through!(Uri, UriText, |text: &UriText| text.0.parse::<Uri>());

impl fmt::Display for Uri {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(path) => path.display().fmt(formatter),
            Self::Web(url) => formatter.write_str(&redact_url(url)),
        }
    }
}

impl fmt::Debug for Uri {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl Serialize for Uri {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
