//! Chooses among the logins that are saved for one repository.

use std::{collections::HashSet, path::PathBuf};

use artifact_transfer::Client;

use crate::{
    Error,
    auth_file::{AuthFile, SavedLogin, normalize_key},
    credentials::Credentials,
};

/// Where the credentials come from.
pub(crate) enum Origin {
    /// The caller gave a password, and no other login is wanted.
    Given(Credentials),
    Files(Vec<PathBuf>),
}

pub(crate) struct CredentialStore {
    client: Client,
    origin: Origin,
    registry: String,
    repository: String,
    current: Option<Credentials>,
    has_searched: bool,
    rejected: Vec<Credentials>,
    warnings: HashSet<String>,
}

impl CredentialStore {
    pub(crate) fn new(client: &Client, origin: Origin, registry: &str, repository: &str) -> Self {
        Self {
            client: client.clone(),
            origin,
            registry: normalize_key(registry).to_owned(),
            repository: repository.to_owned(),
            current: None,
            has_searched: false,
            rejected: Vec::new(),
            warnings: HashSet::new(),
        }
    }

    /// Returns the credentials to try. They are looked up on first use, so that an open registry
    /// runs no helper.
    pub(crate) fn current(&mut self) -> Result<Option<Credentials>, Error> {
        if !self.has_searched {
            self.current = self.search()?;
            self.has_searched = true;
        }
        Ok(self.current.clone())
    }

    /// Notes that the current credentials were refused, and tells whether there are others.
    pub(crate) fn reject_current(&mut self) -> Result<bool, Error> {
        self.rejected.extend(self.current.clone());
        if let Some(other) = self.search()? {
            self.current = Some(other);
            self.has_searched = true;
            return Ok(true);
        }

        // The refusals may have been the registry's fault, so a later request may try them all again.
        self.rejected.clear();
        Ok(false)
    }

    /// Finds the first credentials that have not been rejected. Files and helpers are read anew.
    fn search(&mut self) -> Result<Option<Credentials>, Error> {
        let paths = match &self.origin {
            Origin::Given(given) if self.rejected.contains(given) => return Ok(None),
            Origin::Given(given) => return Ok(Some(given.clone())),
            Origin::Files(paths) => paths.clone(),
        };

        for path in paths {
            let Some(file) = self.or_warn(AuthFile::read(&path))? else {
                continue;
            };
            for login in file.logins(&self.registry, &self.repository) {
                if let Some(credentials) = self.credentials_of(login)?
                    && !self.rejected.contains(&credentials)
                {
                    tracing::debug!(file = %path.display(), self.registry, "found a login");
                    return Ok(Some(credentials));
                }
            }
        }
        Ok(None)
    }

    fn credentials_of(&mut self, login: SavedLogin) -> Result<Option<Credentials>, Error> {
        let outcome = login.credentials(&self.registry, &self.client);
        self.or_warn(outcome)
    }

    /// A broken file or helper only warns, since there may be another login, or no need for one.
    fn or_warn<T>(&mut self, outcome: Result<Option<T>, Error>) -> Result<Option<T>, Error> {
        match outcome {
            Err(error) if !error.is_interrupted() => {
                self.warn_once(error.to_string());
                Ok(None)
            }
            outcome => outcome,
        }
    }

    pub(crate) fn warn_once(&mut self, warning: String) {
        if self.warnings.insert(warning.clone()) {
            self.client.warn(warning);
        }
    }
}
