//! Opens repositories, each with its login and its registry's certificates.

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, Mutex, PoisonError},
};

use artifact_transfer::{Client, Service};
use artifact_types::Checksum;

use crate::{
    Error, Reference, RegistryOptions, Repository, Sealed, auth_file, certificates,
    credential_store::{CredentialStore, Origin},
    login::{Login, State},
    refusal_text,
    repository::MAX_REQUESTS_AT_ONCE,
};

/// Gives out repositories, and remembers the login to each. Clones share those logins.
#[derive(Clone)]
pub struct Registries {
    client: Client,
    options: RegistryOptions,
    /// The repository in which every digest is looked for first.
    preferred: Option<Reference>,
    opened: Arc<Mutex<Opened>>,
}

#[derive(Default)]
struct Opened {
    /// By their actions and URL.
    repositories: HashMap<String, Repository>,
    /// By the registry's name.
    services: HashMap<String, Result<Arc<Service>, String>>,
}

impl fmt::Debug for Registries {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Registries")
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

impl Registries {
    /// Creates a set of registries that `client` talks to. Nothing is read or connected to yet.
    pub fn new(client: &Client, options: RegistryOptions) -> Self {
        Self {
            client: client.clone(),
            options,
            preferred: None,
            opened: Arc::default(),
        }
    }

    /// Returns the repository of `reference`, with a login that asks only to read.
    pub fn for_pull(&self, reference: &Reference) -> Repository {
        self.repository(reference, "pull")
    }

    /// Returns the repository of `reference`, with a login that asks to read and write.
    pub fn for_push(&self, reference: &Reference) -> Repository {
        self.repository(reference, "pull,push")
    }

    /// Returns the repository of `reference`, with a login that asks to read, write and delete.
    pub fn for_delete(&self, reference: &Reference) -> Repository {
        self.repository(reference, "pull,push,delete")
    }

    /// Returns these registries, with [`find_manifest`](Self::find_manifest) and
    /// [`find_blob`](Self::find_blob) looking in the repository of `reference` first.
    ///
    /// A digest means the same bytes everywhere, so a copy then works without its origin.
    #[must_use]
    pub fn preferring(&self, reference: &Reference) -> Self {
        Self {
            preferred: Some(reference.clone()),
            ..self.clone()
        }
    }

    /// Fetches the manifest `digest` from the [preferred](Self::preferring) repository, or else
    /// from that of `origin`. Returns it with the repository that has it.
    ///
    /// # Errors
    ///
    /// Fails as [`Repository::manifest`] does for `origin`.
    pub fn find_manifest(
        &self,
        origin: &Reference,
        digest: &Checksum,
    ) -> Result<(Repository, Sealed), Error> {
        if let Some(copy) = self.preferred_over(origin) {
            match copy.content_manifest(digest) {
                Ok(manifest) => return Ok((copy, manifest)),
                Err(error) if error.is_interrupted() => return Err(error),
                Err(error) => tracing::info!(%error, "turning to the origin"),
            }
        }

        let repository = self.for_pull(origin);
        let manifest = repository.content_manifest(digest)?;
        Ok((repository, manifest))
    }

    /// Returns the [preferred](Self::preferring) repository if that is not the one of `origin`, and
    /// has the blob `digest`.
    pub fn find_blob(&self, origin: &Reference, digest: &Checksum) -> Option<Repository> {
        let copy = self.preferred_over(origin)?;
        match copy.blob_size(digest) {
            Ok(Some(_)) => Some(copy),
            Ok(None) | Err(_) => None,
        }
    }

    fn preferred_over(&self, origin: &Reference) -> Option<Repository> {
        let preferred = self.preferred.as_ref()?;
        if preferred.has_repository_of(origin) {
            return None;
        }
        Some(self.for_pull(preferred))
    }

    fn repository(&self, reference: &Reference, actions: &'static str) -> Repository {
        let registry = reference.registry();
        let mut host = registry;
        let mut name = reference.repository().to_owned();

        // Docker Hub serves its API from another host, and keeps official images under `library/`.
        if host == "docker.io" {
            host = "registry-1.docker.io";
            if !name.contains('/') {
                name = format!("library/{name}");
            }
        }

        let plain_http = self.options.is_plain_http(registry);
        let scheme = if plain_http { "http" } else { "https" };
        let base = format!("{scheme}://{host}/v2/{name}");

        // A token covers certain actions only, so pulling and pushing each have their login.
        let key = format!("{actions} {base}");
        let mut opened = self.opened.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(repository) = opened.repositories.get(&key) {
            return repository.clone();
        }

        let service = opened.services.entry(registry.to_owned());
        let store = CredentialStore::new(&self.client, self.origin(registry), registry, &name);
        let login = Login {
            client: self.client.clone(),
            service: service.or_insert_with(|| self.service(registry)).clone(),
            registry: registry.to_owned(),
            repository: name,
            actions,
            plain_http,
            state: Mutex::new(State::new(store)),
        };

        let repository = Repository::new(base, login, self.options.dry_run);
        opened.repositories.insert(key, repository.clone());
        repository
    }

    fn origin(&self, registry: &str) -> Origin {
        if let Some(password) = self.options.passwords.get(&registry.to_lowercase()) {
            return Origin::Given(password.clone());
        }
        match &self.options.auth_files {
            Some(files) => Origin::Files(files.clone()),
            None => Origin::Files(auth_file::default_paths()),
        }
    }

    fn service(&self, registry: &str) -> Result<Arc<Service>, String> {
        let folders = match &self.options.certificate_folders {
            Some(folders) => folders.clone(),
            None => certificates::default_folders(),
        };

        let service =
            Service::new(refusal_text::describe).with_max_connections(MAX_REQUESTS_AT_ONCE);
        match certificates::add_to(service, &folders, registry) {
            Ok(service) => Ok(Arc::new(service)),
            Err(error) => Err(error.to_string()),
        }
    }
}
