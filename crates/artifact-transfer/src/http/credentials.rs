use std::{collections::HashMap, fmt, path::Path};

use base64::{Engine, prelude::BASE64_STANDARD};
use config_input::Input;
use http::HeaderValue;
use percent_encoding::percent_decode_str;
use url::Url;

use super::parse_url;
use crate::Error;

/// Query keys that mark a presigned URL, whose server refuses a second way of logging in.
const SIGNATURE_KEYS: [&str; 4] = ["x-amz-signature", "x-goog-signature", "signature", "sig"];

/// What to log in with. A login in the URL comes first, then a token or password, then netrc.
///
/// None of them follows a redirect to another origin or to a presigned URL.
#[derive(Clone, Default)]
pub struct Credentials {
    explicit: Option<HeaderValue>,
    /// Where `explicit` is sent; everywhere if this is empty.
    servers: Vec<Url>,
    netrc: HashMap<String, HeaderValue>,
}

impl Credentials {
    /// Logs in with a bearer token.
    pub fn with_token(self, token: &str) -> Result<Self, Error> {
        let header = secret(format!("Bearer {}", token.trim()));
        let header =
            header.ok_or_else(|| Error::Setup("the token holds a control character".to_owned()))?;
        Ok(Self {
            explicit: Some(header),
            ..self
        })
    }

    /// Logs in with a name and a password.
    #[must_use]
    pub fn with_password(self, user: &str, password: &str) -> Self {
        Self {
            explicit: basic(user, password),
            ..self
        }
    }

    /// Sends the token or password only to the origin of `url`, and to those of further calls.
    pub fn limited_to(mut self, url: &str) -> Result<Self, Error> {
        self.servers.push(parse_url(url, None)?);
        Ok(self)
    }

    /// Takes the logins of a netrc file.
    pub fn with_netrc(mut self, path: &Path) -> Result<Self, Error> {
        let text = Input::open(path)
            .and_then(|input| input.text())
            .map_err(|error| Error::Setup(error.to_string()))?;
        // The parser's own message quotes the file, which holds passwords.
        let invalid = |_| Error::Setup(format!("{}: not a valid netrc file", path.display()));
        for (host, entry) in text.parse::<netrc::Netrc>().map_err(invalid)?.hosts {
            self.netrc.extend(
                basic(&entry.login, &entry.password)
                    .map(|login| (host.to_ascii_lowercase(), login)),
            );
        }
        Ok(self)
    }

    /// The header for `hop`, which is `first` or where redirects from it have led.
    pub(super) fn authorization(&self, first: &Url, hop: &Url) -> Option<HeaderValue> {
        let in_netrc = || self.netrc.get(hop.host_str()?.trim_matches(['[', ']']));
        if is_presigned(hop) {
            None
        } else if is_same_server(first, hop) {
            let is_trusted = self.servers.is_empty()
                || self
                    .servers
                    .iter()
                    .any(|server| is_same_server(server, hop));
            let given = || {
                self.explicit
                    .as_ref()
                    .filter(|_| is_trusted)
                    .or_else(in_netrc)
                    .or(self.netrc.get("default"))
            };
            login_in(hop)
                .or_else(|| login_in(first))
                .or_else(|| given().cloned())
        } else {
            login_in(hop).or_else(|| in_netrc().filter(|_| hop.host() != first.host()).cloned())
        }
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Credentials")
            .finish_non_exhaustive()
    }
}

/// The header for `hop` when an [`Authorizer`](super::Authorizer) has logged in to the server of `first`.
pub(super) fn own_login(login: &str, first: &Url, hop: &Url) -> Option<HeaderValue> {
    secret(login.to_owned())
        .filter(|_| is_same_server(first, hop) && (first == hop || !is_presigned(hop)))
}

fn is_presigned(url: &Url) -> bool {
    url.query_pairs().any(|(key, _)| {
        SIGNATURE_KEYS
            .iter()
            .any(|known| key.eq_ignore_ascii_case(known))
    })
}

/// The same origin, or its step up from HTTP to HTTPS.
fn is_same_server(from: &Url, to: &Url) -> bool {
    from.host() == to.host()
        && from.port() == to.port()
        && (from.scheme() == to.scheme() || (to.scheme() == "https" && to.port().is_none()))
}

fn login_in(url: &Url) -> Option<HeaderValue> {
    if url.username().is_empty() && url.password().is_none() {
        return None;
    }
    let decode = |text| percent_decode_str(text).decode_utf8_lossy();
    basic(
        &decode(url.username()),
        &decode(url.password().unwrap_or_default()),
    )
}

fn basic(user: &str, password: &str) -> Option<HeaderValue> {
    secret(format!(
        "Basic {}",
        BASE64_STANDARD.encode(format!("{user}:{password}"))
    ))
}

fn secret(text: String) -> Option<HeaderValue> {
    let mut value = HeaderValue::try_from(text).ok()?;
    value.set_sensitive(true);
    Some(value)
}
