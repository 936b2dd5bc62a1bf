//! Logs in to a registry, with a password or with a token from its token service.
//!
//! 1. The first request carries no login, since the content may be public.
//! 2. A registry that wants one answers 401 with a challenge. Only then are the saved credentials
//!    looked up.
//! 3. A `Basic` challenge gets the password. A `Bearer` challenge names a token service, which
//!    trades the credentials, or none, for a short-lived token for this repository.
//! 4. All requests share that token. It is replaced shortly before it expires, and when the
//!    registry refuses it.
//! 5. When credentials are refused, they are looked up again. That finds a helper's new password,
//!    or a good login behind a stale one.
//!
//! The state stays locked during a login, so that parallel requests cause only one.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Instant,
};

use artifact_transfer::{
    Authorizer, CachedLogin, Client, Error as TransferError, Refusal, Request, Service,
};
use url::Url;

use crate::{
    Error,
    challenge::{Challenges, TokenService},
    credential_store::CredentialStore,
    credentials::Credentials,
    token::{self, Token},
};

const MAX_TOKEN_REPLY_SIZE: u64 = 1 << 20;
/// The share of its lifetime after which a token is replaced.
const REFRESH_AFTER: f32 = 0.9;
/// How many logins one request tries, and how many credentials one login.
const MAX_LOGINS: u32 = 10;

/// The login to one repository, for one set of actions.
pub(crate) struct Login {
    pub(crate) client: Client,
    /// An error here is a certificate file that cannot be used.
    pub(crate) service: Result<Arc<Service>, String>,
    pub(crate) registry: String,
    pub(crate) repository: String,
    /// What a token must allow, such as `pull,push`.
    pub(crate) actions: &'static str,
    pub(crate) plain_http: bool,
    pub(crate) state: Mutex<State>,
}

pub(crate) struct State {
    store: CredentialStore,
    /// The `Authorization` header that requests carry.
    header: Option<String>,
    /// Set if that header holds a token from a token service.
    refresh: Option<Refresh>,
    /// Other repositories that a token must allow to read, so that blobs can be mounted from them.
    mount_sources: BTreeSet<String>,
}

/// Where and when to get the next token.
struct Refresh {
    service: TokenService,
    due: Instant,
}

impl Refresh {
    fn is_due(&self) -> bool {
        self.due <= Instant::now()
    }
}

impl State {
    pub(crate) fn new(store: CredentialStore) -> Self {
        Self {
            store,
            header: None,
            refresh: None,
            mount_sources: BTreeSet::new(),
        }
    }
}

impl Authorizer for Login {
    fn authorization(&self) -> Result<Option<String>, TransferError> {
        let mut state = self.state();

        // An upload that is refused has to be sent again, so an old token is not risked.
        if let Some(refresh) = &state.refresh
            && refresh.is_due()
        {
            self.log_in_with_token(refresh.service.clone(), &mut state)?;
        }
        Ok(state.header.clone())
    }

    fn cached(&self) -> CachedLogin {
        // The lock is held for the whole of a login.
        let Ok(state) = self.state.try_lock() else {
            return CachedLogin::Unknown;
        };
        if state.refresh.as_ref().is_some_and(Refresh::is_due) {
            return CachedLogin::Unknown;
        }

        match &state.header {
            Some(header) => CachedLogin::Header(header.clone()),
            None => CachedLogin::Anonymous,
        }
    }

    fn renew(&self, refusal: &Refusal<'_>) -> Result<bool, TransferError> {
        let mut state = self.state();
        if refusal.earlier >= MAX_LOGINS {
            return Ok(false);
        }

        // Another request has logged in meanwhile.
        if state.header.as_deref() != refusal.sent {
            return Ok(true);
        }
        Ok(self.answer_challenge(refusal, &mut state)?)
    }
}

impl Login {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives `request` the registry's certificates, and its patience with rate limits.
    pub(crate) fn for_service(&self, request: Request) -> Result<Request, TransferError> {
        let service = self.service.clone().map_err(TransferError::Setup)?;
        Ok(request.for_service(service))
    }

    /// Makes the next token also allow reading `repository`.
    pub(crate) fn allow_mounts_from(&self, repository: &str) {
        let mut state = self.state();
        if state.mount_sources.insert(repository.to_owned())
            && let Some(refresh) = &mut state.refresh
        {
            refresh.due = Instant::now();
        }
    }

