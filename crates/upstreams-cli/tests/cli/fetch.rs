//! The output, the provenance and the replay.

use std::{
    sync::atomic::{AtomicUsize, Ordering},
    time::Duration,
};

use serde_json::{Value, json};
use test_server::{Reply, Run, tar_of};

use crate::{KEYRING, Scene, gzip, schema, sha256, tarball};

impl Scene {
    #[track_caller]
    fn stored(&self, path: &str, schema_name: &str) -> Value {
        let value = serde_json::from_str(&self.text(path)).unwrap();
        jsonschema::validate(&schema(schema_name), &value).unwrap();
        value
    }
}

#[test]
fn the_record_and_the_attestation_tell_the_same_story_in_the_same_bytes_each_time() {
    let scene = Scene::new();
    let path = scene.release("demo", "2.0.0.0rc1");
    scene.sign(&path);
    scene.write(
        "debian/changelog",
        b"\npython-demo (1:1.0-1) unstable; urgency=low\n\n  * Caf\xe9.\n",
    );
    scene.write(
        "debian/watch",
        "version=4\nhttps://example.com/@PACKAGE@ .*\n",
    );
    let line = format!("fetch demo --output out --debian-dir debian --attestation {KEYRING}");
    let fetch = || Run::of(scene.mirrored(&line).env("SOURCE_DATE_EPOCH", "86400"));
    let printed = fetch()
        .ends(0, "debian/watch: found https://example.com/python-demo")
        .report("upstreams-fetch-report");

    let endings = [
        "intoto.json",
        "orig.tar.gz",
        "orig.tar.gz.asc",
        "provenance.json",
    ];
    assert_eq!(
        scene.names("out"),
        endings.map(|ending| format!("python-demo_2.0.0~rc1.{ending}"))
    );
    let record = scene.stored(
        "out/python-demo_2.0.0~rc1.provenance.json",
        "upstreams-provenance",
    );
    assert_eq!(record, printed);
    assert_eq!(
        [&record["recorded_at"], &record["tarball"]["sha256"]],
        ["1970-01-02T00:00:00Z", &sha256(&scene.bytes(&path))]
    );
    assert!(
        record["commit_confirmed"] == true
            && record["watch_warnings"].as_array().unwrap().len() == 1
    );

    let statement = scene.stored(
        "out/python-demo_2.0.0~rc1.intoto.json",
        "upstreams-attestation",
    );
    assert_eq!(
        statement["subject"][0]["digest"]["sha256"],
        record["tarball"]["sha256"]
    );
    assert_eq!(
        statement["predicate"]["buildDefinition"]["resolvedDependencies"][0]["digest"]["gitCommit"],
        record["commit"]
    );

    let all = || {
        scene
            .names("out")
            .iter()
            .map(|name| scene.bytes(&format!("out/{name}")))
            .collect::<Vec<_>>()
    };
    let before = all();
    fetch().passes();
    assert!(all() == before);
    scene.write("debian/changelog", "");
    fetch().ends(1, "debian/changelog:1: found \"\", expected a package name");
}

#[test]
fn a_moved_tag_is_an_error_and_a_repository_out_of_reach_is_recorded() {
    let scene = Scene::new();
    scene.release("demo", "1.0");
    let repository = scene.repository("demo");
    let moved = repository.commit(&[("a", "")], false);
    repository.point("refs/tags/1.0", &moved);
    scene
        .fetch("demo")
        .ends(1, &format!("found the tag 1.0 at {moved}"));
    std::fs::remove_file(scene.path("git/openstack/demo.git/refs/tags/1.0")).unwrap();
    scene.fetch("demo").ends(1, "found the tag 1.0 nowhere");
    assert!(scene.names("out").is_empty());

    let line = format!("demo --git-url {}", scene.server.url("none"));
    let run = scene
        .fetch(&line)
        .ends(0, "the tag is not compared")
        .ends(0, "answered 404");
    assert_eq!(
        run.report("upstreams-fetch-report")["commit_confirmed"],
        false
    );
    scene.write(
        "registry.yaml",
        "{version: 1, defaults: {tarball: {prefer: git_archive}}}",
    );
    scene.fetch(&line).ends(1, "cannot read the repository");
    scene.write("www/none/openstack/demo.git/info/refs", "of a dumb server");
    scene.fetch(&line).ends(1, "expected git's smart HTTP");
}

#[test]
fn projects_are_fetched_side_by_side_and_a_failure_spares_the_others() {
    let arrived = AtomicUsize::new(0);
    // The first tarball is only sent once the second is asked for.
    let scene = Scene::answering(move |request, _| {
        arrived.fetch_add(request.path.ends_with(".gz").into(), Ordering::SeqCst);
        let has_company = |_| {
            std::thread::sleep(Duration::from_millis(20));
            arrived.load(Ordering::SeqCst) >= 2
        };
        (!(0..1000).any(has_company)).then(|| Reply::new(500, ""))
    });
    scene.release("one", "1.0");
    scene.release("two", "2.0");
    let report = scene
        .fetch("one missing two one")
        .ends(1, "missing: it is not in")
        .report("upstreams-fetch-report");
    assert_eq!(
        report
            .as_array()
            .unwrap()
            .iter()
            .map(|own| own["error"].is_null())
            .collect::<Vec<_>>(),
        [true, false, true]
    );
    assert_eq!(scene.names("out").len(), 4);
}

