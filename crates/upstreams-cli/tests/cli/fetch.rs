//! What a fetch writes, and what stops it.

use std::{
    fs,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
    time::Duration,
};

use serde_json::Value;
use test_server::{Reply, Run, tar_of};

use crate::scene::{FETCH_REPORT, KEYRING, Scene, gzip, schema, sha256, tarball};

const STEM: &str = "python-demo_2.0.0~rc1";

/// A signed release candidate, and a `debian` folder that names the package otherwise than upstream
/// does.
fn scene_with_packaging() -> Scene {
    let scene = Scene::new();
    scene.sign(&scene.release("demo", "2.0.0.0rc1"));
    scene.write(
        "debian/changelog",
        b"\npython-demo (1:1.0-1) unstable; urgency=low\n\n  * Caf\xe9.\n",
    );
    scene.write(
        "debian/watch",
        "version=4\nhttps://example.com/@PACKAGE@ .*\n",
    );
    scene
}

fn fetch_at_fixed_time(scene: &Scene) -> Run {
    let line = format!("fetch demo --output out --debian-dir debian --attestation {KEYRING}");
    Run::of(
        scene
            .command_with_services(&line)
            .env("SOURCE_DATE_EPOCH", "86400"),
    )
}

/// Reads a JSON file, which must fit its schema.
#[track_caller]
fn stored(scene: &Scene, path: &str, schema_name: &str) -> Value {
    let value = serde_json::from_str(&scene.text(path)).unwrap();
    jsonschema::validate(&schema(schema_name), &value).unwrap();
    value
}

#[test]
fn the_report_the_record_and_the_attestation_tell_the_same_story() {
    let scene = scene_with_packaging();

    let run =
        fetch_at_fixed_time(&scene).ends(0, "debian/watch: found https://example.com/python-demo");

    let endings = [
        "intoto.json",
        "orig.tar.gz",
        "orig.tar.gz.asc",
        "provenance.json",
    ];
    assert_eq!(
        scene.names("out"),
        endings.map(|ending| format!("{STEM}.{ending}"))
    );

    let record = stored(
        &scene,
        &format!("out/{STEM}.provenance.json"),
        "upstreams-provenance",
    );
    assert_eq!(record, run.report(FETCH_REPORT));
    assert_eq!(record["recorded_at"], "1970-01-02T00:00:00Z");
    assert_eq!(
        record["tarball"]["sha256"],
        sha256(&tarball("from-official"))
    );
    assert_eq!(record["commit_confirmed"], true);
    assert_eq!(record["watch_warnings"].as_array().unwrap().len(), 1);

    let statement = stored(
        &scene,
        &format!("out/{STEM}.intoto.json"),
        "upstreams-attestation",
    );
    let dependencies = &statement["predicate"]["buildDefinition"]["resolvedDependencies"];
    assert_eq!(
        statement["subject"][0]["digest"]["sha256"],
        record["tarball"]["sha256"]
    );
    assert_eq!(dependencies[0]["digest"]["gitCommit"], record["commit"]);
}

#[test]
fn a_second_fetch_writes_the_same_bytes() {
    let scene = scene_with_packaging();
    fetch_at_fixed_time(&scene).passes();
    let first = scene.files_below("out");

    fetch_at_fixed_time(&scene).passes();

    assert_eq!(scene.files_below("out"), first);
}

#[test]
fn a_changelog_that_names_no_package_is_refused() {
    let scene = scene_with_packaging();
    scene.write("debian/changelog", "");

    fetch_at_fixed_time(&scene).ends(
        1,
        r#"debian/changelog:1: found "", expected a package name"#,
    );
}

#[test]
fn a_tag_that_has_moved_or_is_gone_is_an_error() {
    let scene = Scene::new();
    scene.release("demo", "1.0");
    let repository = scene.repository("demo");

    let other_commit = repository.commit(&[("a", "")]);
    repository.set_ref("refs/tags/1.0", &other_commit);
    scene
        .fetch("demo")
        .ends(1, &format!("found the tag 1.0 at {other_commit}"));

    fs::remove_file(scene.path("git/openstack/demo.git/refs/tags/1.0")).unwrap();
    scene.fetch("demo").ends(1, "found the tag 1.0 nowhere");
    assert!(scene.names("out").is_empty());
}

