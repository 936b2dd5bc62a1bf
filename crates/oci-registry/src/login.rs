//! Logs in to a registry, with a password or with a token from its token service.
//!
//! 1. The first request carries no login, since the content may be public.
//! 2. A registry that wants one answers 401 with a challenge. Only then are the saved credentials
//!    looked up.
//! 3. A `Basic` challenge gets the password. A `Bearer` challenge names a token service, which
//!    trades the credentials, or none, for a short-lived token for this repository.
//! 4. All requests share that token. It is replaced shortly before it expires, and when the
//!    registry refuses it.
//!
//! The state stays locked during a login, so that parallel requests cause only one.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use artifact_transfer::{Authorizer, Client, Error as TransferError, Refusal, Request, Source};
use http_auth::ChallengeRef;
use serde::Deserialize;
use url::{Url, form_urlencoded};

use crate::{
    Error,
    credential_store::{self, Credentials},
};

const MAX_TOKEN_REPLY_SIZE: u64 = 1 << 20;
/// How long a token is good for if its service does not say.
const DEFAULT_TOKEN_LIFETIME: Duration = Duration::from_secs(60);
/// A longer lifetime is cut to this, so that adding it to the clock cannot overflow.
const MAX_TOKEN_LIFETIME: Duration = Duration::from_secs(86_400);
/// The share of its lifetime after which a token is replaced.
const REFRESH_AFTER: f32 = 0.9;

/// The login to one repository, for one set of actions.
pub(crate) struct Login {
    pub(crate) client: Client,
    pub(crate) auth_files: Vec<PathBuf>,
    pub(crate) registry: String,
    pub(crate) repository: String,
    /// What a token must allow: `pull` or `pull,push`.
    pub(crate) actions: &'static str,
    pub(crate) plain_http: bool,
    pub(crate) state: Mutex<State>,
}

#[derive(Default)]
pub(crate) struct State {
    /// The `Authorization` header that requests carry.
    header: Option<String>,
    /// Set if that header holds a token from a token service.
    refresh: Option<Refresh>,
    credentials: Option<Credentials>,
    has_looked_up_credentials: bool,
}

/// Where and when to get the next token.
struct Refresh {
    service: TokenService,
    due: Instant,
}

/// The parameters of a `Bearer` challenge.
#[derive(Clone)]
struct TokenService {
    /// The URL to ask for a token.
    realm: String,
    service: Option<String>,
    scope: Option<String>,
}

impl TokenService {
    fn from_challenge(challenge: &ChallengeRef<'_>) -> Option<Self> {
        let parameter = |key: &str| {
            let (_, value) = challenge
                .params
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(key))?;
            Some(value.to_unescaped())
        };

        Some(Self {
            realm: parameter("realm")?,
            service: parameter("service"),
            scope: parameter("scope"),
        })
    }
}

#[derive(Default, Deserialize)]
struct TokenReply {
    token: Option<String>,
    access_token: Option<String>,
    expires_in: Option<u64>,
}

impl TokenReply {
    /// Docker's protocol calls it `token`, and OAuth calls it `access_token`.
    fn token(&self) -> Option<&str> {
        match self.token.as_deref() {
            None | Some("") => self.access_token.as_deref(),
            token => token,
        }
    }

