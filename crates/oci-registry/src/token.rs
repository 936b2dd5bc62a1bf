//! Trades credentials for a token at a registry's token service.

use std::{sync::Arc, time::Duration};

use artifact_transfer::{Authorizer, Error as TransferError, Refusal, Reply, Request, Source};
use serde_json::Value;
use url::{Url, form_urlencoded};

use crate::{Error, challenge::TokenService, credentials::Credentials};

/// How long a token is good for if its service does not say.
const DEFAULT_LIFETIME: Duration = Duration::from_secs(60);
/// A longer lifetime is cut to this, so that adding it to the clock cannot overflow.
const MAX_LIFETIME_SECONDS: f64 = 86_400.0;

pub(crate) struct Token {
    pub(crate) value: String,
    pub(crate) lifetime: Duration,
}

impl Token {
    pub(crate) fn from_reply(reply: &Reply) -> Result<Self, Error> {
        if !(200..=201).contains(&reply.status) {
            return Err(Error::refused(reply));
        }

        // Serde's message could quote the token, so a reply that does not parse counts as empty.
        let answer: Value = serde_json::from_slice(&reply.body).unwrap_or_default();

        // Docker's protocol calls it `token`, and OAuth calls it `access_token`.
        for key in ["token", "access_token"] {
            if let Some(value) = answer[key].as_str()
                && !value.is_empty()
            {
                return Ok(Self {
                    value: value.to_owned(),
                    lifetime: lifetime(&answer["expires_in"]),
                });
            }
        }
        let realm = Source::url(&*reply.url);
        Err(Error::malformed(realm, "the answer holds no token"))
    }
}

/// Services state the seconds as a number, with or without a fraction, or as text.
fn lifetime(expires_in: &Value) -> Duration {
    let seconds = match expires_in {
        Value::String(text) => text.trim().parse().ok(),
        number => number.as_f64(),
    };
    match seconds {
        Some(seconds) if seconds > 0.0 => {
            Duration::from_secs_f64(seconds.min(MAX_LIFETIME_SECONDS))
        }
        _ => DEFAULT_LIFETIME,
    }
}

/// Sends this `Authorization` header, or none. It keeps the client's own credentials, which are for
/// web servers, away from a token service or a blob store.
pub(crate) struct FixedAuthorization(pub(crate) Option<String>);

impl Authorizer for FixedAuthorization {
    fn authorization(&self) -> Result<Option<String>, TransferError> {
        Ok(self.0.clone())
    }

    fn renew(&self, _: &Refusal<'_>) -> Result<bool, TransferError> {
        Ok(false)
    }
}

/// Builds the request for a token. `realm` is the service's URL, which the caller has checked.
pub(crate) fn request(
    mut realm: Url,
    service: &TokenService,
    scopes: &[String],
    credentials: Option<&Credentials>,
) -> Result<Request, Error> {
    let header = match credentials {
        Some(Credentials::IdentityToken(token)) => {
            return oauth_request(&realm, service, scopes, token);
        }
        Some(Credentials::Basic(encoded)) => Some(format!("Basic {encoded}")),
        Some(Credentials::Bearer(_)) | None => None,
    };

    if let Some(name) = &service.service {
        realm.query_pairs_mut().append_pair("service", name);
    }
    for scope in scopes {
        realm.query_pairs_mut().append_pair("scope", scope);
    }
    let request = Request::new("GET", realm.as_str())?;
    Ok(request.authorized_by(Arc::new(FixedAuthorization(header))))
}

/// Builds the OAuth form that trades an identity token for an access token.
fn oauth_request(
    realm: &Url,
    service: &TokenService,
    scopes: &[String],
    identity_token: &str,
) -> Result<Request, Error> {
    let mut form = form_urlencoded::Serializer::new(String::new());
    form.append_pair("grant_type", "refresh_token")
        .append_pair("refresh_token", identity_token)
        .append_pair("client_id", "distrokit")
        .append_pair("scope", &scopes.join(" "));
    if let Some(name) = &service.service {
        form.append_pair("service", name);
    }
    let form = form.finish();

    let request = Request::new("POST", realm.as_str())?
        .header("content-type", "application/x-www-form-urlencoded")?
        .body(Source::bytes("the login", form.as_str()), form.len() as u64);
    Ok(request.authorized_by(Arc::new(FixedAuthorization(None))))
}
