//! `oci://` locations, in the shapes that different clients push.

use artifact_types::{Algorithm, Checksum};
use test_server::Registry;

use crate::*;

const TAR: &str = "application/vnd.oci.image.layer.v1.tar";

struct Scene {
    sandbox: Sandbox,
    registry: Registry,
    server: Server,
}

fn sha256(bytes: &[u8]) -> String {
    Checksum::of(Algorithm::Sha256, bytes).to_string()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_size(bytes.len() as u64);
        header.set_cksum();
        archive.append(&header, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packed, bytes).unwrap();
    packed.finish().unwrap()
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

    fn manifest(&self, layers: &[Value]) -> String {
        self.registry
            .add_manifest(&json!({"schemaVersion": 2, "layers": layers}))
    }

    fn url(&self, digest: &str) -> String {
        format!("oci://{}/files:some-tag@{digest}", self.server.address())
    }

    /// Localizes a compose that has these extra files and nothing else.
    fn localize(&self, locations: &[Value]) -> Run {
        let files: Vec<_> = locations
            .iter()
            .map(|location| json!({"file": "label", "location": location}))
            .collect();
        self.sandbox
            .run("productmd upgrade source/compose/metadata/extra_files.json --output v2")
            .passes();
        self.sandbox.edit("v2/extra_files.json", |payload| {
            payload["extra_files"] = json!({"Server": {"x86_64": files}})
        });
        self.sandbox
            .run("productmd localize v2 --output out --plain-http --retries 0")
    }

    fn entry(file: &str, bytes: &[u8], layer: &Value) -> Value {
        json!({"file": file, "size": bytes.len(), "checksum": sha256(bytes), "layer_digest": layer["digest"]})
    }

    fn fetches(&self, layer: &Value) -> usize {
        self.server
            .count(&format!("blobs/{}", layer["digest"].as_str().unwrap()))
    }
}

#[test]
fn all_three_forms_of_digest_give_the_file() {
    let scene = Scene::new();
    let manifest = scene.manifest(&[scene.registry.add_blob(b"kernel", TAR, Some("vmlinuz"))]);
    let file = sha256(b"kernel");
    let location = |path, digest, checksum| json!({"url": scene.url(digest), "checksum": checksum, "size": 6, "local_path": path});
    scene
        .localize(&[
            location("a", &manifest, &file),
            location("b", &manifest, &manifest),
            location("c", &file, &file),
        ])
        .passes();
    assert_eq!(
        ["a", "b", "c"].map(|name| scene.sandbox.text(&format!("out/compose/{name}"))),
        ["kernel"; 3]
    );
    assert_eq!(
        scene.server.count(&format!("blobs/{file}")),
        1,
        "equal files are linked"
    );
    scene.sandbox.run("productmd-verify --compose out").passes();
    scene
        .sandbox
        .run("productmd-verify --compose v2 --plain-http")
        .passes();
}

#[test]
fn a_bundle_fetches_only_its_layers_raw_or_tar() {
    let scene = Scene::new();
    let itself_a_tar = tar(&[("inner", b"inner")]);
    let raw = scene
        .registry
        .add_blob(&itself_a_tar, TAR, Some("root.tar"));
    let packed = scene.registry.add_blob(
        &gzip(&tar(&[("./boot/k", b"k"), ("./boot/i", b"ii")])),
        &format!("{TAR}+gzip"),
        None,
    );
    let unneeded = scene.registry.add_blob(b"other", TAR, Some("other"));
    let contents = [
        Scene::entry("root.tar", &itself_a_tar, &raw),
        Scene::entry("p/k", b"k", &packed),
        Scene::entry("p/i", b"ii", &packed),
    ];
    let url = scene.url(&scene.manifest(&[raw, packed.clone(), unneeded.clone()]));
    scene
        .localize(&[json!({"url": url, "local_path": "images", "contents": contents})])
        .passes();
    let expected = [
        ("p/i", b"ii".to_vec()),
        ("p/k", b"k".to_vec()),
        ("root.tar", itself_a_tar),
    ];
    assert_eq!(
        scene.sandbox.files("out/compose/images"),
        expected
            .map(|(name, bytes)| (name.to_owned(), bytes))
            .into()
    );
    assert_eq!([scene.fetches(&packed), scene.fetches(&unneeded)], [1, 0]);
}

