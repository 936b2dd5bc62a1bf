//! Answers a registry's challenges: with a password, or with a token from its token service.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use artifact_transfer::{Authorizer, Client, Error as TransferError, Refusal, Request, Source};
use serde::Deserialize;
use url::{Url, form_urlencoded};

use crate::{
    Error,
    credential_store::{self, Secret},
};

const LARGEST_ANSWER: u64 = 1 << 20;
/// What a token is good for if its service does not say.
const USUAL_LIFETIME: u64 = 60;

pub(crate) struct Login {
    pub(crate) client: Client,
    pub(crate) auth_files: Vec<PathBuf>,
    pub(crate) registry: String,
    pub(crate) repository: String,
    pub(crate) actions: &'static str,
    pub(crate) plain_http: bool,
    pub(crate) state: Mutex<State>,
}

#[derive(Default)]
pub(crate) struct State {
    header: Option<String>,
    /// Where the token came from, and when to get the next.
    service: Option<(TokenService, Instant)>,
    /// Looked up at the first challenge, so that an open registry runs no helper.
    secret: Option<Option<Secret>>,
}

#[derive(Clone)]
struct TokenService {
    realm: String,
    service: Option<String>,
    scope: Option<String>,
}

#[derive(Deserialize)]
struct Token {
    token: Option<String>,
    access_token: Option<String>,
    expires_in: Option<u64>,
}

/// Keeps the client's own credentials, which are for web servers, away from a token service or a blob store.
pub(crate) struct Fixed(pub(crate) Option<String>);

impl Authorizer for Fixed {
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
        if let Some((service, _)) = state
            .service
            .clone()
            .filter(|(_, due)| *due <= Instant::now())
        {
            self.fetch_token(service, &mut state)?;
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
        if refusal.earlier >= if refusal.status == 401 { 3 } else { 1 } {
            return Ok(false);
        }
        let challenges = http_auth::parse_challenges(refusal.challenge).unwrap_or_default();
        let find = |scheme: &str| {
            challenges
                .iter()
                .find(|challenge| challenge.scheme.eq_ignore_ascii_case(scheme))
        };
        let named = find("bearer").and_then(|challenge| {
            let get = |key: &str| {
                challenge
                    .params
                    .iter()
                    .find(|(name, _)| name.eq_ignore_ascii_case(key))
                    .map(|(_, value)| value.to_unescaped())
            };
            Some(TokenService {
                realm: get("realm")?,
                service: get("service"),
                scope: get("scope"),
            })
        });
        match (
            named.or_else(|| state.service.clone().map(|(service, _)| service)),
            self.secret(&mut state),
        ) {
            (_, Some(Secret::Bearer(token))) => state.header = Some(format!("Bearer {token}")),
            (Some(service), _) => {
                return Ok(self.fetch_token(service, &mut state).map(|()| true)?);
            }
            (None, Some(Secret::Basic(pair))) if find("basic").is_some() => {
                state.header = Some(format!("Basic {pair}"))
            }
            _ => {}
        }
        Ok(state.header.as_deref() != refusal.sent)
    }
}

impl Login {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A broken helper only warns: the content may be public.
    fn secret(&self, state: &mut State) -> Option<Secret> {
        let look_up = || credential_store::find(&self.auth_files, &self.registry, &self.repository);
        state
            .secret
            .get_or_insert_with(|| {
                look_up()
                    .inspect_err(|error| self.client.warn(error))
                    .ok()
                    .flatten()
            })
            .clone()
    }

    fn fetch_token(&self, service: TokenService, state: &mut State) -> Result<(), Error> {
        let reply = self.client.send(
            &self.token_request(&service, self.secret(state))?,
            LARGEST_ANSWER,
        )?;
        if reply.status != 200 {
            return Err(Error::refused(&reply));
        }
        let answer = serde_json::from_slice::<Token>(&reply.body).ok();
        let token = answer.and_then(|answer| {
            Some((
                answer
                    .token
                    .filter(|token| !token.is_empty())
                    .or(answer.access_token)?,
                answer.expires_in,
            ))
        });
        let (token, lifetime) = token.ok_or_else(|| {
            Error::malformed(Source::url(&*service.realm), "the answer holds no token")
        })?;
        let lifetime = Duration::from_secs(
            lifetime
                .filter(|seconds| *seconds > 0)
                .unwrap_or(USUAL_LIFETIME)
                .min(86_400),
        );
        state.header = Some(format!("Bearer {token}"));
        state.service = Some((service, Instant::now() + lifetime.mul_f32(0.9)));
        Ok(())
    }

    fn token_request(
        &self,
        service: &TokenService,
        secret: Option<Secret>,
    ) -> Result<Request, Error> {
        let realm = Url::parse(&service.realm)
            .ok()
            .filter(|url| url.scheme() == "https" || self.plain_http);
        let mut realm = realm.ok_or_else(|| {
            Error::malformed(&self.registry, "its token service is not at an HTTPS URL")
        })?;
        let own_prefix = format!("repository:{}:", self.repository);
        let own = format!("{own_prefix}{}", self.actions);
        let others = service
            .scope
            .iter()
            .flat_map(|scope| scope.split(' '))
            .filter(|scope| !scope.starts_with(&own_prefix));
        let scopes: Vec<&str> = [&*own].into_iter().chain(others).collect();
        let named = service.service.as_deref().map(|name| ("service", name));
        if let Some(Secret::IdentityToken(token)) = &secret {
            let grant = [
                ("grant_type", "refresh_token"),
                ("refresh_token", token),
                ("client_id", "distrokit"),
                ("scope", &scopes.join(" ")),
            ];
            let form = form_urlencoded::Serializer::new(String::new())
                .extend_pairs(grant)
                .extend_pairs(named)
                .finish();
            let request = Request::new("POST", realm.as_str())?
                .header("content-type", "application/x-www-form-urlencoded")?;
            return Ok(request
                .body(Source::bytes("the login", form.as_str()), form.len() as u64)
                .authorized_by(Arc::new(Fixed(None))));
        }
        realm
            .query_pairs_mut()
            .extend_pairs(named)
            .extend_pairs(scopes.iter().map(|scope| ("scope", scope)));
        let header = if let Some(Secret::Basic(pair)) = secret {
            Some(format!("Basic {pair}"))
        } else {
            None
        };
        Ok(Request::new("GET", realm.as_str())?.authorized_by(Arc::new(Fixed(header))))
    }
}
