//! Copying, tagging, detaching and deleting, on registries with and without the referrers API.

use std::collections::BTreeSet;

use crate::*;

fn both_kinds() -> [Registry; 2] {
    [Registry::new(), Registry::without_referrers()]
}

/// Publishes the whole fixture, with an image and a finished pipeline.
fn scene_with_attachments(server: &Server) -> Scene {
    let scene = Scene::published_at(server.address());
    scene.attach_cloud_image("");
    scene
        .run("status complete REF --pipeline-id cloud")
        .passes();
    scene
}

fn writes(server: &Server) -> usize {
    let requests = server.requests();
    let is_write = |request: &&test_server::Request| !matches!(&*request.method, "GET" | "HEAD");
    requests.iter().filter(is_write).count()
}

#[test]
fn a_copy_keeps_the_digest_and_is_read_without_its_origin() {
    for (from, to) in both_kinds().into_iter().zip(both_kinds().into_iter().rev()) {
        let origin = from.start();
        let mut scene = scene_with_attachments(&origin);
        let before = scene.show();
        let copy = format!("{}/promoted", to.start().address());

        let run = scene
            .run(&format!("copy REF {copy} --format json"))
            .passes();

        assert_eq!(run.report("productmd-copy-report")["digest"], scene.digest);
        let requests_to_origin = origin.requests().len();
        scene.reference = format!("{copy}:1.0");
        assert_eq!(scene.show()["attachments"], before["attachments"]);
        scene.assert_localizes_with_cloud_image();
        assert_eq!(origin.requests().len(), requests_to_origin);
    }
}

#[test]
fn copying_again_writes_nothing_and_the_tag_comes_last() {
    for to in both_kinds() {
        let scene = scene_with_attachments(&Registry::new().start());
        let server = to.start();
        let copy = format!("copy REF {}/demo:1.0", server.address());
        scene.run(&copy).passes();
        let last = server.requests().pop().unwrap();
        assert_eq!(
            (&*last.method, &*last.path),
            ("PUT", "v2/demo/manifests/1.0")
        );
        let writes_before = writes(&server);

        scene.run(&copy).passes();

        assert_eq!(writes(&server), writes_before);
    }
}

#[test]
fn a_copy_does_not_take_the_tag_of_another_compose() {
    let scene = scene_with_attachments(&Registry::new().start());
    let server = Registry::new().start();
    let other = Scene::at(server.address());
    let writes_before = writes(&server);

    scene
        .run(&format!("copy REF {}", other.reference))
        .ends(1, "never moved");

    assert_eq!(writes(&server), writes_before);
}

#[test]
fn a_tag_moves_and_tells_where_it_was() {
    let server = Registry::new().start();
    let scene = Scene::published_at(server.address());
    let second = scene.publish("2.0", "more");
    scene.run("tag REF latest").passes();

    let run = scene
        .run(&format!("tag {second} latest --format json"))
        .passes();

    let report = run.report("productmd-tag-report");
    assert_eq!(report["previous"], scene.digest);
    assert_ne!(report["digest"], scene.digest);
    scene.run("tag REF a/b").ends(2, "a tag has");
    let reserved = format!("content-{}", "0".repeat(32));
    scene
        .run(&format!("tag REF {reserved}"))
        .ends(1, "reserved");
}

#[test]
fn detaching_removes_an_attachment_and_its_image() {
    for registry in both_kinds() {
        let scene = Scene::published_at(registry.start().address());
        scene.run("status fail REF --pipeline-id kept").passes();
        let digest = scene.attach_cloud_image("");
        let as_shown = &digest[.."sha256:".len() + 12];
        scene
            .run(&format!("detach REF {as_shown} --dry-run"))
            .passes();
        assert_eq!(scene.images().unwrap().len(), CORE_IMAGES + 1);

        let run = scene
            .run(&format!("detach REF {as_shown} --format json"))
            .passes();

        let report = run.report("productmd-delete-report");
        assert_eq!(report["deleted"].as_array().unwrap().len(), 2);
        assert!(!registry.manifests().contains_key(&digest));
        assert_eq!(scene.images().unwrap().len(), CORE_IMAGES);
        scene.run("wait REF").ends(1, "failed: kept");
        scene
            .run(&format!("detach REF {digest}"))
            .ends(1, "has no attachment");
        scene
            .run(&format!("detach REF {}", scene.digest))
            .ends(1, "has no attachment");
    }
}