#[test]
fn a_single_file_may_be_in_a_tar_layer() {
    let scene = Scene::new();
    let manifest =
        scene.manifest(&[scene
            .registry
            .add_blob(&tar(&[("disk.img", b"disk")]), TAR, None)]);
    let location = |path, checksum| json!({"url": scene.url(&manifest), "checksum": checksum, "local_path": path});
    scene
        .localize(&[location("a", &sha256(b"disk")), location("b", &manifest)])
        .passes();
    assert_eq!(
        ["a", "b"].map(|name| scene.sandbox.text(&format!("out/compose/{name}"))),
        ["disk"; 2]
    );
}

#[test]
fn what_does_not_add_up_is_refused() {
    let scene = Scene::new();
    let (layer, foreign) = (
        scene.registry.add_blob(b"right", TAR, Some("f")),
        scene.registry.add_blob(b"loose", TAR, None),
    );
    let escaping = scene
        .registry
        .add_blob(&tar(&[("../../escape", b"wrong")]), TAR, None);
    let url = scene.url(&scene.manifest(&[layer.clone(), escaping.clone()]));
    for (location, saying) in [
        (
            json!({"url": url, "checksum": sha256(b"wrong")}),
            "has the checksum",
        ),
        (
            json!({"url": url, "contents": [Scene::entry("f", b"wrong", &layer)]}),
            "has the checksum",
        ),
        (
            json!({"url": url, "contents": [Scene::entry("f", b"loose", &foreign)]}),
            "it has no layer",
        ),
        (
            json!({"url": url, "contents": [Scene::entry("f", b"wrong", &escaping)]}),
            "does not leave its tree",
        ),
        (
            json!({"url": scene.url(&sha256(b"absent")), "checksum": sha256(b"right")}),
            "no such manifest",
        ),
        (json!({"url": url.split('@').next()}), "@sha256:"),
    ] {
        let mut location = location;
        location["local_path"] = "f".into();
        scene.localize(&[location]).ends(1, saying);
        assert!(scene.sandbox.files("out").is_empty());
    }
}

#[test]
fn a_whole_repository_is_found_however_it_was_packed() {
    for packing in ["titles", "names only", "folder", "blobs"] {
        let scene = Scene::new();
        let (sandbox, registry) = (&scene.sandbox, &scene.registry);
        let files = sandbox.files("source/compose/Server/source/tree");
        let titled = |title: fn(&str) -> &str| {
            files
                .iter()
                .map(|(path, bytes)| registry.add_blob(bytes, TAR, Some(title(path))))
                .collect::<Vec<_>>()
        };
        let digest = match packing {
            "titles" => scene.manifest(&titled(|path| path)),
            "names only" => scene.manifest(&titled(|path| path.rsplit('/').next().unwrap())),
            "blobs" => {
                titled(|path| path);
                sha256(&files["repodata/repomd.xml"])
            }
            _ => {
                let named: Vec<_> = files
                    .iter()
                    .map(|(path, bytes)| (format!("tree/{path}"), bytes))
                    .collect();
                let folder = gzip(&tar(&named
                    .iter()
                    .map(|(path, bytes)| (&**path, &***bytes))
                    .collect::<Vec<_>>()));
                scene.manifest(&[registry.add_blob(&folder, &format!("{TAR}+gzip"), Some("tree"))])
            }
        };
        sandbox
            .run("productmd upgrade source/compose/metadata/composeinfo.json --output v2")
            .passes();
        sandbox.edit("v2/composeinfo.json", |payload| {
            let location = json!({"url": scene.url(&digest), "checksum": sha256(&files["repodata/repomd.xml"]), "local_path": "tree"});
            payload["variants"]["Server"]["paths"] = json!({"source_repository": {"x86_64": location}});
            payload["variants"]["Server-HA"]["paths"] = json!({});
        });
        sandbox
            .run("productmd localize v2 --output out --plain-http")
            .passes();
        assert!(sandbox.files("out/compose/tree") == files, "{packing}");
    }
}
