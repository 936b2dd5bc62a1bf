//! Fetches manifests and blobs from one repository.

use std::{
    fmt,
    sync::{Arc, atomic::AtomicBool},
};

use artifact_transfer::{Client, Error as TransferError, Reply, Request, Source};
use artifact_types::{Algorithm, Checksum};
use url::Url;

use crate::{
    Error, Reference, Sealed,
    login::Login,
    manifest::{DOCKER_MANIFEST, DOCKER_MANIFEST_LIST, IMAGE_INDEX, IMAGE_MANIFEST},
    manifest_cache::ManifestCache,
    token::FixedAuthorization,
    upload_limits::UploadLimits,
};

/// The limit for a manifest or a page of a listing: four times what a registry has to accept.
const MAX_REPLY_SIZE: u64 = 16 << 20;

/// Each small file costs a round trip or three, so a distant registry needs many at once. The
/// client goes this far only while it pays.
pub(crate) const MAX_REQUESTS_AT_ONCE: usize = 128;

/// One name in one registry. Clones share its login.
#[derive(Clone)]
pub struct Repository {
    base: Arc<str>,
    pub(crate) login: Arc<Login>,
    pub(crate) limits: Arc<UploadLimits>,
    content_manifests: Arc<ManifestCache>,
    /// Whether the referrers API has answered with a listing.
    pub(crate) has_shown_api: Arc<AtomicBool>,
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
    pub(crate) fn new(base: String, login: Login, is_dry_run: bool) -> Self {
        Self {
            base: base.into(),
            login: Arc::new(login),
            limits: Arc::new(UploadLimits::new()),
            content_manifests: Arc::default(),
            has_shown_api: Arc::default(),
            is_dry_run,
        }
    }

    /// Tells whether pushing and deleting only tell what they would do.
    pub fn is_dry_run(&self) -> bool {
        self.is_dry_run
    }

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

    /// Does [`manifest`](Self::manifest) for a reader, to whom it does not matter whether the
    /// registry still has it.
    pub(crate) fn content_manifest(&self, digest: &Checksum) -> Result<Sealed, Error> {
        self.content_manifests
            .get_or_fetch(digest, || self.manifest(digest))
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

        Source::deferred_request(self.name(&format!("@{digest}")), move || {
            repository.request("GET", &path)
        })
    }

    /// Asks for the size of a blob. Returns `None` if the repository lacks it.
    ///
    /// # Errors
    ///
    /// Fails if the registry refuses or cannot be reached.
    pub fn blob_size(&self, digest: &Checksum) -> Result<Option<u64>, Error> {
        let reply = self.send(&self.request("HEAD", &format!("blobs/{digest}"))?)?;
        let length = reply.header("content-length").unwrap_or_default();

        match reply.status {
            200 => Ok(Some(length.parse().unwrap_or(0))),
            401 | 403 => Err(Error::refused(&reply)),
            _ => Ok(None),
        }
    }

    /// Tells whether the registry has `manifest`, and under `tag` if one is given.
    pub(crate) fn has_manifest(&self, manifest: &Sealed, tag: Option<&str>) -> Result<bool, Error> {
        let digest = manifest.digest().to_string();
        let name = tag.unwrap_or(&digest);

        // Unlike a GET, this does not count against a quota of pulls.
        let reply = self.send(&self.manifest_request("HEAD", name)?)?;
        if reply.status == 404 {
            return Ok(false);
        }
        if reply.status == 200 && reply.header("docker-content-digest").as_ref() == Some(&digest) {
            return Ok(true);
        }

        // That header is optional, and only a GET brings the words of a refusal.
        Ok(self.manifest_bytes(name)?.as_ref() == Some(&manifest.bytes))
    }

    fn manifest_request(&self, method: &str, tag_or_digest: &str) -> Result<Request, Error> {
        // A registry may answer 404 for a manifest whose media type the request does not accept.
        let accepted = [
            IMAGE_MANIFEST,
            IMAGE_INDEX,
            DOCKER_MANIFEST,
            DOCKER_MANIFEST_LIST,
        ];
        let request = self.request(method, &format!("manifests/{tag_or_digest}"))?;
        Ok(request.header("accept", &accepted.join(", "))?)
    }

    pub(crate) fn manifest_bytes(&self, tag_or_digest: &str) -> Result<Option<Vec<u8>>, Error> {
        let reply = self.send(&self.manifest_request("GET", tag_or_digest)?)?;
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
        let request = self.login.for_service(request)?;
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
        let request = self
            .login
            .for_service(Request::new(method, url.as_str())?)?;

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

    pub(crate) fn send_once(&self, request: &Request) -> Result<Reply, Error> {
        Ok(self.client().send_once(request, MAX_REPLY_SIZE)?)
    }

    /// Runs `requests` again after a transient error.
    pub(crate) fn retrying<T>(
        &self,
        mut requests: impl FnMut() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let outcome = self.client().retrying(|| Ok(requests()?));
        outcome.map_err(Error::unwrapped)
    }
}
