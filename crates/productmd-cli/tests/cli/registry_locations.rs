//! `oci://` locations, in the shapes that different clients push.

use std::{collections::BTreeMap, io::Write};

use flate2::{Compression, write::GzEncoder};
use serde_json::{Value, json};
use test_server::{Registry, Run, Server};

use crate::sandbox::{Sandbox, copy, sha256, source};

const TAR: &str = "application/vnd.oci.image.layer.v1.tar";
const TAR_GZIP: &str = "application/vnd.oci.image.layer.v1.tar+gzip";

type Files = BTreeMap<String, Vec<u8>>;

fn digest(bytes: &[u8]) -> String {
    sha256(bytes).to_string()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        // The name is set raw, since the builder refuses `..`.
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_size(bytes.len() as u64);
        header.set_cksum();
        archive.append(&header, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Returns one entry of a bundle's `contents`.
fn entry(file: &str, bytes: &[u8], layer: &Value) -> Value {
    json!({
        "file": file,
        "size": bytes.len(),
        "checksum": digest(bytes),
        "layer_digest": layer["digest"],
    })
}

/// A sandbox and an empty registry.
struct Scene {
    sandbox: Sandbox,
    registry: Registry,
    server: Server,
}

impl Scene {
    fn new() -> Self {
        let registry = Registry::new();
        Self {
            sandbox: Sandbox::new(),
            server: registry.start(),
            registry,
        }
    }

    fn add_layer(&self, bytes: &[u8], title: Option<&str>) -> Value {
        self.registry.add_blob(bytes, TAR, title)
    }

    fn add_manifest(&self, layers: &[Value]) -> String {
        self.registry
            .add_manifest(&json!({"schemaVersion": 2, "layers": layers}))
    }

    fn url(&self, digest: &str) -> String {
        format!("oci://{}/files:some-tag@{digest}", self.server.address())
    }

    fn location(&self, path: &str, digest: &str, checksum: &str) -> Value {
        json!({"url": self.url(digest), "checksum": checksum, "local_path": path})
    }

    fn count_fetches(&self, layer: &Value) -> usize {
        let digest = layer["digest"].as_str().unwrap();
        self.server.count(&format!("blobs/{digest}"))
    }

    /// Localizes a compose that has these extra files and nothing else.
    fn localize(&self, locations: &[Value]) -> Run {
        let files: Vec<Value> = locations
            .iter()
            .map(|location| json!({"file": "label", "location": location}))
            .collect();

        let sandbox = &self.sandbox;
        sandbox.passes("productmd upgrade source/compose/metadata/extra_files.json --output v2");
        sandbox.edit("v2/extra_files.json", |payload| {
            payload["extra_files"] = json!({"Server": {"x86_64": files}});
        });
        sandbox.run("productmd localize v2 --output out --plain-http --retries 0")
    }

    fn repository_files(&self) -> Files {
        self.sandbox.files(source("Server/source/tree"))
    }

    /// Localizes a compose whose only folder is the repository behind `url_digest`.
    #[track_caller]
    fn assert_repository_at(&self, url_digest: &str) {
        let files = self.repository_files();
        let location = self.location("tree", url_digest, &digest(&files["repodata/repomd.xml"]));

        let sandbox = &self.sandbox;
        sandbox.passes("productmd upgrade source/compose/metadata/composeinfo.json --output v2");
        sandbox.edit("v2/composeinfo.json", |payload| {
            let variants = &mut payload["variants"];
            variants["Server"]["paths"] = json!({"source_repository": {"x86_64": location}});
            variants["Server-HA"]["paths"] = json!({});
        });
        sandbox.passes("productmd localize v2 --output out --plain-http");

        assert!(sandbox.files(copy("tree")) == files);
    }
}

#[test]
fn all_three_forms_of_digest_give_the_file() {
    let scene = Scene::new();
    let layer = scene.add_layer(b"kernel", Some("vmlinuz"));
    let manifest = scene.add_manifest(std::slice::from_ref(&layer));
    let file = digest(b"kernel");
    let mut locations = [
        scene.location("a", &manifest, &file),
        scene.location("b", &manifest, &manifest),
        scene.location("c", &file, &file),
    ];
    for location in &mut locations {
        location["size"] = json!(6);
    }

    scene.localize(&locations).passes();

    for name in ["a", "b", "c"] {
        assert_eq!(scene.sandbox.text(copy(name)), "kernel");
    }
    assert_eq!(scene.count_fetches(&layer), 1, "equal files are linked");
    scene.sandbox.passes("productmd-verify --compose out");
    scene
        .sandbox
        .passes("productmd-verify --compose v2 --plain-http");
}

#[test]
fn a_bundle_fetches_only_its_layers_raw_or_tar() {
    let scene = Scene::new();
    let itself_a_tar = tar(&[("inner", b"inner")]);
    let archive = gzip(&tar(&[("./boot/k", b"k"), ("./boot/i", b"ii")]));
    let raw = scene.add_layer(&itself_a_tar, Some("root.tar"));
    let packed = scene.registry.add_blob(&archive, TAR_GZIP, None);
    let unneeded = scene.add_layer(b"other", Some("other"));
    let contents = [
        entry("root.tar", &itself_a_tar, &raw),
        entry("p/k", b"k", &packed),
        entry("p/i", b"ii", &packed),
    ];
    let url = scene.url(&scene.add_manifest(&[raw, packed.clone(), unneeded.clone()]));

    let bundle = json!({"url": url, "local_path": "images", "contents": contents});
    scene.localize(&[bundle]).passes();

    let expected = Files::from([
        ("p/i".to_owned(), b"ii".to_vec()),
        ("p/k".to_owned(), b"k".to_vec()),
        ("root.tar".to_owned(), itself_a_tar),
    ]);
    assert_eq!(scene.sandbox.files(copy("images")), expected);
    assert_eq!(scene.count_fetches(&packed), 1);
    assert_eq!(scene.count_fetches(&unneeded), 0);
}

#[test]
fn a_single_file_may_be_in_a_tar_layer() {
    let scene = Scene::new();
    let layer = scene.add_layer(&tar(&[("disk.img", b"disk")]), None);
    let manifest = scene.add_manifest(&[layer]);
    let locations = [
        scene.location("a", &manifest, &digest(b"disk")),
        scene.location("b", &manifest, &manifest),
    ];

    scene.localize(&locations).passes();

    assert_eq!(scene.sandbox.text(copy("a")), "disk");
    assert_eq!(scene.sandbox.text(copy("b")), "disk");
}

#[test]
fn what_does_not_add_up_is_refused() {
    let scene = Scene::new();
    let layer = scene.add_layer(b"right", Some("f"));
    let foreign = scene.add_layer(b"loose", None);
    let escaping = scene.add_layer(&tar(&[("../../escape", b"wrong")]), None);
    let manifest = scene.add_manifest(&[layer.clone(), escaping.clone()]);
    let url = scene.url(&manifest);
    let bundle = |entry: Value| json!({"url": url, "local_path": "f", "contents": [entry]});
    let unpinned_url = url.split('@').next();

    for (location, message) in [
        (
            scene.location("f", &manifest, &digest(b"wrong")),
            "has the checksum",
        ),
        (bundle(entry("f", b"wrong", &layer)), "has the checksum"),
        (bundle(entry("f", b"loose", &foreign)), "it has no layer"),
        (
            bundle(entry("f", b"wrong", &escaping)),
            "does not leave its tree",
        ),
        (
            scene.location("f", &digest(b"absent"), &digest(b"right")),
            "no such manifest",
        ),
        (json!({"url": unpinned_url, "local_path": "f"}), "@sha256:"),
    ] {
        scene.localize(&[location]).ends(1, message);
        assert!(scene.sandbox.files("out").is_empty());
    }
}

#[test]
fn a_repository_may_be_layers_titled_with_paths() {
    let scene = Scene::new();
    let mut layers = Vec::new();
    for (path, bytes) in scene.repository_files() {
        layers.push(scene.add_layer(&bytes, Some(&path)));
    }

    scene.assert_repository_at(&scene.add_manifest(&layers));
}

#[test]
fn a_repository_may_be_layers_titled_with_bare_names() {
    let scene = Scene::new();
    let mut layers = Vec::new();
    for (path, bytes) in scene.repository_files() {
        layers.push(scene.add_layer(&bytes, path.rsplit('/').next()));
    }

    scene.assert_repository_at(&scene.add_manifest(&layers));
}

#[test]
fn a_repository_may_be_a_packed_folder() {
    let scene = Scene::new();
    let mut members = scene.sandbox.files(source("Server/source"));
    members.retain(|path, _| path.starts_with("tree/"));
    let members: Vec<(&str, &[u8])> = members
        .iter()
        .map(|(path, bytes)| (path.as_str(), bytes.as_slice()))
        .collect();
    let layer = scene
        .registry
        .add_blob(&gzip(&tar(&members)), TAR_GZIP, Some("tree"));

    scene.assert_repository_at(&scene.add_manifest(&[layer]));
}

#[test]
fn a_repository_may_be_bare_blobs() {
    let scene = Scene::new();
    let files = scene.repository_files();
    for bytes in files.values() {
        scene.add_layer(bytes, None);
    }

    scene.assert_repository_at(&digest(&files["repodata/repomd.xml"]));
}
