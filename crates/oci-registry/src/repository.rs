//! Opens repositories, and fetches manifests and blobs from them.

use std::{
    collections::HashMap,
    fmt,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use artifact_transfer::{Client, Error as TransferError, Reply, Request, Source};
use artifact_types::{Algorithm, Checksum};
use url::Url;

use crate::{
    Error, Reference, Sealed, credential_store,
    login::{FixedAuthorization, Login},
    manifest::{IMAGE_INDEX, IMAGE_MANIFEST},
};

/// The limit for a manifest or a page of a listing: four times what a registry has to accept.
pub(crate) const MAX_REPLY_SIZE: u64 = 16 << 20;
const DOCKER_MANIFEST: &str = "application/vnd.docker.distribution.manifest.v2+json";
const DOCKER_MANIFEST_LIST: &str = "application/vnd.docker.distribution.manifest.list.v2+json";

/// How registries are reached.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RegistryOptions {
    /// Whether registries are spoken to without TLS.
    pub plain_http: bool,
    /// The credential files to look in, in place of those of Podman and Docker.
    pub auth_files: Option<Vec<PathBuf>>,
    /// Whether pushing only tells what it would upload.
    pub dry_run: bool,
}

impl RegistryOptions {
    /// Sets whether registries are spoken to without TLS.
    #[must_use]
    pub fn with_plain_http(mut self, plain_http: bool) -> Self {
        self.plain_http = plain_http;
        self
    }

    /// Names the credential files to look in. With none, every request is anonymous.
    #[must_use]
    pub fn with_auth_files(mut self, auth_files: impl IntoIterator<Item = PathBuf>) -> Self {
        self.auth_files = Some(auth_files.into_iter().collect());
        self
    }

    /// Sets whether pushing only tells what it would upload.
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }
}

/// Gives out repositories, and remembers the login to each. Clones share those logins.
#[derive(Clone)]
pub struct Registries {
    client: Client,
    options: RegistryOptions,
    repositories: Arc<Mutex<HashMap<String, Repository>>>,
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
            repositories: Arc::default(),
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

    fn repository(&self, reference: &Reference, actions: &'static str) -> Repository {
        let mut host = reference.registry();
        let mut name = reference.repository().to_owned();

        // Docker Hub serves its API from another host, and keeps official images under `library/`.
        if host == "docker.io" {
            host = "registry-1.docker.io";
            if !name.contains('/') {
                name = format!("library/{name}");
            }
        }

        let scheme = if self.options.plain_http {
            "http"
        } else {
            "https"
        };
        let base = format!("{scheme}://{host}/v2/{name}");

        // A token covers certain actions only, so pulling and pushing each have their login.
        let key = format!("{actions} {base}");
        let mut repositories = self
            .repositories
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let repository = repositories.entry(key).or_insert_with(|| Repository {
            base: base.into(),
            login: Arc::new(self.login(reference.registry(), name, actions)),
            is_dry_run: self.options.dry_run,
        });
        repository.clone()
    }

    fn login(&self, registry: &str, repository: String, actions: &'static str) -> Login {
        let auth_files = match &self.options.auth_files {
            Some(files) => files.clone(),
            None => credential_store::default_files(),
        };

        Login {
            client: self.client.clone(),
            auth_files,
            registry: registry.to_owned(),
            repository,
            actions,
            plain_http: self.options.plain_http,
            state: Mutex::default(),
        }
    }
}

/// One name in one registry. Clones share its login.
#[derive(Clone)]
pub struct Repository {
    base: Arc<str>,
    login: Arc<Login>,
    pub(crate) is_dry_run: bool,
}

// The login stays out, since it holds passwords and tokens.
impl fmt::Debug for Repository {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Repository")
            .field("base", &self.base)
            .field("is_dry_run", &self.is_dry_run)
            .finish_non_exhaustive()
    }
}

impl Repository {
    /// Returns the client that sends this repository's requests.
    pub fn client(&self) -> &Client {
        &self.login.client
    }

    /// Fetches the manifest that `reference` names.
    ///
    /// # Errors
    ///
    /// Gives [`Error::NotFound`] if there is none, and otherwise fails as
    /// [`manifest`](Self::manifest) does.
    pub fn resolve(&self, reference: &Reference) -> Result<Sealed, Error> {
        if let Some(digest) = reference.digest() {
            return self.manifest(digest);
        }

        // A reference without a digest always has a tag.
        let tagged = self.tagged(reference.tag().unwrap_or_default())?;
        tagged.ok_or_else(|| Error::NotFound(reference.to_string()))
    }

