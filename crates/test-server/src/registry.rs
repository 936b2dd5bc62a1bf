//! A registry in memory, written from the OCI distribution specification 1.1. It stands in for one
//! with the referrers API, and for faults.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
};

use artifact_types::{Algorithm, Checksum};
use serde_json::{Value, json};

use crate::{Reply, Request, Server};

/// Listings have pages of this many entries, so that every test pages.
const PAGE_SIZE: usize = 2;

/// The size that the specification asks registries to take.
const MAX_MANIFEST_SIZE: usize = 4 << 20;

const INDEX_TYPE: &str = "application/vnd.oci.image.index.v1+json";

/// The content of all repositories, which are not kept apart. Clones share it.
#[derive(Clone, Default)]
pub struct Registry {
    lacks_referrers: bool,
    store: Arc<Mutex<Store>>,
}

#[derive(Clone, Default)]
struct Store {
    /// By digest.
    blobs: BTreeMap<String, Vec<u8>>,
    /// By digest.
    manifests: BTreeMap<String, Vec<u8>>,
    /// The digest that each tag names.
    tags: BTreeMap<String, String>,
    /// The chunks that each upload session has got.
    sessions: Vec<Vec<u8>>,
}

impl Registry {
    /// An empty registry with the referrers API.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty registry without the referrers API, and without conditional writes.
    pub fn without_referrers() -> Self {
        Self {
            lacks_referrers: true,
            ..Self::default()
        }
    }

    /// A registry with the content that this one has now, which the two do not share.
    pub fn snapshot(&self) -> Self {
        Self {
            lacks_referrers: self.lacks_referrers,
            store: Arc::new(Mutex::new(self.store().clone())),
        }
    }

    /// Serves the registry without faults.
    pub fn start(&self) -> Server {
        let registry = self.clone();
        Server::start(move |request| registry.answer(request))
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap()
    }

    /// Stores a blob, and returns its descriptor.
    pub fn add_blob(&self, bytes: &[u8], media_type: &str, title: Option<&str>) -> Value {
        let digest = digest_of(bytes);
        self.store().blobs.insert(digest.clone(), bytes.to_vec());

        let annotations = title.map(|title| json!({"org.opencontainers.image.title": title}));
        json!({
            "mediaType": media_type,
            "digest": digest,
            "size": bytes.len(),
            "annotations": annotations,
        })
    }

    /// Stores a manifest, and returns its digest.
    pub fn add_manifest(&self, manifest: &Value) -> String {
        let bytes = manifest.to_string().into_bytes();
        let digest = digest_of(&bytes);
        self.store().manifests.insert(digest.clone(), bytes);
        digest
    }

    /// The manifest with this tag.
    pub fn tagged(&self, tag: &str) -> Option<Value> {
        let store = self.store();
        let digest = store.tags.get(tag)?;
        serde_json::from_slice(&store.manifests[digest]).ok()
    }

    /// Every tag, sorted.
    pub fn tags(&self) -> Vec<String> {
        self.store().tags.keys().cloned().collect()
    }

    /// Every manifest, by its digest.
    pub fn manifests(&self) -> BTreeMap<String, Vec<u8>> {
        self.store().manifests.clone()
    }

    /// Drops a blob, whether or not a manifest names it.
    pub fn remove_blob(&self, digest: &str) {
        self.store().blobs.remove(digest);
    }

    /// Answers one request.
    pub fn answer(&self, request: &Request) -> Reply {
        // A repository's name may hold slashes, so the path is read from its end.
        let parts: Vec<&str> = request.path.rsplitn(3, '/').collect();
        let [name, kind, _repository] = parts[..] else {
            return Reply::new(404, "no such route");
        };

        match (request.method.as_str(), kind, name) {
            ("POST", "uploads", "") => self.open_session(),
            (_, "uploads", "session") if request.query("state").as_deref() == Some("a+b") => {
                self.continue_session(request)
            }
            ("GET" | "HEAD", "blobs", digest) => match self.store().blobs.get(digest) {
                Some(blob) => Reply::file(request, blob),
                None => refusal(404, "BLOB_UNKNOWN"),
            },
            ("GET" | "HEAD", "manifests", reference) => self.get_manifest(reference),
            ("DELETE", "manifests", digest) => self.delete_manifest(digest),
            ("PUT", "manifests", reference) => self.put_manifest(reference, &request.body),
            ("GET", "tags", "list") => {
                let tags: Vec<Value> = self.store().tags.keys().map(|tag| json!(tag)).collect();
                page_of(request, &tags, |tags| json!({"tags": tags}))
            }
            ("GET", "referrers", subject) if !self.lacks_referrers => {
                let wanted_type = request.query("artifactType");
                let referrers = self.store().referrers(subject, wanted_type.as_deref());
                page_of(
                    request,
                    &referrers,
                    |page| json!({"schemaVersion": 2, "mediaType": INDEX_TYPE, "manifests": page}),
                )
            }
            _ => Reply::new(404, "no such route"),
        }
    }

    fn open_session(&self) -> Reply {
        let mut store = self.store();
        store.sessions.push(Vec::new());

        // The state shows whether a client keeps the query as it was spelled.
        let location = format!("session?state=a%2Bb&id={}", store.sessions.len() - 1);
        Reply::new(202, "").header("location", &location)
    }

