//! A registry in memory, written from the OCI distribution specification 1.1. It stands in for one with the referrers
//! API, and for faults.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use artifact_types::{Algorithm, Checksum};
use serde_json::{Value, json};

use crate::{Reply, Request, Server};

/// Listings have pages of this many entries, so that every test pages.
const PAGE: usize = 2;
const LARGEST_MANIFEST: usize = 4 << 20;
const INDEX: &str = "application/vnd.oci.image.index.v1+json";

/// The content of all repositories, which are not kept apart. Clones share it.
#[derive(Clone, Default)]
pub struct Registry {
    lacks_referrers: bool,
    store: Arc<Mutex<Store>>,
}

#[derive(Clone, Default)]
struct Store {
    blobs: BTreeMap<String, Vec<u8>>,
    manifests: BTreeMap<String, Vec<u8>>,
    tags: BTreeMap<String, String>,
}

fn digest_of(bytes: &[u8]) -> String {
    Checksum::of(Algorithm::Sha256, bytes).to_string()
}

fn error(status: u16, code: &str) -> Reply {
    Reply::new(
        status,
        json!({"errors": [{"code": code, "message": "refused"}]}).to_string(),
    )
}

impl Registry {
    /// One with the referrers API.
    pub fn new() -> Self {
        Self::default()
    }

    /// One without it, and without conditional writes.
    pub fn without_referrers() -> Self {
        Self {
            lacks_referrers: true,
            ..Self::default()
        }
    }

    /// One with the content that this has now, which it does not share.
    pub fn snapshot(&self) -> Self {
        Self {
            store: Arc::new(Mutex::new(self.store.lock().unwrap().clone())),
            ..*self
        }
    }

    /// Serves it without faults.
    pub fn start(&self) -> Server {
        let registry = self.clone();
        Server::start(move |request| registry.answer(request))
    }

    /// Stores a blob, and returns its descriptor.
    pub fn add_blob(&self, bytes: &[u8], media_type: &str, title: Option<&str>) -> Value {
        self.store
            .lock()
            .unwrap()
            .blobs
            .insert(digest_of(bytes), bytes.to_vec());
        let annotations = title.map(|title| json!({"org.opencontainers.image.title": title}));
        json!({"mediaType": media_type, "digest": digest_of(bytes), "size": bytes.len(), "annotations": annotations})
    }

    /// Stores a manifest, and returns its digest.
    pub fn add_manifest(&self, manifest: &Value) -> String {
        let digest = digest_of(manifest.to_string().as_bytes());
        self.store
            .lock()
            .unwrap()
            .manifests
            .insert(digest.clone(), manifest.to_string().into());
        digest
    }

    /// The manifest with this tag.
    pub fn tagged(&self, tag: &str) -> Option<Value> {
        let store = self.store.lock().unwrap();
        serde_json::from_slice(&store.manifests[store.tags.get(tag)?]).ok()
    }

    /// Answers one request.
    pub fn answer(&self, request: &Request) -> Reply {
        let mut store = self.store.lock().unwrap();
        let parts: Vec<&str> = request.path.rsplitn(3, '/').collect();
        match (&*request.method, &parts[..]) {
            ("POST", ["", "uploads", _]) => {
                Reply::new(202, "").header("location", "session?state=a%2Bb")
            }
            ("PUT", ["session", "uploads", _])
                if request.query("state").as_deref() == Some("a+b") =>
            {
                if request.query("digest") != Some(digest_of(&request.body)) {
                    return error(400, "DIGEST_INVALID");
                }
                store
                    .blobs
                    .insert(digest_of(&request.body), request.body.clone());
                Reply::new(201, "")
            }
            ("GET" | "HEAD", [digest, "blobs", _]) => store.blobs.get(*digest).map_or_else(
                || error(404, "BLOB_UNKNOWN"),
                |blob| Reply::file(request, blob),
            ),
            ("GET", [name, "manifests", _]) => {
                let manifest = store
                    .manifests
                    .get(store.tags.get(*name).map_or(*name, String::as_str));
                manifest.map_or_else(
                    || error(404, "MANIFEST_UNKNOWN"),
                    |bytes| Reply::new(200, &**bytes),
                )
            }
            ("PUT", [name, "manifests", _]) => self.put_manifest(&mut store, name, &request.body),
            ("GET", ["list", "tags", _]) => page(
                request,
                store.tags.keys().map(|tag| json!(tag)).collect(),
                |tags| json!({"tags": tags}),
            ),
            ("GET", [subject, "referrers", _]) if !self.lacks_referrers => {
                let listed = store.referrers(subject, request.query("artifactType").as_deref());
                page(
                    request,
                    listed,
                    |manifests| json!({"schemaVersion": 2, "mediaType": INDEX, "manifests": manifests}),
                )
            }
            _ => Reply::new(404, "no such route"),
        }
    }

    fn put_manifest(&self, store: &mut Store, name: &str, bytes: &[u8]) -> Reply {
        let manifest: Value = serde_json::from_slice(bytes).unwrap();
        let lacks = |known: &BTreeMap<String, Vec<u8>>, list: &str| {
            manifest[list]
                .as_array()
                .into_iter()
                .flatten()
                .any(|entry| !known.contains_key(entry["digest"].as_str().unwrap()))
        };
        let lacks_config = manifest["config"]["digest"]
            .as_str()
            .is_some_and(|config| !store.blobs.contains_key(config));
        if bytes.len() > LARGEST_MANIFEST {
            return error(413, "MANIFEST_INVALID");
        } else if lacks_config
            || lacks(&store.blobs, "layers")
            || lacks(&store.manifests, "manifests")
        {
            return error(400, "MANIFEST_BLOB_UNKNOWN");
        } else if !name.contains(':') {
            store.tags.insert(name.to_owned(), digest_of(bytes));
        }
        store.manifests.insert(digest_of(bytes), bytes.to_vec());
        match manifest["subject"]["digest"]
            .as_str()
            .filter(|_| !self.lacks_referrers)
        {
            Some(subject) => Reply::new(201, "").header("oci-subject", subject),
            None => Reply::new(201, ""),
        }
    }
}

impl Store {
    /// In falling order, since clients must not count on any.
    fn referrers(&self, subject: &str, wanted: Option<&str>) -> Vec<Value> {
        let describe = |(digest, bytes): (&String, &Vec<u8>)| {
            let manifest: Value = serde_json::from_slice(bytes).unwrap();
            let kind = manifest["artifactType"]
                .as_str()
                .or(manifest["config"]["mediaType"].as_str());
            (manifest["subject"]["digest"] == subject && wanted.is_none_or(|wanted| kind == Some(wanted)))
                .then(|| json!({"mediaType": manifest["mediaType"], "digest": digest, "size": bytes.len(), "artifactType": kind}))
        };
        self.manifests.iter().rev().filter_map(describe).collect()
    }
}

fn page(request: &Request, entries: Vec<Value>, wrap: impl Fn(&[Value]) -> Value) -> Reply {
    let start: usize = request
        .query("from")
        .map_or(0, |from| from.parse().unwrap());
    let end = entries.len().min(start + PAGE);
    let reply = Reply::new(200, wrap(&entries[start.min(end)..end]).to_string());
    let kept = request.target.split("&from=").next().unwrap();
    let next = format!(
        "<{kept}{}&from={end}>; rel=\"next\"",
        if kept.contains('?') { "" } else { "?paged" }
    );
    if end < entries.len() {
        reply.header("link", &next)
    } else {
        reply
    }
}
