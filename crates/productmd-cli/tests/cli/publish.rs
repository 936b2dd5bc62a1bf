//! Publishing to a registry, and reading the result.

use std::collections::BTreeSet;

use productmd_localize::PushReport;
use serde_json::json;
use test_server::{Registry, Reply, Request, Server};

use crate::sandbox::{HELLO, OS, Sandbox, copy, sha256, source};

fn reference_at(server: &Server) -> String {
    format!("oci://{}/demo/compose:1.0", server.address())
}

fn publish_to(server: &Server) -> String {
    format!(
        "productmd publish --input source --to {} --plain-http",
        reference_at(server)
    )
}

/// Returns the command that runs `job` on the published compose.
fn read_from(server: &Server, job: &str) -> String {
    format!("productmd {job} {} --plain-http", reference_at(server))
}

fn uploads(server: &Server) -> Vec<Request> {
    let mut requests = server.requests();
    requests.retain(|request| request.method == "PUT");
    requests
}

fn manifest_uploads(server: &Server) -> Vec<Request> {
    let mut requests = uploads(server);
    requests.retain(|request| request.path.contains("manifests/"));
    requests
}

/// Asserts that no manifest was left for a collection of untagged ones.
#[track_caller]
pub fn assert_every_manifest_is_tagged(server: &Server) {
    let mut tagged = BTreeSet::new();
    let mut all = BTreeSet::new();
    for request in manifest_uploads(server) {
        let digest = sha256(&request.body).to_string();
        if !request.path.ends_with(&digest) {
            tagged.insert(digest.clone());
        }
        all.insert(digest);
    }

    assert!(all.len() > 1);
    assert_eq!(tagged, all);
}

