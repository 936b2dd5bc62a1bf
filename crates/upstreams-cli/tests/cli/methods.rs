//! When one method gives way to the next, and the methods `official` and `pypi`.

use serde_json::{Value, json};
use test_server::Reply;

use crate::scene::{Scene, sha256, tarball};

/// Tags `demo` as 1.0, and lets it prefer these methods.
fn tag_demo_preferring(scene: &Scene, methods: &[&str]) {
    scene.tag_demo(&[("requirements.txt", "from-git")]);
    scene.set_tagged_entry(methods, "auto");
}

fn publish_sdist(scene: &Scene, hashes: Value) {
    scene.write("www/files/demo-1.0.tar.gz", tarball("from-pypi"));
    let file = json!({"filename": "demo-1.0.tar.gz", "url": "../../../files/demo-1.0.tar.gz", "hashes": hashes});
    scene.write(
        "www/pypi/simple/demo/index",
        json!({"files": [file]}).to_string(),
    );
}

fn publish_github_release(scene: &Scene, assets: &[&Value]) {
    let releases = json!([{"tag_name": "v1.0", "assets": assets}]);
    scene.write(
        "www/github/repos/openstack/demo/releases",
        releases.to_string(),
    );
}

#[track_caller]
fn assert_fetches(scene: &Scene, method: &str, marker: &str, passed_over: usize) {
    let record = scene.fetched("demo");

    assert_eq!(record["tarball"]["method"], method);
    assert_eq!(record["requirements"][0]["name"], marker);
    assert_eq!(
        record["tarball"]["passed_over"].as_array().unwrap().len(),
        passed_over
    );
    scene.clear_output();
}

#[test]
fn without_a_tarball_each_method_gives_its_reason() {
    let scene = Scene::new();
    tag_demo_preferring(&scene, &["official", "github_release", "pypi"]);

    scene
        .fetch("demo")
        .ends(1, "official: ")
        .ends(1, "github_release: openstack/demo has no release")
        .ends(1, "pypi: ");
}

#[test]
fn the_first_method_that_has_a_tarball_gives_it() {
    let scene = Scene::new();
    tag_demo_preferring(
        &scene,
        &["official", "github_release", "pypi", "git_archive"],
    );
    assert_fetches(&scene, "git_archive", "from-git", 3);

    // A release that has only a program has no source.
    let program = scene.publish_asset("demo-1.0-linux-amd64.tar.gz", &tarball("binary"));
    publish_github_release(&scene, &[&program]);
    publish_sdist(&scene, json!({"sha256": sha256(&tarball("from-pypi"))}));
    assert_fetches(&scene, "pypi", "from-pypi", 2);

    let source = scene.publish_asset("Demo-v1.0.tgz", &tarball("from-github"));
    publish_github_release(&scene, &[&program, &source]);
    assert_fetches(&scene, "github_release", "from-github", 1);

    scene.write(
        "www/tarballs/openstack/demo/demo-1.0.tar.gz",
        tarball("from-official"),
    );
    assert_fetches(&scene, "official", "from-official", 0);
}

#[test]
fn an_outage_does_not_change_the_source() {
    for (method, status, saying) in [
        ("official", 503, "answered 503"),
        ("official", 403, "answered 403"),
        ("pypi", 502, "answered 502"),
        ("pypi", 200, "a web page"),
        ("github_release", 401, "answered 401"),
    ] {
        let scene = Scene::answering(move |_, _| Some(Reply::new(status, "<html>Trouble</html>")));
        tag_demo_preferring(&scene, &[method, "git_archive"]);

        scene.fetch("demo").ends(1, saying);

        assert!(scene.names("out").is_empty());
    }
}

#[test]
fn an_sdist_must_have_the_digest_that_the_index_states() {
    let scene = Scene::new();
    tag_demo_preferring(&scene, &["pypi", "git_archive"]);

    publish_sdist(&scene, json!({"sha256": sha256(b"other")}));
    scene.fetch("demo").ends(1, "has the checksum");

    publish_sdist(&scene, json!({}));
    scene
        .fetch("demo")
        .ends(1, "found no digest of demo-1.0.tar.gz");

    scene.write("www/pypi/simple/demo/index", r#"{"message": "Trouble"}"#);
    scene.fetch("demo").ends(1, "found JSON without files");

    assert!(scene.names("out").is_empty());
}

#[test]
fn a_release_from_pypi_finds_its_own_tag_and_no_other() {
    let scene = Scene::new();
    publish_sdist(&scene, json!({}));
    scene.set_entry(
        json!({"release_source": {"type": "pypi"}, "tarball": {"prefer": "git_archive"}}),
    );
    let repository = scene.repository("demo");
    let commit = repository.commit(&[("a", "")]);

    repository.tag("another-1.0", &commit);
    scene.fetch("demo").ends(1, "has no tag for 1.0");

    repository.tag("demo-1.0", &commit);
    let record = scene.fetched("demo");
    assert_eq!(record["ref"], "refs/tags/demo-1.0");
    assert_eq!(record["commit"], commit);
}

#[test]
fn both_spellings_of_an_official_name_are_tried_and_a_web_page_is_no_file() {
    const NEW_SPELLING: &str = "tarballs/openstack/oslo.log/oslo_log-1.0.tar.gz";
    const DELIVERABLE: &str = "releases/deliverables/epoxy/oslo.log.yaml";

    let scene = Scene::answering(|request, _| {
        if request.path.contains("Oslo.Log-") || request.path.ends_with(".asc") {
            return Some(Reply::new(200, "<html>Not here</html>"));
        }
        None
    });
    scene.release("oslo.log", "1.0");
    let settings = "repository-settings: {openstack/oslo.log: {tarball-base: Oslo.Log}}";
    scene.write(DELIVERABLE, scene.text(DELIVERABLE) + settings);
    scene.write(&format!("www/{NEW_SPELLING}"), tarball("new"));

    let record = scene.fetched("oslo.log");

    assert_eq!(record["tarball"]["url"], scene.server.url(NEW_SPELLING));
    assert_eq!(record["tarball"]["file"], "oslo.log_1.0.orig.tar.gz");
    assert_eq!(record["verification"]["result"], "missing");
}
