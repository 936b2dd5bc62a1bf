//! A compose that release 0.1.0 has published is read and changed by this one.
//!
//! Its metadata names the registry `registry.invalid`, so the registry of a test is given as the
//! proxy. See `fixtures/released/registry-compose/README.md`.

use artifact_transfer::{Client, ClientOptions, Request, Source};
use oci_attach::{NewImage, PublishedCompose, Registries, RegistryOptions};
use oci_registry::Blob;
use productmd_model::{Outcome, Progress, Timestamp};
use serde_json::Value;
use test_server::{Registry, Server};

use crate::{
    publish::assert_every_manifest_is_tagged,
    sandbox::{Sandbox, copy, files, repository, sha256, source},
};

pub const REFERENCE: &str = "oci://registry.invalid/demo/compose:1.0";

const CLOUD_IMAGE: &str = "Server/x86_64/images/Cloud-1.0.qcow2";

/// Which manifests of the fixture a registry gets.
#[derive(Clone, Copy, PartialEq)]
pub enum Manifests {
    All,
    /// Those that a collection of untagged manifests leaves. Indexes are left out too, since a
    /// registry does not take one whose children it lacks.
    Tagged,
}

/// Returns the compose that the fixture was published from.
pub fn published_source() -> Sandbox {
    let sandbox = Sandbox::new().with_treeinfo("");
    sandbox.write(source("Server/x86_64/iso/CHECKSUM"), "sum\n");
    sandbox
}

/// Returns the flags that lead the programs to the registry at `address`.
pub fn flags_for(address: &str) -> String {
    format!("--plain-http --proxy http://{address}")
}

/// Returns a client whose requests for `registry.invalid` go to the registry at `address`.
fn client_for(address: &str) -> Client {
    let mut options = ClientOptions::default();
    options.proxy = Some(format!("http://{address}"));
    Client::new(options).unwrap()
}

fn registries_for(address: &str) -> Registries {
    let mut options = RegistryOptions::default();
    options.plain_http = true;
    options.auth_files = Some(Vec::new());
    Registries::new(&client_for(address), options)
}

pub fn open_published(address: &str) -> PublishedCompose {
    PublishedCompose::open(&registries_for(address), &REFERENCE.parse().unwrap()).unwrap()
}

/// Uploads the fixture, byte for byte, to the registry at `address`.
pub fn load_fixture(address: &str, wanted: Manifests) {
    let fixture = files(&repository("fixtures/released/registry-compose"));
    let index: Value = serde_json::from_slice(&fixture["index.json"]).unwrap();
    let manifests = index["manifests"].as_array().unwrap();

    let mut blobs = Vec::new();
    for (path, bytes) in &fixture {
        // docker-registry would go on serving a collected manifest that is also a blob.
        let digest = sha256(bytes).to_string();
        let is_manifest = manifests.iter().any(|entry| entry["digest"] == digest);
        if path.starts_with("blobs/") && !is_manifest {
            blobs.push(Blob::from_bytes(path, "", bytes.clone()));
        }
    }
    let repository = registries_for(address).for_push(&REFERENCE.parse().unwrap());
    repository.push_blobs(&blobs, 4).unwrap();

    for entry in manifests {
        let digest = entry["digest"].as_str().unwrap();
        let media_type = entry["mediaType"].as_str().unwrap();
        let tag = entry["annotations"]["org.opencontainers.image.ref.name"].as_str();
        if wanted == Manifests::Tagged && (tag.is_none() || media_type.contains("index")) {
            continue;
        }

        let bytes = &fixture[&format!("blobs/{}", digest.replace(':', "/"))];
        let name = tag.unwrap_or(digest);
        let url = format!("http://registry.invalid/v2/demo/compose/manifests/{name}");
        let request = Request::new("PUT", &url).unwrap();
        let request = request.header("content-type", media_type).unwrap();
        let request = request.body(Source::bytes(name, bytes.clone()), bytes.len() as u64);
        assert_eq!(
            repository.client().send(&request, 4096).unwrap().status,
            201
        );
    }
}

/// Localizes the fixture's compose, and asserts that it is whole, with its image and its status.
#[track_caller]
pub fn assert_whole(sandbox: &Sandbox, address: &str) {
    let localize = format!("productmd localize {REFERENCE} {}", flags_for(address));

    assert_eq!(
        sandbox
            .passes(format!("{localize} --output core --core-only"))
            .stderr,
        ""
    );
    sandbox.assert_copy("core");

    assert_eq!(
        sandbox.passes(format!("{localize} --output out")).stderr,
        ""
    );
    assert_eq!(sandbox.text(copy(CLOUD_IMAGE)), "a cloud image\n");
    sandbox.passes("productmd-verify --compose out");

    let overview = open_published(address).pipelines(Timestamp::now()).unwrap();
    assert_eq!(overview.outcome, Outcome::Complete);
    assert_eq!(overview.pipelines[0].pipeline_id, "cloud-1");
    assert!(overview.pipelines[0].expected);
}

fn registry_with_fixture(wanted: Manifests) -> (Registry, Server) {
    let registry = Registry::without_referrers();
    let server = registry.start();
    load_fixture(&server.address(), wanted);
    (registry, server)
}

#[test]
fn it_opens_and_localizes_whole() {
    let (_, server) = registry_with_fixture(Manifests::All);

    assert_whole(&published_source(), &server.address());
}

#[test]
fn it_takes_another_image_and_the_next_status() {
    let sandbox = published_source();
    let (_, server) = registry_with_fixture(Manifests::All);
    let published = open_published(&server.address());
    sandbox.write("Live.iso", "a live image");
    let mut image = NewImage::new(sandbox.path("Live.iso"), "Server", "x86_64");
    image.subvariant = Some("Live".to_owned());

    published.attach_image(&image).unwrap();
    published
        .report("cloud-1", Progress::Failed, Timestamp::now(), |_| {})
        .unwrap();

    let flags = flags_for(&server.address());
    sandbox.passes(format!(
        "productmd localize {REFERENCE} --output out {flags}"
    ));
    assert_eq!(
        sandbox.text(copy("Server/x86_64/images/Live.iso")),
        "a live image"
    );
    assert_eq!(sandbox.text(copy(CLOUD_IMAGE)), "a cloud image\n");

    let overview = published.pipelines(Timestamp::now()).unwrap();
    assert_eq!(overview.outcome, Outcome::Failed);
    assert_eq!(overview.pipelines[0].details["revision"], 3);
}

#[test]
fn publishing_again_mends_what_garbage_collection_took() {
    let sandbox = published_source();
    let (registry, server) = registry_with_fixture(Manifests::Tagged);
    let localize = format!("productmd localize {REFERENCE} --output out");
    sandbox.fails(
        format!("{localize} {}", flags_for(&server.address())),
        "no such manifest",
    );

    // A second server for the same content has a log of its own.
    let server = registry.start();
    let flags = flags_for(&server.address());
    sandbox.passes(format!("productmd publish source --to {REFERENCE} {flags}"));

    assert_every_manifest_is_tagged(&server);
    assert_whole(&sandbox, &server.address());
}