    /// Fetches the manifest with this digest, and verifies it.
    ///
    /// # Errors
    ///
    /// Gives [`Error::NotFound`] if there is none, [`Error::Malformed`] if it is no manifest,
    /// [`Error::Refused`] if the registry refuses, and [`Error::Transfer`] if the registry cannot be
    /// reached or sends other bytes.
    pub fn manifest(&self, digest: &Checksum) -> Result<Sealed, Error> {
        let name = self.name(&format!("@{digest}"));
        let Some(bytes) = self.manifest_bytes(&digest.to_string())? else {
            return Err(Error::NotFound(name));
        };

        let found = Checksum::of(digest.algorithm(), &bytes);
        if found != *digest {
            return Err(TransferError::WrongChecksum {
                name,
                found: found.into(),
                expected: digest.clone().into(),
            }
            .into());
        }

        Sealed::parse(&name, bytes, digest.algorithm())
    }

    /// Fetches the manifest that has this tag, or returns `None` if there is no such tag.
    ///
    /// # Errors
    ///
    /// Fails if the registry refuses, cannot be reached, or sends something that is no manifest.
    pub fn tagged(&self, tag: &str) -> Result<Option<Sealed>, Error> {
        let Some(bytes) = self.manifest_bytes(tag)? else {
            return Ok(None);
        };

        let name = self.name(&format!(":{tag}"));
        Sealed::parse(&name, bytes, Algorithm::Sha256).map(Some)
    }

    /// Returns a source for a blob. The caller must verify it, by reading it with its digest as the
    /// expected checksum.
    pub fn blob(&self, digest: &Checksum) -> Source {
        let repository = self.clone();
        let path = format!("blobs/{digest}");

        Source::deferred(self.name(&format!("@{digest}")), move || {
            Ok(Source::request(repository.request("GET", &path)?))
        })
    }

    fn manifest_bytes(&self, tag_or_digest: &str) -> Result<Option<Vec<u8>>, Error> {
        // A registry may answer 404 for a manifest whose media type the request does not accept.
        let accepted = [
            IMAGE_MANIFEST,
            IMAGE_INDEX,
            DOCKER_MANIFEST,
            DOCKER_MANIFEST_LIST,
        ];
        let request = self
            .request("GET", &format!("manifests/{tag_or_digest}"))?
            .header("accept", &accepted.join(", "))?;

        let reply = self.send(&request)?;
        match reply.status {
            200 => Ok(Some(reply.body)),
            404 => Ok(None),
            _ => Err(Error::refused(&reply)),
        }
    }

    /// Names the repository in messages. `suffix` is `:tag`, `@digest` or empty.
    pub(crate) fn name(&self, suffix: &str) -> String {
        format!(
            "oci://{}/{}{suffix}",
            self.login.registry, self.login.repository
        )
    }

    pub(crate) fn request(&self, method: &str, path: &str) -> Result<Request, TransferError> {
        let request = Request::new(method, &format!("{}/{path}", self.base))?;
        Ok(request.authorized_by(self.login.clone()))
    }

    /// Resolves a `Location` or `Link` of `reply`, which may be relative.
    pub(crate) fn resolve_link(&self, reply: &Reply, target: &str) -> Result<Url, Error> {
        match Url::parse(&reply.url).and_then(|base| base.join(target)) {
            Ok(url) if url.scheme() == "https" || self.login.plain_http => Ok(url),
            _ => Err(Error::malformed(
                self.name(""),
                "the registry points to a place that is no HTTPS URL",
            )),
        }
    }

    /// Builds a request to a URL that the registry has named. The login goes along only if that URL
    /// is still the registry's.
    pub(crate) fn request_to(&self, method: &str, url: &Url) -> Result<Request, Error> {
        let request = Request::new(method, url.as_str())?;

        let is_registry = Url::parse(&self.base).is_ok_and(|base| base.origin() == url.origin());
        if is_registry {
            Ok(request.authorized_by(self.login.clone()))
        } else {
            Ok(request.authorized_by(Arc::new(FixedAuthorization(None))))
        }
    }

    pub(crate) fn send(&self, request: &Request) -> Result<Reply, Error> {
        Ok(self.client().send(request, MAX_REPLY_SIZE)?)
    }
}
