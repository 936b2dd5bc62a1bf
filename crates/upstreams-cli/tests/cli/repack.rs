//! Tarballs that are not upstream's own file: without excluded files, or made from a zip.

use std::io::{Cursor, Write};

use serde_json::json;
use test_server::tar_of;
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::scene::{KEYRING, Scene, gzip, sha256};

fn members(tarball: &[u8]) -> Vec<String> {
    let mut archive = tar::Archive::new(config_input::decompress(tarball).unwrap());
    let entries = archive.entries().unwrap();
    entries
        .map(|entry| entry.unwrap().path().unwrap().display().to_string())
        .collect()
}

fn scene_excluding(patterns: &str) -> Scene {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.write(
        &path,
        gzip(&tar_of(&[("top/a", b"a"), ("top/vendor/b", b"b")])),
    );
    scene.sign(&path);
    scene.write(
        "debian/copyright",
        format!("Format: x\nFiles-Excluded: {patterns}\n"),
    );
    scene.write(
        "debian/watch",
        "version=4\nopts=repacksuffix=+dfsg https://example.com/ .*\n",
    );
    scene
}

#[test]
fn excluded_files_are_left_out_and_a_rerun_and_a_replay_give_the_same_bytes() {
    const TARBALL: &str = "demo_1.0+dfsg.orig.tar.xz";
    let scene = scene_excluding("vendor");
    let line = format!("demo --debian-dir debian {KEYRING}");

    let record = scene.fetched(&line);

    assert_eq!(record["verification"]["result"], "verified");
    assert_eq!(
        scene.names("out"),
        [TARBALL, "demo_1.0+dfsg.provenance.json"]
    );
    let bytes = scene.bytes(&format!("out/{TARBALL}"));
    assert_eq!(members(&bytes), ["top/a"]);

    assert_eq!(scene.fetched(&line), record);
    assert_eq!(scene.server.requests().len(), 2);

    scene
        .run("replay out/demo_1.0+dfsg.provenance.json -o again")
        .passes();
    assert_eq!(scene.bytes(&format!("again/{TARBALL}")), bytes);
}

#[test]
fn a_pattern_that_matches_nothing_warns_and_leaves_the_tarball_alone() {
    let scene = scene_excluding("gone");

    scene
        .fetch("demo --debian-dir debian")
        .ends(0, "no file matches gone of Files-Excluded");

    assert!(scene.path("out/demo_1.0.orig.tar.gz").exists());
}

#[test]
fn a_zip_sdist_is_repacked() {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("demo-1.0/requirements.txt", SimpleFileOptions::default())
        .unwrap();
    zip.write_all(b"six").unwrap();
    let zip = zip.finish().unwrap().into_inner();

    let scene = Scene::new();
    scene.write("www/demo-1.0.zip", &zip);
    let file = json!({"filename": "demo-1.0.zip", "url": "/demo-1.0.zip", "hashes": {"sha256": sha256(&zip)}});
    scene.write(
        "www/pypi/simple/demo/index",
        json!({"files": [file]}).to_string(),
    );
    scene.set_entry(json!({"release_source": {"type": "pypi"}, "tarball": {"prefer": "pypi"}}));

    let record = scene.fetched("demo");

    assert_eq!(record["requirements"][0]["name"], "six");
    assert_eq!(record["repack"]["original_sha256"], sha256(&zip));
    assert_eq!(
        members(&scene.bytes("out/demo_1.0.orig.tar.xz")),
        ["demo-1.0/requirements.txt"]
    );
    scene
        .run("replay out/demo_1.0.provenance.json -o again")
        .passes();
}