#[test]
fn a_repository_out_of_reach_is_recorded_and_an_error_only_where_git_is_needed() {
    let scene = Scene::new();
    scene.release("demo", "1.0");
    let without_git = format!("demo --git-url {}", scene.server.url("none"));

    let run = scene
        .fetch(&without_git)
        .ends(0, "the tag is not compared")
        .ends(0, "answered 404");
    assert_eq!(run.report(FETCH_REPORT)["commit_confirmed"], false);

    scene.write(
        "registry.yaml",
        "{version: 1, defaults: {tarball: {prefer: git_archive}}}",
    );
    scene
        .fetch(&without_git)
        .ends(1, "cannot read the repository");

    scene.write("www/none/openstack/demo.git/info/refs", "of a dumb server");
    scene
        .fetch(&without_git)
        .ends(1, "expected git's smart HTTP");
}

#[test]
fn projects_are_fetched_side_by_side_and_a_failure_spares_the_others() {
    // The first tarball is only sent once the second is asked for.
    let tarball_requests = AtomicUsize::new(0);
    let scene = Scene::answering(move |request, _| {
        if request.path.ends_with(".gz") {
            tarball_requests.fetch_add(1, Ordering::SeqCst);
        }
        for _ in 0..1000 {
            if tarball_requests.load(Ordering::SeqCst) >= 2 {
                return None;
            }
            thread::sleep(Duration::from_millis(20));
        }
        Some(Reply::new(500, ""))
    });
    scene.release("one", "1.0");
    scene.release("two", "2.0");

    let run = scene
        .fetch("one missing two one")
        .ends(1, "missing: it is not in");

    let report = run.report(FETCH_REPORT);
    let outcomes = report.as_array().unwrap();
    let has_failed: Vec<bool> = outcomes
        .iter()
        .map(|outcome| outcome["error"].is_string())
        .collect();
    assert_eq!(has_failed, [false, true, false]);
    assert_eq!(scene.names("out").len(), 4);
}

#[test]
fn another_tarball_of_the_version_is_never_replaced() {
    for name in ["demo_1.0.orig.tar.gz", "demo_1.0.orig.tar.xz"] {
        let scene = Scene::new();
        scene.release("demo", "1.0");
        scene.write(&format!("out/{name}"), "uploaded");

        scene
            .fetch("demo")
            .ends(1, &format!("{name} exists with other content"));

        assert_eq!(scene.names("out"), [name]);
        assert_eq!(scene.text(&format!("out/{name}")), "uploaded");
    }
}

#[test]
fn what_is_no_whole_tarball_is_refused() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    let whole = tarball("a");
    let with_huge_name = tar_of(&[(&"a".repeat(2 << 20), b"")]);

    for (bytes, saying) in [
        (b"PK".to_vec(), "expected a tarball in gzip"),
        (whole[..whole.len() - 4].to_vec(), "not a whole tarball"),
        (gzip(&[0; 1024]), "without files"),
        (gzip(&with_huge_name), "over the limit of 1 MiB"),
    ] {
        scene.write(&path, bytes);
        scene.fetch("demo").ends(1, saying);
    }

    assert!(scene.names("out").is_empty());
}

#[test]
fn requirements_are_followed_through_includes_and_links() {
    let scene = Scene::new();
    scene.tag_demo(&[
        ("requirements.txt", "-> deps/all"),
        ("deps/all", "-r deps/more\n-r large"),
        ("deps/more", "six"),
        ("large", &"#".repeat((1 << 20) + 1)),
    ]);
    scene.set_tagged_entry(&["git_archive"], "none");

    let run = scene
        .fetch("demo")
        .ends(0, "large: it is larger than the limit");

    let requirement = &run.report(FETCH_REPORT)["requirements"][0];
    assert_eq!(requirement["name"], "six");
    assert_eq!(requirement["file"], "deps/more");
}

#[test]
fn a_url_never_becomes_a_local_folder() {
    let scene = Scene::new();
    scene.release("demo", "1.0");
    scene.fetched("demo");

    let mut fetch = scene.command_with_services("fetch demo --output s3://bucket/orig");
    Run::of(&mut fetch).ends(2, "URL");
    scene
        .run("replay out/demo_1.0.provenance.json --output s3://bucket/orig")
        .ends(2, "URL");

    assert!(!scene.path("s3:").exists());
}