#[test]
fn another_tarball_of_the_version_is_never_replaced() {
    let scene = Scene::new();
    scene.release("demo", "1.0");
    for name in ["demo_1.0.orig.tar.gz", "demo_1.0.orig.tar.xz"] {
        scene.write(&format!("out/{name}"), "uploaded");
        scene
            .fetch("demo")
            .ends(1, &format!("{name} exists with other content"));
        assert_eq!(
            (scene.names("out"), scene.text(&format!("out/{name}"))),
            (vec![name.to_owned()], "uploaded".into())
        );
        scene.clear_output();
    }
}

#[test]
fn what_is_no_whole_tarball_is_refused() {
    let scene = Scene::new();
    let (path, whole) = (scene.release("demo", "1.0"), tarball("a"));
    let cases = [
        (b"PK".to_vec(), "expected a tarball in gzip"),
        (whole[..whole.len() - 4].to_vec(), "not a whole tarball"),
        (gzip(&[0; 1024]), "without files"),
        (
            gzip(&tar_of(&[(&"a".repeat(2 << 20), b"")])),
            "over the limit of 1 MiB",
        ),
    ];
    for (bytes, saying) in cases {
        scene.write(&path, bytes);
        scene.fetch("demo").ends(1, saying);
    }
    assert!(scene.names("out").is_empty());
}

#[test]
fn requirements_are_followed_through_includes_and_links() {
    let scene = Scene::new();
    let repository = scene.repository("demo");
    let large = "#".repeat((1 << 20) + 1);
    let files = [
        ("requirements.txt", "-> deps/all"),
        ("deps/all", "-r deps/more\n-r large"),
        ("deps/more", "six"),
        ("large", &large),
    ];
    repository.tag("v1.0", &repository.commit(&files, false), false);
    scene.tagged_entry(&["git_archive"], "none");
    let record = scene
        .fetch("demo")
        .ends(0, "large: it is larger than the limit")
        .report("upstreams-fetch-report");
    assert_eq!(
        [
            &record["requirements"][0]["name"],
            &record["requirements"][0]["file"]
        ],
        ["six", "deps/more"]
    );
}

#[test]
fn a_download_is_replayed_from_the_record_alone() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.sign(&path);
    scene.fetched(&format!("demo {KEYRING}"));
    for gone in ["releases", "git", "keys"] {
        std::fs::remove_dir_all(scene.path(gone)).unwrap();
    }
    scene
        .run("replay out/demo_1.0.provenance.json -o again --dry-run")
        .passes();
    assert!(!scene.path("again").exists());
    scene
        .run("replay out/demo_1.0.provenance.json -o again --format json")
        .passes()
        .report("upstreams-replay-report");
    for name in ["demo_1.0.orig.tar.gz", "demo_1.0.orig.tar.gz.asc"] {
        assert_eq!(
            scene.bytes(&format!("again/{name}")),
            scene.bytes(&format!("out/{name}"))
        );
    }
    scene.write(&path, tarball("changed"));
    scene
        .run("replay out/demo_1.0.provenance.json -o third")
        .ends(1, "has the checksum");
    assert!(scene.names("third").is_empty());
}

#[test]
fn an_archive_is_replayed_after_its_tag_has_moved_and_a_changed_record_is_refused() {
    let scene = Scene::new();
    let repository = scene.repository("demo");
    repository.tag("v1.0", &repository.commit(&[("a", "1")], false), false);
    scene.tagged_entry(&["git_archive"], "none");
    let record = scene.fetched("demo");
    let moved = repository.commit(&[("a", "2")], false);
    repository.tag("v1.0", &moved, false);
    scene
        .run("replay out/demo_1.0.provenance.json -o again")
        .passes();
    assert_eq!(
        scene.bytes("again/demo_1.0.orig.tar.xz"),
        scene.bytes("out/demo_1.0.orig.tar.xz")
    );

    let cases = [
        ("/commit", json!(moved), "has the checksum"),
        (
            "/commit",
            json!("+refs/*:refs/*"),
            "expected a whole commit id",
        ),
        (
            "/url",
            json!("helper::address"),
            "cannot read the repository helper::address",
        ),
        ("/format", json!(2), "format: found 2, expected 1"),
        (
            "/tarball/file",
            json!("../a_1.orig.tar.xz"),
            "tarball.file: found \"../a_1",
        ),
        ("/tarball/sha256", json!("00"), "expected 64 hex digits"),
        ("/tarball/size", json!(1), "has a size of"),
        (
            "/tarball/prefix",
            json!(null),
            "found no source in the record",
        ),
    ];
    for (pointer, value, saying) in cases {
        let mut changed = record.clone();
        *changed.pointer_mut(pointer).unwrap() = value;
        scene.write("changed.json", changed.to_string());
        scene.run("replay changed.json -o third").ends(1, saying);
    }
    assert!(scene.names("third").is_empty());
}
