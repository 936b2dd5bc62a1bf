//! Reads and replays the records that release ccfcf4c wrote; see
//! `fixtures/released/provenance/README.md`.

use std::fs;

use serde_json::{Value, json};
use upstreams_registry::{Input, record::Provenance};

use crate::scene::{Scene, schema, sha256};

fn fixture(name: &str) -> Vec<u8> {
    let folder = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../fixtures/released/provenance"
    );
    fs::read(format!("{folder}/{name}")).unwrap()
}

fn record_of(version: &str) -> Value {
    serde_json::from_slice(&fixture(&format!("demo_{version}.provenance.json"))).unwrap()
}

#[test]
fn a_released_record_is_read_without_loss_and_fits_the_schema() {
    for version in ["1.0", "2.0"] {
        let stored = record_of(version);

        let read = Provenance::read(&Input::from_bytes("record", stored.to_string())).unwrap();

        assert_eq!(json!(read), stored);
        jsonschema::validate(&schema("upstreams-provenance"), &stored).unwrap();
    }
}

#[test]
fn a_released_download_is_replayed_with_its_signature() {
    let scene = Scene::new();
    let tarball = fixture("demo_1.0.orig.tar.gz");
    scene.write("www/demo-1.0.tar.gz", &tarball);
    let mut record = record_of("1.0");
    record["tarball"]["url"] = json!(scene.server.url("demo-1.0.tar.gz"));
    scene.write("record.json", record.to_string());

    scene.run("replay record.json -o out").passes();

    assert_eq!(scene.bytes("out/demo_1.0.orig.tar.gz"), tarball);
    assert_eq!(
        record["verification"]["detached_signature"],
        scene.text("out/demo_1.0.orig.tar.gz.asc")
    );
}

#[test]
fn a_released_archive_is_made_again_byte_for_byte() {
    let scene = Scene::new();
    scene
        .repository("demo")
        .commit(&[("requirements.txt", "six>=1.0\n")]);
    let mut record = record_of("2.0");
    record["url"] = json!(scene.path("git/openstack/demo.git"));
    scene.write("record.json", record.to_string());

    scene.run("replay record.json -o out").passes();

    assert_eq!(
        record["tarball"]["sha256"],
        sha256(&scene.bytes("out/demo_2.0.orig.tar.xz"))
    );
}