    fn continue_session(&self, request: &Request) -> Reply {
        let id: usize = request.query("id").unwrap().parse().unwrap();
        let mut store = self.store();
        let received = &mut store.sessions[id];

        match request.method.as_str() {
            "GET" => {
                let range = format!("0-{}", received.len().saturating_sub(1));
                Reply::new(204, "").header("range", &range)
            }
            "PATCH" => {
                let range = request.header("content-range").unwrap_or_default();
                if !range.starts_with(&format!("{}-", received.len())) {
                    return refusal(416, "BLOB_UPLOAD_INVALID");
                }
                received.extend(&request.body);
                Reply::new(202, "")
            }
            "PUT" => {
                let blob = [&received[..], &request.body].concat();
                let digest = digest_of(&blob);
                if request.query("digest").as_ref() != Some(&digest) {
                    return refusal(400, "DIGEST_INVALID");
                }
                store.blobs.insert(digest, blob);
                Reply::new(201, "")
            }
            _ => Reply::new(204, ""),
        }
    }

    fn delete_manifest(&self, digest: &str) -> Reply {
        let mut store = self.store();
        if store.manifests.remove(digest).is_none() {
            return refusal(404, "MANIFEST_UNKNOWN");
        }
        store.tags.retain(|_, tagged| tagged != digest);
        Reply::new(202, "")
    }

    /// `reference` is a tag or a digest.
    fn get_manifest(&self, reference: &str) -> Reply {
        let store = self.store();
        let digest = store.tags.get(reference).map_or(reference, String::as_str);
        match store.manifests.get(digest) {
            Some(bytes) => Reply::new(200, bytes.clone()).header("docker-content-digest", digest),
            None => refusal(404, "MANIFEST_UNKNOWN"),
        }
    }

    fn put_manifest(&self, reference: &str, bytes: &[u8]) -> Reply {
        let manifest: Value = serde_json::from_slice(bytes).unwrap();
        let mut store = self.store();
        if bytes.len() > MAX_MANIFEST_SIZE {
            return refusal(413, "MANIFEST_INVALID");
        }
        if !store.has_content_of(&manifest) {
            return refusal(400, "MANIFEST_BLOB_UNKNOWN");
        }

        let is_tag = !reference.contains(':');
        if is_tag {
            store.tags.insert(reference.to_owned(), digest_of(bytes));
        }
        store.manifests.insert(digest_of(bytes), bytes.to_vec());

        // This header tells a client that the registry lists referrers itself.
        match manifest["subject"]["digest"].as_str() {
            Some(subject) if !self.lacks_referrers => {
                Reply::new(201, "").header("oci-subject", subject)
            }
            _ => Reply::new(201, ""),
        }
    }
}

impl Store {
    /// Whether all that `manifest` names has been pushed.
    fn has_content_of(&self, manifest: &Value) -> bool {
        let has_config = manifest["config"]["digest"]
            .as_str()
            .is_none_or(|digest| self.blobs.contains_key(digest));
        let has_layers =
            digests_in(&manifest["layers"]).all(|digest| self.blobs.contains_key(digest));
        let has_children =
            digests_in(&manifest["manifests"]).all(|digest| self.manifests.contains_key(digest));
        has_config && has_layers && has_children
    }

    /// The descriptors come in falling order, since clients must not count on any.
    fn referrers(&self, subject: &str, wanted_type: Option<&str>) -> Vec<Value> {
        let mut descriptors = Vec::new();

        for (digest, bytes) in self.manifests.iter().rev() {
            let manifest: Value = serde_json::from_slice(bytes).unwrap();
            let artifact_type = manifest["artifactType"]
                .as_str()
                .or(manifest["config"]["mediaType"].as_str());
            let is_wanted = wanted_type.is_none() || wanted_type == artifact_type;

            if manifest["subject"]["digest"] == subject && is_wanted {
                descriptors.push(json!({
                    "mediaType": manifest["mediaType"],
                    "digest": digest,
                    "size": bytes.len(),
                    "artifactType": artifact_type,
                }));
            }
        }
        descriptors
    }
}

fn digest_of(bytes: &[u8]) -> String {
    Checksum::of(Algorithm::Sha256, bytes).to_string()
}

/// The digests of a list of descriptors, which may be absent.
fn digests_in(descriptors: &Value) -> impl Iterator<Item = &str> {
    let descriptors = descriptors.as_array().into_iter().flatten();
    descriptors.map(|descriptor| descriptor["digest"].as_str().unwrap())
}

fn refusal(status: u16, code: &str) -> Reply {
    let body = json!({"errors": [{"code": code, "message": "refused"}]});
    Reply::new(status, body.to_string())
}

/// The page of `entries` that the request asks for, in the document that `wrap` makes.
fn page_of(request: &Request, entries: &[Value], wrap: impl Fn(&[Value]) -> Value) -> Reply {
    let start: usize = request
        .query("from")
        .map_or(0, |from| from.parse().unwrap());
    let end = entries.len().min(start + PAGE_SIZE);
    let reply = Reply::new(200, wrap(&entries[start.min(end)..end]).to_string());
    if end == entries.len() {
        return reply;
    }

    let mut next = request.target.split("&from=").next().unwrap().to_owned();
    if !next.contains('?') {
        next += "?paged";
    }
    reply.header("link", &format!("<{next}&from={end}>; rel=\"next\""))
}