#[test]
fn a_registry_that_does_not_delete_keeps_the_compose_whole() {
    let registry = Registry::without_referrers();
    let server = Server::start(move |request| match request.method.as_str() {
        "DELETE" => Reply::new(405, r#"{"errors": [{"code": "UNSUPPORTED"}]}"#),
        _ => registry.answer(request),
    });
    let scene = Scene::published_at(server.address());
    let digest = scene.attach_cloud_image("");

    scene
        .run(&format!("detach REF {digest}"))
        .ends(1, "UNSUPPORTED");
    scene.run("delete REF --yes").ends(1, "UNSUPPORTED");

    scene.assert_localizes_with_cloud_image();
}

#[test]
fn deleting_removes_all_that_only_this_compose_uses() {
    for registry in both_kinds() {
        let server = registry.start();
        let mut scene = scene_with_attachments(&server);
        let tags_of_first = BTreeSet::from_iter(registry.tags());
        let first = scene.reference.clone();
        scene.reference = scene.publish("2.0", "more");
        scene.attach_cloud_image("");
        scene.run("tag REF latest").passes();
        scene.run("delete REF").ends(2, "--yes");
        let writes_before = writes(&server);
        scene.run("delete REF --dry-run").passes();
        assert_eq!(writes(&server), writes_before);

        let run = scene.run("delete REF --yes --format json").passes();

        let report = run.report("productmd-delete-report");
        assert_eq!(report["tags"], json!(["2.0", "latest"]));
        assert_eq!(BTreeSet::from_iter(registry.tags()), tags_of_first);
        scene.reference = first;
        scene.assert_localizes_with_cloud_image();

        scene.run("delete REF --yes").passes();
        assert_eq!(registry.tags(), [""; 0]);
    }
}

#[test]
fn a_compose_without_a_tag_keeps_the_content_that_it_shares() {
    let mut scene = Scene::published_at(Registry::new().start().address());
    let second = scene.publish("2.0", "more");
    let elsewhere = format!("{}/demo", Registry::new().start().address());
    let by_digest = format!("{elsewhere}@{}", scene.digest);
    scene.run(&format!("copy REF {by_digest}")).passes();
    scene.run(&format!("copy {second} {elsewhere}")).passes();

    let run = scene
        .run(&format!("delete {elsewhere}:2.0 --yes --format json"))
        .passes();

    assert_ne!(run.report("productmd-delete-report")["kept"], 0);
    scene.reference = by_digest;
    let run = scene.run(&format!("copy REF {}", scene.reference)).passes();
    assert!(run.stdout.starts_with("Uploaded: 0"), "{run:?}");
}

#[test]
fn attaching_again_writes_nothing_and_immutable_tags_lose_no_status() {
    let registry = Registry::without_referrers();
    let server = Server::start(move |request| {
        let tag = request.path.rsplit('/').next().unwrap();
        if request.method == "PUT" && registry.tagged(tag).is_some() {
            return Reply::new(412, "");
        }
        registry.answer(request)
    });
    let scene = Scene::published_at(server.address());
    let digest = scene.attach_cloud_image("");
    let writes_before = writes(&server);

    assert_eq!(scene.attach_cloud_image(""), digest);
    assert_eq!(writes(&server), writes_before);

    scene
        .run("status fail REF --pipeline-id cloud")
        .ends(0, "other clients may not see");
    scene.run("wait REF").ends(1, "failed: cloud");
}

#[test]
fn manifests_say_when_they_were_made_and_take_annotations() {
    let registry = Registry::new();
    let scene = Scene::at(registry.start().address());

    let mut expect = scene.command("expect REF cloud --annotation team=a=b");
    let run = Run::of(expect.env("SOURCE_DATE_EPOCH", "86400")).passes();

    let manifest: Value = serde_json::from_slice(&registry.manifests()[run.stdout.trim()]).unwrap();
    let created = "org.opencontainers.image.created";
    assert_eq!(manifest["annotations"][created], "1970-01-02T00:00:00Z");
    assert_eq!(manifest["annotations"]["team"], "a=b");
    assert_eq!(scene.show()["annotations"][created], "1970-01-01T00:00:00Z");
    scene
        .run("expect REF cloud --annotation team")
        .ends(2, "KEY=VALUE");
}

#[test]
fn statuses_keep_their_revisions_when_a_listing_gives_the_type_of_the_config() {
    let registry = Registry::new();
    let server = Server::start(move |request| {
        if !request.path.contains("/referrers/") {
            return registry.answer(request);
        }

        let mut entries = Vec::new();
        for (digest, bytes) in registry.manifests() {
            let manifest: Value = serde_json::from_slice(&bytes).unwrap();
            if manifest["subject"].is_object() && request.query("artifactType").is_none() {
                let config_type = &manifest["config"]["mediaType"];
                entries.push(json!({"digest": digest, "size": 1, "artifactType": config_type}));
            }
        }
        Reply::new(200, json!({"manifests": entries}).to_string())
    });
    let scene = Scene::at(server.address());

    for step in ["start", "fail", "start"] {
        scene
            .run(&format!("status {step} REF --pipeline-id cloud"))
            .passes();
    }

    assert_eq!(scene.show()["pipelines"][0]["revision"], 3);
}