    /// Logs in as the refusal asks, and tells whether the request is worth sending again.
    fn answer_challenge(&self, refusal: &Refusal<'_>, state: &mut State) -> Result<bool, Error> {
        let challenges = Challenges::parse(refusal.challenge);

        // A 403 often comes without a challenge, and then the last token service is asked again.
        let mut service = challenges.token_service;
        if let Some(refresh) = &state.refresh {
            service.get_or_insert_with(|| refresh.service.clone());
        }

        // A token may simply have run out, so only a second refusal speaks against the credentials.
        let had_token = state.refresh.is_some();
        let blames_credentials = refusal.sent.is_some() && (!had_token || refusal.earlier > 0);
        if blames_credentials && !state.store.reject_current()? {
            // A registry's servers may need a moment to agree on a new token.
            let may_try_again = had_token && refusal.status == 401 && refusal.earlier < 3;
            if !may_try_again {
                return Ok(false);
            }
        }

        if let Some(service) = service {
            self.log_in_with_token(service, state)?;
            return Ok(true);
        }

        let takes_password = challenges.takes_password || refusal.sent.is_some();
        match state.store.current()? {
            Some(Credentials::Bearer(token)) => self.use_saved_token(&token, state),
            Some(Credentials::Basic(encoded)) if takes_password => {
                tracing::info!(registry = self.registry, "logging in with a password");
                state.header = Some(format!("Basic {encoded}"));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn use_saved_token(&self, token: &str, state: &mut State) {
        tracing::info!(registry = self.registry, "logging in with a saved token");
        state.header = Some(format!("Bearer {token}"));
        state.refresh = None;
    }

    /// Tries one set of credentials after the other, and at last none, since the content may be
    /// public.
    fn log_in_with_token(&self, service: TokenService, state: &mut State) -> Result<(), Error> {
        let mut first_refusal = None;

        for _ in 0..MAX_LOGINS {
            let credentials = match state.store.current()? {
                Some(Credentials::Bearer(token)) => {
                    self.use_saved_token(&token, state);
                    return Ok(());
                }
                Some(credentials) => credentials,
                None => break,
            };

            match self.fetch_token(&service, Some(&credentials), state) {
                // OAuth says 400 for a refresh token that has run out.
                Err(
                    refusal @ Error::Refused {
                        status: 400 | 401 | 403,
                        ..
                    },
                ) => {
                    first_refusal.get_or_insert(refusal);
                }
                outcome => return outcome,
            }
            if !state.store.reject_current()? {
                break;
            }
        }

        let anonymous = self.fetch_token(&service, None, state);
        match first_refusal {
            Some(refusal) if anonymous.is_err() => Err(refusal),
            Some(refusal) => {
                let warning = format!("{refusal}; going on without a login");
                state.store.warn_once(warning);
                Ok(())
            }
            None => anonymous,
        }
    }

    fn fetch_token(
        &self,
        service: &TokenService,
        credentials: Option<&Credentials>,
        state: &mut State,
    ) -> Result<(), Error> {
        tracing::info!(
            registry = self.registry,
            actions = self.actions,
            anonymous = credentials.is_none(),
            "logging in at the token service"
        );

        // The registry chooses this URL, and must not be able to have a password sent in the clear.
        let realm = match Url::parse(&service.realm) {
            Ok(url) if url.scheme() == "https" || self.plain_http => url,
            _ => {
                let cause = "its token service is not at an HTTPS URL";
                return Err(Error::malformed(&self.registry, cause));
            }
        };
        let scopes = self.scopes(service, state);
        let request = self.for_service(token::request(realm, service, &scopes, credentials)?)?;
        let token = Token::from_reply(&self.client.send(&request, MAX_TOKEN_REPLY_SIZE)?)?;

        state.header = Some(format!("Bearer {}", token.value));
        state.refresh = Some(Refresh {
            service: service.clone(),
            due: Instant::now() + token.lifetime.mul_f32(REFRESH_AFTER),
        });
        Ok(())
    }

    /// Lists the scopes to ask for. A challenge names only what the refused request needed, so all
    /// actions of the login are asked for, and one token serves a whole push.
    fn scopes(&self, service: &TokenService, state: &State) -> Vec<String> {
        let own_prefix = format!("repository:{}:", self.repository);
        let mut scopes = vec![format!("{own_prefix}{}", self.actions)];
        for repository in &state.mount_sources {
            scopes.push(format!("repository:{repository}:pull"));
        }

        for scope in service.scope.iter().flat_map(|list| list.split(' ')) {
            let is_covered = match scope.strip_prefix(&own_prefix) {
                Some(actions) => actions
                    .split(',')
                    .all(|action| self.actions.contains(action)),
                None => scopes.iter().any(|known| known == scope),
            };
            if !is_covered && !scope.is_empty() {
                scopes.push(scope.to_owned());
            }
        }
        scopes
    }
}