#[test]
fn a_published_compose_reads_back_as_it_was() {
    for has_extra_files in [true, false] {
        let sandbox = Sandbox::new().with_unlisted_files();
        if !has_extra_files {
            sandbox.remove(source("metadata/extra_files.json"));
        }
        let server = Registry::new().start();
        sandbox.passes(publish_to(&server));

        let localized = sandbox.passes(read_from(&server, "localize --output out"));
        assert_eq!(localized.stderr, "");
        sandbox.assert_copy("out");

        sandbox.passes(read_from(&server, "verify"));
        sandbox.passes(read_from(&server, "diff --exit-code source"));

        sandbox.passes(read_from(&server, "downgrade --output v1"));
        sandbox.assert_kept(&source("metadata"), &sandbox.files("v1"));

        sandbox.passes(read_from(&server, "upgrade --output v2"));
        let extra_files = sandbox.text("v2/extra_files.json");
        assert!(extra_files.contains(r#""boot-files""#));
        assert!(extra_files.contains(r#""file": "images/boot.iso""#));
    }
}

#[test]
fn the_tag_is_set_last_and_publishing_again_uploads_no_file() {
    let sandbox = Sandbox::new().with_unlisted_files();
    let server = Registry::new().start();
    let publish = format!("{} --format json", publish_to(&server));

    let first = sandbox.passes(&publish).report("productmd-push-report");
    let last_request = server.requests().pop().unwrap();
    assert!(last_request.path.ends_with("manifests/1.0"));

    let again = sandbox.passes(&publish).report("productmd-push-report");
    let read_back: PushReport = serde_json::from_value(again.clone()).unwrap();
    assert_eq!(serde_json::to_value(read_back).unwrap(), again);
    assert_eq!(again["digest"], first["digest"]);
    assert_eq!(again["uploaded"], 0);
}

#[test]
fn every_manifest_gets_a_tag_also_when_the_reference_has_none() {
    let sandbox = Sandbox::new().with_unlisted_files();
    let server = Registry::new().start();
    let dry_run = sandbox.passes(format!("{} --dry-run --quiet", publish_to(&server)));
    let by_digest = dry_run.stdout.trim().replace(":1.0@", "@");

    sandbox.passes(format!(
        "productmd publish source --to {by_digest} --plain-http"
    ));

    assert_every_manifest_is_tagged(&server);
}

#[test]
fn filters_and_a_2_0_source_work_through_a_registry() {
    let sandbox = Sandbox::new().with_unlisted_files();
    let server = Registry::new().start();
    let upgrade = "productmd upgrade source --output source/compose/metadata --compute-checksums";
    sandbox.passes(format!("{upgrade} --base-url https://cdn.invalid"));
    sandbox.passes(publish_to(&server));

    for (filter, gone) in [
        ("--arch aarch64", "x86_64"),
        ("--skip-type iso", ".iso"),
        ("--variant Server-HA", "LICENSE"),
    ] {
        sandbox.passes(read_from(
            &server,
            &format!("localize --output out {filter}"),
        ));

        let mut paths = sandbox.files("out").into_keys();
        assert_eq!(paths.find(|path| path.contains(gone)), None);
        sandbox.passes("productmd-verify --compose out");
        sandbox.remove("out");
    }
}

#[test]
fn nothing_is_uploaded_for_a_damaged_compose() {
    let sandbox = Sandbox::new();
    let server = Registry::new().start();
    sandbox.damage(source(HELLO));

    sandbox.fails(publish_to(&server), HELLO);

    assert_eq!(uploads(&server).len(), 0);
}

#[test]
fn nothing_is_uploaded_for_a_taken_tag() {
    let sandbox = Sandbox::new();
    let server = Registry::new().start();
    sandbox.passes(publish_to(&server));
    let uploads_before = uploads(&server).len();

    sandbox.write(source("README"), "new");
    sandbox.fails(publish_to(&server), "never moved");

    assert_eq!(uploads(&server).len(), uploads_before);
}

#[test]
fn a_repository_too_large_for_one_manifest_is_split() {
    let sandbox = Sandbox::new();
    let server = Registry::new().start();
    // Long titles fill a manifest with few files.
    let folder = format!("{OS}/{}", vec!["d".repeat(250); 14].join("/"));
    sandbox.edit(source("metadata/rpms.json"), |payload| {
        let packages = &mut payload["rpms"]["Server"]["x86_64"]["p-0:1-1.src"];
        for index in 0..1200 {
            let path = format!("{folder}/{index}.rpm");
            sandbox.write(source(&path), "same");
            packages[format!("p{index}-0:1-1.noarch")] =
                json!({"category": "binary", "path": path});
        }
    });

    sandbox.passes(publish_to(&server));
    sandbox.passes(read_from(&server, "localize --output out"));

    let manifests = manifest_uploads(&server);
    let total_size: usize = manifests.iter().map(|request| request.body.len()).sum();
    assert!(total_size > 4 << 20);
    assert_every_manifest_is_tagged(&server);
    assert_eq!(sandbox.files(copy(&folder)).len(), 1200);
}

#[test]
fn broken_uploads_and_downloads_are_taken_up_again() {
    let sandbox = Sandbox::new();
    let registry = Registry::new();
    let hello = sha256(&sandbox.bytes(source(HELLO))).to_string();
    let server = Server::start(move |request| match (&*request.method, request.repeat) {
        ("PUT", 3) if request.path.contains("uploads") => Reply::new(502, ""),
        ("GET", _) if request.path.ends_with(&hello) => registry.answer(request).cut_after(4000),
        _ => registry.answer(request),
    });

    sandbox.passes(publish_to(&server));
    sandbox.passes(read_from(&server, "localize --output out"));

    sandbox.assert_copy("out");
    let requests = server.requests();
    assert!(
        requests
            .iter()
            .any(|request| request.header("range") == Some("bytes=4000-"))
    );
}

/// Adds `count` packages that no repodata lists to the source, each with its own content.
fn add_packages(sandbox: &Sandbox, count: usize, release_of: impl Fn(usize) -> usize) {
    sandbox.edit(source("metadata/rpms.json"), |payload| {
        let mut packages = json!({});
        for index in 0..count {
            let release = release_of(index);
            let path = format!("{OS}/Packages/p{index:04}-1-{release}.noarch.rpm");
            sandbox.write(source(&path), &path);
            packages[format!("p{index}-0:1-{release}.noarch")] =
                json!({"category": "binary", "path": path});
        }
        payload["rpms"]["Server"]["x86_64"]["p-0:1-1.src"] = packages;
    });
}

fn most_references(registry: &Registry) -> usize {
    let mut most = 0;
    for bytes in registry.manifests().into_values() {
        most = most.max(
            String::from_utf8(bytes)
                .unwrap()
                .matches(r#""digest""#)
                .count(),
        );
    }
    most
}

#[test]
fn manifests_stay_within_200_references_unless_a_flag_allows_more() {
    let sandbox = Sandbox::new();
    add_packages(&sandbox, 450, |_| 1);

    for (flags, expected) in [("", 100..=200), (" --max-layers 1000", 450..=1000)] {
        let registry = Registry::new();
        let server = registry.start();
        sandbox.passes(publish_to(&server) + flags);

        assert!(expected.contains(&most_references(&registry)), "{flags}");
        sandbox.passes(read_from(&server, "verify"));
    }
}

#[test]
fn a_reader_fetches_each_manifest_once() {
    let sandbox = Sandbox::new();
    let registry = Registry::new();
    sandbox.passes(publish_to(&registry.start()) + " --max-layers 3");
    let server = registry.start();

    sandbox.passes(read_from(&server, "localize --output out"));

    sandbox.assert_copy("out");
    for request in server.requests() {
        assert!(
            !request.path.contains("manifests/") || request.repeat == 0,
            "{request:?}"
        );
    }
}

#[test]
fn tomorrow_costs_no_request_for_an_unchanged_file() {
    let registry = Registry::new();
    let server = registry.start();
    let today = Sandbox::new();
    add_packages(&today, 600, |_| 1);
    today.passes(publish_to(&server));

    // Each manifest of the repository changes.
    let tomorrow = Sandbox::new();
    add_packages(&tomorrow, 600, |index| if index % 90 == 0 { 2 } else { 1 });
    let before = server.requests().len();
    tomorrow.passes(publish_to(&server).replace(":1.0", ":1.1"));

    let requests = server.requests().len() - before;
    assert!(requests < 120, "{requests}");
}

#[test]
fn publishing_again_writes_nothing() {
    let sandbox = Sandbox::new().with_unlisted_files();
    let registry = Registry::without_referrers();
    let server = registry.start();
    sandbox.passes(publish_to(&server));
    let before = server.requests().len();

    sandbox.passes(publish_to(&server));

    for request in &server.requests()[before..] {
        assert!(matches!(&*request.method, "GET" | "HEAD"), "{request:?}");
    }
}

#[test]
fn empty_files_need_no_empty_blob() {
    let sandbox = Sandbox::new().with_unlisted_files();
    sandbox.write(source(&format!("{OS}/{}", "long".repeat(50))), "");
    add_packages(&sandbox, 1, |_| 1);
    sandbox.write(source(&format!("{OS}/Packages/p0000-1-1.noarch.rpm")), "");
    let registry = Registry::new();
    let server = Server::start(move |request| match request.method.as_str() {
        "PUT" if request.body.is_empty() => Reply::new(400, ""),
        _ => registry.answer(request),
    });

    sandbox.passes(publish_to(&server));
    sandbox.passes(read_from(&server, "localize --output out"));

    let copied = sandbox.files("out");
    for (path, bytes) in sandbox.files("source") {
        assert!(!bytes.is_empty() || copied[&path].is_empty(), "{path}");
    }
}

#[test]
fn files_are_mounted_from_the_repository_that_a_flag_names() {
    let sandbox = Sandbox::new();
    let nightly = Registry::new();
    sandbox.passes(publish_to(&nightly.start()));
    let hello = sha256(&sandbox.bytes(source(HELLO))).to_string();

    // The blobs are all there, and are shown only to whoever mounts them.
    let server = Server::start(
        move |request| match (&*request.method, request.query("mount")) {
            ("POST", Some(digest)) if digest == hello => {
                assert_eq!(request.query("from").unwrap(), "demo/nightly");
                Reply::new(201, "")
            }
            ("HEAD", _) => Reply::new(404, ""),
            _ => nightly.answer(request),
        },
    );
    let publish = publish_to(&server).replace(":1.0", ":2.0");

    let run = sandbox.passes(format!("{publish} --mount-from demo/nightly --format json"));

    assert_eq!(run.report("productmd-push-report")["mounted"], 1);
}

#[test]
fn a_mirror_is_read_without_a_request_to_the_origin() {
    let sandbox = Sandbox::new().with_unlisted_files();
    let registry = Registry::new();
    let origin = registry.start();
    sandbox.passes(publish_to(&origin));
    let before = origin.requests().len();

    sandbox.passes(read_from(
        &registry.snapshot().start(),
        "localize --output out",
    ));

    sandbox.assert_copy("out");
    assert_eq!(origin.requests().len(), before);
}

#[test]
fn what_a_mirror_lacks_comes_from_the_origin() {
    let sandbox = Sandbox::new();
    let registry = Registry::new();
    sandbox.passes(publish_to(&registry.start()));
    let mirror = Server::start(move |request| {
        if request.path.contains("manifests/sha256:") {
            return Reply::new(404, "");
        }
        registry.answer(request)
    });

    sandbox.passes(read_from(&mirror, "localize --output out"));

    sandbox.assert_copy("out");
}
