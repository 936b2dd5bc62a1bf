use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use artifact_transfer::{Client, Error as TransferError, Reply, Request, Source};
use artifact_types::{Algorithm, Checksum};

use crate::{
    Error, Reference, Sealed, credential_store,
    login::{Fixed, Login},
    manifest::{IMAGE_INDEX, IMAGE_MANIFEST},
};

/// Four times what a registry has to take.
pub(crate) const LARGEST_ANSWER: u64 = 16 << 20;
const DOCKER_MANIFESTS: &str = "application/vnd.docker.distribution.manifest.v2+json, application/vnd.docker.distribution.manifest.list.v2+json";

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

/// Gives out repositories, and remembers the login to each. Clones share that.
#[derive(Clone)]
pub struct Registries {
    client: Client,
    options: RegistryOptions,
    known: Arc<Mutex<HashMap<String, Repository>>>,
}

impl Registries {
    /// Nothing is read or connected to yet.
    pub fn new(client: &Client, options: RegistryOptions) -> Self {
        Self {
            client: client.clone(),
            options,
            known: Arc::default(),
        }
    }

    /// The repository of `reference`, to read from.
    pub fn for_pull(&self, reference: &Reference) -> Repository {
        self.repository(reference, "pull")
    }

    /// The repository of `reference`, to read from and write to.
    pub fn for_push(&self, reference: &Reference) -> Repository {
        self.repository(reference, "pull,push")
    }

    fn repository(&self, reference: &Reference, actions: &'static str) -> Repository {
        let (host, name) = match (reference.registry(), reference.repository()) {
            ("docker.io", name) if !name.contains('/') => {
                ("registry-1.docker.io", format!("library/{name}"))
            }
            ("docker.io", name) => ("registry-1.docker.io", name.to_owned()),
            (host, name) => (host, name.to_owned()),
        };
        let base = format!(
            "{}://{host}/v2/{name}",
            if self.options.plain_http {
                "http"
            } else {
                "https"
            }
        );
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let connect = || {
            let login = Login {
                client: self.client.clone(),
                auth_files: self
                    .options
                    .auth_files
                    .clone()
                    .unwrap_or_else(credential_store::usual_files),
                registry: reference.registry().to_owned(),
                repository: name,
                actions,
                plain_http: self.options.plain_http,
                state: Mutex::default(),
            };
            Repository {
                base: base.as_str().into(),
                login: Arc::new(login),
                is_dry_run: self.options.dry_run,
            }
        };
        known
            .entry(format!("{actions} {base}"))
            .or_insert_with(connect)
            .clone()
    }
}

/// One name in one registry. Clones share its login.
#[derive(Clone)]
pub struct Repository {
    base: Arc<str>,
    login: Arc<Login>,
    pub(crate) is_dry_run: bool,
}

impl Repository {
    /// The client that it sends its requests with.
    pub fn client(&self) -> &Client {
        &self.login.client
    }

    /// The manifest that `reference` names.
    pub fn resolve(&self, reference: &Reference) -> Result<Sealed, Error> {
        match (reference.digest(), reference.tag()) {
            (Some(digest), _) => self.manifest(digest),
            (None, tag) => self
                .tagged(tag.unwrap_or_default())?
                .ok_or_else(|| Error::NotFound(reference.to_string())),
        }
    }

    /// The manifest with this digest, verified.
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

    /// The manifest that has this tag now, if any has.
    pub fn tagged(&self, tag: &str) -> Result<Option<Sealed>, Error> {
        let parse = |bytes| Sealed::parse(&self.name(&format!(":{tag}")), bytes, Algorithm::Sha256);
        self.manifest_bytes(tag)?.map(parse).transpose()
    }

    /// A blob. Whoever reads it holds it to its digest.
    pub fn blob(&self, digest: &Checksum) -> Source {
        let (repository, path) = (self.clone(), format!("blobs/{digest}"));
        Source::deferred(self.name(&format!("@{digest}")), move || {
            Ok(Source::request(repository.request("GET", &path)?))
        })
    }

    fn manifest_bytes(&self, tag_or_digest: &str) -> Result<Option<Vec<u8>>, Error> {
        let accepted = format!("{IMAGE_MANIFEST}, {IMAGE_INDEX}, {DOCKER_MANIFESTS}");
        match self.send(
            &self
                .request("GET", &format!("manifests/{tag_or_digest}"))?
                .header("accept", &accepted)?,
        )? {
            Reply {
                status: 200, body, ..
            } => Ok(Some(body)),
            Reply { status: 404, .. } => Ok(None),
            reply => Err(Error::refused(&reply)),
        }
    }

    pub(crate) fn name(&self, suffix: &str) -> String {
        format!(
            "oci://{}/{}{suffix}",
            self.login.registry, self.login.repository
        )
    }

    pub(crate) fn request(&self, method: &str, path: &str) -> Result<Request, TransferError> {
        Ok(Request::new(method, &format!("{}/{path}", self.base))?
            .authorized_by(self.login.clone()))
    }

    /// A request to where `reply` points. The login goes along only if that is still the registry.
    pub(crate) fn request_at(
        &self,
        method: &str,
        reply: &Reply,
        target: &str,
        query: &str,
    ) -> Result<Request, Error> {
        let url = url::Url::parse(&reply.url)
            .and_then(|from| from.join(target))
            .ok();
        let url = url.filter(|url| url.scheme() == "https" || self.login.plain_http);
        let mut url = url.ok_or_else(|| {
            Error::malformed(
                self.name(""),
                "the registry points to a place that is no HTTPS URL",
            )
        })?;
        if !query.is_empty() {
            url.set_query(Some(
                &url.query()
                    .map_or_else(|| query.to_owned(), |own| format!("{own}&{query}")),
            ));
        }
        let request = Request::new(method, url.as_str())?;
        let is_registry =
            url::Url::parse(&self.base).is_ok_and(|base| base.origin() == url.origin());
        Ok(if is_registry {
            request.authorized_by(self.login.clone())
        } else {
            request.authorized_by(Arc::new(Fixed(None)))
        })
    }

    pub(crate) fn send(&self, request: &Request) -> Result<Reply, Error> {
        Ok(self.client().send(request, LARGEST_ANSWER)?)
    }
}
