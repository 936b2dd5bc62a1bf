//! Which login goes to which server.

mod netrc;

use std::{fmt, path::Path};

use base64::{Engine, prelude::BASE64_STANDARD};
use config_input::Input;
use http::HeaderValue;
use percent_encoding::percent_decode_str;
use url::Url;

use self::netrc::Netrc;
use crate::{Error, url_text::parse_url};

/// Query keys that mark a presigned URL, whose server refuses a second way of logging in.
const SIGNATURE_KEYS: [&str; 4] = ["x-amz-signature", "x-goog-signature", "signature", "sig"];

/// What to log in with. A login in the URL comes first, then a token or password, then netrc.
///
/// None of them follows a redirect to another origin or to a presigned URL.
#[derive(Clone, Default)]
pub struct Credentials {
    /// The header for the token or password.
    explicit: Option<HeaderValue>,
    /// Where `explicit` is sent; everywhere if this is empty.
    origins: Vec<Url>,
    netrc: Netrc,
}

impl Credentials {
    /// Logs in with a bearer token.
    ///
    /// # Errors
    ///
    /// Fails if the token holds a control character.
    pub fn with_token(self, token: &str) -> Result<Self, Error> {
        let Some(header) = secret_header(format!("Bearer {}", token.trim())) else {
            return Err(Error::Setup(
                "the token holds a control character".to_owned(),
            ));
        };
        Ok(Self {
            explicit: Some(header),
            ..self
        })
    }

    /// Logs in with a name and a password.
    #[must_use]
    pub fn with_password(self, user: &str, password: &str) -> Self {
        Self {
            explicit: basic_header(user, password),
            ..self
        }
    }

    /// Sends the token or password only to the origin of `url`, and to those of further calls.
    ///
    /// # Errors
    ///
    /// Fails if `url` is no `http` or `https` URL.
    pub fn limited_to(mut self, url: &str) -> Result<Self, Error> {
        self.origins.push(parse_url(url, None)?);
        Ok(self)
    }

    /// Takes the logins of a netrc file, which is read as curl reads it. They come before those of
    /// a file that was added earlier.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read or is no netrc file. The message holds nothing of its text.
    pub fn with_netrc(mut self, path: &Path) -> Result<Self, Error> {
        let text = Input::open(path).and_then(|input| input.text());
        let text = text.map_err(|problems| Error::Setup(problems.to_string()))?;

        let Some(netrc) = Netrc::parse(&text) else {
            return Err(Error::Setup(format!(
                "{}: not a valid netrc file",
                path.display()
            )));
        };
        self.netrc = netrc.followed_by(self.netrc);
        Ok(self)
    }

    /// The header for `hop`, which is the URL `first` or where redirects from it have led.
    pub(crate) fn authorization(&self, first: &Url, hop: &Url) -> Option<HeaderValue> {
        if is_presigned(hop) {
            return None;
        }
        if let Some(header) = self.login_in(hop) {
            return Some(header);
        }

        if !is_same_server(first, hop) {
            // The entry for the first host was not meant for its other ports, nor for plain HTTP.
            if hop.host() == first.host() {
                return None;
            }
            let entry = self.netrc.for_machine(host_of(hop), None)?;
            return basic_header(&entry.login, &entry.password);
        }

        if let Some(header) = self.login_in(first) {
            return Some(header);
        }
        if self.explicit.is_some() && self.trusts(hop) {
            return self.explicit.clone();
        }
        let entry = self.netrc.for_machine_or_default(host_of(hop), None)?;
        basic_header(&entry.login, &entry.password)
    }

    fn trusts(&self, url: &Url) -> bool {
        self.origins.is_empty()
            || self
                .origins
                .iter()
                .any(|origin| is_same_server(origin, url))
    }

    /// The login that the URL itself holds. As with curl, a bare name gets its password from netrc.
    fn login_in(&self, url: &Url) -> Option<HeaderValue> {
        let user = percent_decode_str(url.username()).decode_utf8_lossy();
        if let Some(password) = url.password() {
            return basic_header(&user, &percent_decode_str(password).decode_utf8_lossy());
        }
        if user.is_empty() {
            return None;
        }

        match self.netrc.for_machine(host_of(url), Some(&user)) {
            Some(entry) => basic_header(&user, &entry.password),
            None => basic_header(&user, ""),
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

/// The header for `hop` when an [`Authorizer`](crate::Authorizer) has logged in to the server of
/// `first`.
pub(crate) fn authorizer_header(login: &str, first: &Url, hop: &Url) -> Option<HeaderValue> {
    // A registry's own upload URLs may look presigned, and still want the login.
    let is_redirect_to_presigned = first != hop && is_presigned(hop);
    if !is_same_server(first, hop) || is_redirect_to_presigned {
        return None;
    }
    secret_header(login.to_owned())
}

/// The value for HTTP's Basic scheme.
pub(crate) fn basic_header(user: &str, password: &str) -> Option<HeaderValue> {
    let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
    secret_header(format!("Basic {encoded}"))
}

fn secret_header(text: String) -> Option<HeaderValue> {
    let mut value = HeaderValue::try_from(text).ok()?;
    value.set_sensitive(true);
    Some(value)
}

fn host_of(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_matches(['[', ']'])
}

fn is_presigned(url: &Url) -> bool {
    let is_signature = |key: &str| {
        SIGNATURE_KEYS
            .iter()
            .any(|known| key.eq_ignore_ascii_case(known))
    };
    url.query_pairs().any(|(key, _)| is_signature(&key))
}

/// The same origin, or its step up from HTTP to HTTPS on the usual ports.
fn is_same_server(from: &Url, to: &Url) -> bool {
    let is_upgrade = to.scheme() == "https" && to.port().is_none();
    from.host() == to.host()
        && from.port() == to.port()
        && (from.scheme() == to.scheme() || is_upgrade)
}