    fn lifetime(&self) -> Duration {
        match self.expires_in {
            None | Some(0) => DEFAULT_TOKEN_LIFETIME,
            Some(seconds) => Duration::from_secs(seconds).min(MAX_TOKEN_LIFETIME),
        }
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

impl Authorizer for Login {
    fn authorization(&self) -> Result<Option<String>, TransferError> {
        let mut state = self.state();

        // An upload that is refused has to be sent again, so an old token is not risked.
        if let Some(refresh) = &state.refresh
            && refresh.due <= Instant::now()
        {
            self.fetch_token(refresh.service.clone(), &mut state)?;
        }
        Ok(state.header.clone())
    }

    fn renew(&self, refusal: &Refusal<'_>) -> Result<bool, TransferError> {
        let mut state = self.state();

        // Another request has logged in meanwhile.
        if state.header.as_deref() != refusal.sent {
            return Ok(true);
        }

        // Some registries say 403 for a token that has run out. It gets one fresh login.
        let max_logins = if refusal.status == 401 { 3 } else { 1 };
        if refusal.earlier >= max_logins {
            return Ok(false);
        }

        Ok(self.answer_challenge(refusal, &mut state)?)
    }
}

impl Login {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Logs in as the refusal asks, and tells whether the request is worth sending again.
    fn answer_challenge(&self, refusal: &Refusal<'_>, state: &mut State) -> Result<bool, Error> {
        let challenges = http_auth::parse_challenges(refusal.challenge).unwrap_or_default();
        let challenge = |scheme: &str| {
            challenges
                .iter()
                .find(|challenge| challenge.scheme.eq_ignore_ascii_case(scheme))
        };

        // A 403 often comes without a challenge, and then the last token service is asked again.
        let named_service = challenge("bearer").and_then(TokenService::from_challenge);
        let last_service = state
            .refresh
            .as_ref()
            .map(|refresh| refresh.service.clone());
        let credentials = self.credentials(state)?;

        if let Some(Credentials::Bearer(token)) = &credentials {
            tracing::info!(registry = self.registry, "logging in with a saved token");
            state.header = Some(format!("Bearer {token}"));
        } else if let Some(service) = named_service.or(last_service) {
            self.fetch_token(service, state)?;
            return Ok(true);
        } else if let Some(Credentials::Basic(encoded)) = &credentials
            && challenge("basic").is_some()
        {
            tracing::info!(registry = self.registry, "logging in with a password");
            state.header = Some(format!("Basic {encoded}"));
        }

        // Saved credentials that have just been refused would be refused again.
        Ok(state.header.as_deref() != refusal.sent)
    }

    /// Looks up the saved credentials on first use, so that an open registry runs no helper.
    fn credentials(&self, state: &mut State) -> Result<Option<Credentials>, Error> {
        if !state.has_looked_up_credentials {
            match credential_store::find(
                &self.auth_files,
                &self.registry,
                &self.repository,
                &self.client,
            ) {
                Ok(credentials) => state.credentials = credentials,
                Err(error) if error.is_interrupted() => return Err(error),
                // A broken file or helper only warns, since the content may be public.
                Err(error) => self.client.warn(error),
            }
            state.has_looked_up_credentials = true;
        }
        Ok(state.credentials.clone())
    }

    fn fetch_token(&self, service: TokenService, state: &mut State) -> Result<(), Error> {
        let credentials = self.credentials(state)?;
        tracing::info!(
            registry = self.registry,
            actions = self.actions,
            anonymous = credentials.is_none(),
            "logging in at the token service"
        );

        let request = self.token_request(&service, credentials)?;
        let reply = self.client.send(&request, MAX_TOKEN_REPLY_SIZE)?;
        if reply.status != 200 {
            return Err(Error::refused(&reply));
        }

        // Serde's message could quote the token, so a reply that does not parse counts as empty.
        let answer: TokenReply = serde_json::from_slice(&reply.body).unwrap_or_default();
        let Some(token) = answer.token() else {
            let realm = Source::url(&*service.realm);
            return Err(Error::malformed(realm, "the answer holds no token"));
        };

        state.header = Some(format!("Bearer {token}"));
        state.refresh = Some(Refresh {
            service,
            due: Instant::now() + answer.lifetime().mul_f32(REFRESH_AFTER),
        });
        Ok(())
    }

    fn token_request(
        &self,
        service: &TokenService,
        credentials: Option<Credentials>,
    ) -> Result<Request, Error> {
        // The registry chooses this URL, and must not be able to have a password sent in the clear.
        let mut realm = match Url::parse(&service.realm) {
            Ok(url) if url.scheme() == "https" || self.plain_http => url,
            _ => {
                let cause = "its token service is not at an HTTPS URL";
                return Err(Error::malformed(&self.registry, cause));
            }
        };
        let scopes = self.scopes(service);

        let header = match credentials {
            Some(Credentials::IdentityToken(token)) => {
                return oauth_request(&realm, service, &scopes, &token);
            }
            Some(Credentials::Basic(encoded)) => Some(format!("Basic {encoded}")),
            Some(Credentials::Bearer(_)) | None => None,
        };

        if let Some(name) = &service.service {
            realm.query_pairs_mut().append_pair("service", name);
        }
        for scope in &scopes {
            realm.query_pairs_mut().append_pair("scope", scope);
        }
        let request = Request::new("GET", realm.as_str())?;
        Ok(request.authorized_by(Arc::new(FixedAuthorization(header))))
    }

    /// Lists the scopes to ask for. A challenge names only what the refused request needed, so for
    /// this repository all actions of the login take its place, and one token serves a whole push.
    fn scopes(&self, service: &TokenService) -> Vec<String> {
        let prefix = format!("repository:{}:", self.repository);
        let mut scopes = vec![format!("{prefix}{}", self.actions)];

        if let Some(challenged) = &service.scope {
            let others = challenged
                .split(' ')
                .filter(|scope| !scope.starts_with(&prefix));
            scopes.extend(others.map(str::to_owned));
        }
        scopes
    }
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
