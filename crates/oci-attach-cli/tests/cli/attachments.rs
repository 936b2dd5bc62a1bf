//! Pushing a core, attaching files and images to it, and reading the merged compose.

use crate::*;

#[test]
fn an_image_is_uploaded_only_if_it_fits_and_has_no_url() {
    let server = Registry::new().start();
    let scene = Scene::at(server.address());
    let web = Server::folder(scene.folder.path());
    scene.write("a.raw.xz", &json!("one image"));
    scene.write("b.iso", &json!("another"));
    let attach_iso = |flags: &str| {
        scene.run(&format!(
            "image REF b.iso --variant Server --arch x86_64 --subvariant B {flags}"
        ))
    };

    // Neither a refusal nor a dry run attaches anything.
    scene
        .run("image REF a.raw.xz --variant Cloud --arch x86_64")
        .ends(1, "Cloud");
    scene
        .run("image REF b.iso --variant Server --arch x86_64")
        .ends(1, "another subvariant");
    attach_iso("--path .distrokit-partial/b").ends(1, "or an index");
    attach_iso("--path Server/x86_64/os/.treeinfo").ends(1, "or an index");
    attach_iso(&format!("--url {}", web.url("typo"))).ends(1, "404");
    attach_iso(&format!("--url {}", web.url("a.raw.xz"))).ends(1, "a.raw.xz");
    attach_iso("--image-type odd --dry-run").ends(0, "\"odd\" is unknown");
    assert_eq!(scene.show()["attachments"], json!([]));

    // An image that is served elsewhere is attached without an upload.
    attach_iso(&format!("--url {} --path b", web.url("b.iso"))).passes();
    assert_eq!(image_uploads(&server), 0);

    // Any other is uploaded once, however often it is attached.
    let attach_raw = "image REF a.raw.xz --variant Server --arch aarch64";
    let first = scene.run(attach_raw).passes();
    let second = scene.run(attach_raw).passes();
    assert_eq!(first.stdout, second.stdout);
    assert_eq!(image_uploads(&server), 1);

    let images = scene.images().unwrap();
    for path in ["b", "Server/aarch64/images/a.raw.xz"] {
        assert!(images.contains(&path.to_owned()), "{images:?}");
    }
}

/// The test's images are JSON strings, so they are the only bodies that start with a quote.
fn image_uploads(server: &Server) -> usize {
    let requests = server.requests();
    requests
        .iter()
        .filter(|request| request.body.starts_with(b"\""))
        .count()
}

const IMAGES: &str = "application/vnd.productmd.images+json";

/// Attaches without any check, as another client would, and returns the digest.
fn attach_unchecked(
    registry: &Registry,
    scene: &Scene,
    artifact_type: &str,
    name: &str,
    content: &str,
) -> String {
    let media_type = "application/vnd.oci.image.layer.v1.tar";
    let layer = registry.add_blob(content.as_bytes(), media_type, Some(name));

    registry.add_manifest(&json!({
        "schemaVersion": 2,
        "artifactType": artifact_type,
        "layers": [layer],
        "subject": {"digest": scene.digest, "size": 1},
    }))
}

/// Attaches `NAME.json`, with the image `NAME.qcow2`, without any check.
fn attach_image_unchecked(
    registry: &Registry,
    scene: &Scene,
    name: &str,
    subvariant: &str,
) -> String {
    let content = images(&format!("{name}.qcow2"), subvariant).to_string();
    attach_unchecked(registry, scene, IMAGES, &format!("{name}.json"), &content)
}

/// Files that must be refused, each with a part of the expected message.
fn bad_attachments() -> Vec<(String, &'static str)> {
    let image_at = |path: &str| images(path, "Cloud").to_string();
    let good = image_at("cloud.qcow2");

    vec![
        (good.replace(COMPOSE_ID, "Other-20260101.0"), "compose ID"),
        (
            good.replace("\"Server\"", "\"Client\""),
            "found the variant \"Client\"",
        ),
        (good.replace("x86_64", "s390x"), "found the arch \"s390x\""),
        (good.replace("\"2.0\"", "\"3.0\""), "header.version"),
        (
            fs::read_to_string(format!("{FIXTURE}/../metadata-1.2/images.json")).unwrap(),
            "found version 1.2",
        ),
        (good.replace("sha256:", "sha256:0"), "64 hex digits"),
        (
            images("cloud.qcow2", "Server").to_string(),
            "has the identity",
        ),
        (
            image_at("Server/x86_64/os/LICENSE"),
            "found another file for",
        ),
        (image_at("Server/x86_64/iso"), "that of a folder"),
        (image_at("Server/x86_64"), "both a file and a folder"),
        (
            image_at("Server/x86_64/os/repodata/repomd.xml"),
            "an index of the compose",
        ),
        (image_at("metadata/rpms.json"), "an index of the compose"),
        ("{".to_owned(), "cut short"),
    ]
}

#[test]
fn push_is_repeatable_and_never_moves_a_tag() {
    let scene = Scene::new();
    assert!(scene.digest.starts_with("sha256:") && scene.digest.len() == 71);

    let again = scene
        .run("push oci://REF --compose core --format json")
        .passes();
    assert_eq!(
        again.report("productmd-push-report")["digest"],
        scene.digest
    );

    scene
        .run("push REF --compose core/../metadata-1.2")
        .ends(1, "never moved");
    scene
        .run("push REF --compose core/compose/metadata/rpms.json")
        .ends(1, "no composeinfo.json");
}

#[test]
fn a_reference_needs_a_tag_or_a_digest_that_exists() {
    let scene = Scene::new();
    let name = scene.reference.trim_end_matches(":1.0");

    scene.run(&format!("show {name}@{}", scene.digest)).passes();
    scene.run("show REF-absent").ends(1, "no such manifest");
    scene
        .run("show host/name")
        .ends(2, "neither a tag nor a digest");
}

#[test]
fn the_view_is_the_same_in_any_order_and_a_repeat_counts_once() {
    let one_order = images_after_attaching(["a", "b", "a"]);
    let other_order = images_after_attaching(["b", "a", "b"]);

    assert_eq!(one_order.len(), CORE_IMAGES + 2);
    assert_eq!(one_order, other_order);
}

fn images_after_attaching(names: [&str; 3]) -> Vec<String> {
    let scene = Scene::new();
    for (index, name) in names.iter().enumerate() {
        let metadata = images(&format!("{name}.qcow2"), name);
        scene.write(&format!("{index}.json"), &metadata);
        scene.run(&format!("attach REF {index}.json")).passes();
    }

    let mut core_only = OpenOptions::default();
    core_only.view.core_only = true;
    assert_eq!(scene.images_with(core_only).unwrap().len(), CORE_IMAGES);

    scene.images().unwrap()
}

#[test]
fn a_bad_file_is_refused_before_anything_is_uploaded() {
    let server = Registry::new().start();
    let scene = Scene::at(server.address());
    let before = server.count("uploads/");
    let other_compose = json!({"compose_id": "Other-20260101.0", "expected_pipelines": []});
    let mut cases = bad_attachments();
    cases.push((other_compose.to_string(), "compose ID"));
    cases.push(("[]".to_owned(), "found none of the keys"));

    for (content, saying) in cases {
        fs::write(scene.folder.path().join("bad.json"), content).unwrap();
        scene.run("attach REF bad.json").ends(1, saying);
    }

    assert_eq!(server.count("uploads/"), before);
}

#[test]
fn a_bad_attachment_is_named_and_can_be_skipped() {
    for (content, message) in bad_attachments() {
        let registry = Registry::new();
        let scene = Scene::at(registry.start().address());
        attach_image_unchecked(&registry, &scene, "good", "Good");
        attach_unchecked(
            &registry,
            &scene,
            "application/spdx+json",
            "sbom.json",
            "not ours",
        );
        let digest = attach_unchecked(&registry, &scene, IMAGES, "bad.json", &content);

        let error = scene.images().unwrap_err();
        let remaining = scene.images_skipping_invalid().unwrap();
        let shown = scene.run("show REF").passes();

        assert!(error.contains(message), "{error}");
        assert!(error.contains(&format!("bad.json ({digest})")), "{error}");
        assert_eq!(remaining.len(), CORE_IMAGES + 1);
        assert_eq!(shown.stdout.matches("INVALID").count(), 1);
    }
}

#[test]
fn two_attachments_that_clash_are_both_named() {
    let registry = Registry::new();
    let scene = Scene::at(registry.start().address());
    attach_image_unchecked(&registry, &scene, "one", "Cloud");

    // The program refuses the second image, so it takes another client to attach it.
    scene.write("two.json", &images("two.qcow2", "Cloud"));
    scene.run("attach REF two.json").ends(1, "has the identity");
    attach_image_unchecked(&registry, &scene, "two", "Cloud");

    let error = scene.images().unwrap_err();
    let remaining = scene.images_skipping_invalid().unwrap();

    assert!(
        error.contains("one.json") && error.contains("two.json"),
        "{error}"
    );
    assert_eq!(remaining.len(), CORE_IMAGES, "neither wins");
}

#[test]
fn an_outage_is_not_skipped_as_a_bad_attachment() {
    let registry = Registry::new();
    let mut scene = Scene::at(registry.start().address());
    let digest = attach_image_unchecked(&registry, &scene, "good", "Good");
    let server = Server::start(move |request| {
        if request.path.ends_with(&digest) {
            Reply::new(403, "")
        } else {
            registry.answer(request)
        }
    });
    scene.reference = format!("{}/demo:1.0", server.address());

    let error = scene.images_skipping_invalid().unwrap_err();

    assert!(error.contains("403"), "{error}");
    assert_eq!(server.count("manifests/1.0"), 1, "the tag is resolved once");
}

#[test]
fn concurrent_attachments_are_all_indexed_without_the_referrers_api() {
    let registry = Registry::without_referrers();
    let scene = Scene::at(registry.start().address());

    attach_concurrently(&scene);

    let index = registry.tagged(&scene.digest.replace(':', "-")).unwrap();
    assert_eq!(
        index["manifests"].as_array().unwrap().len(),
        CONCURRENT_PROCESSES
    );
}

#[test]
fn every_help_has_an_example() {
    let scene = Scene::new();

    for command in [
        "push", "attach", "image", "status", "expect", "show", "wait",
    ] {
        let help = scene.run(&format!("{command} --help")).passes().stdout;

        assert!(
            help.contains(&format!("Example:\n  oci-attach {command}")),
            "{help}"
        );
    }
}

#[test]
fn verbose_output_names_each_step_and_no_secret() {
    // `u:p` in Base64.
    const LOGIN: &str = "dTpw";
    let registry = Registry::without_referrers();
    let mut scene = Scene::at(registry.start().address());
    let server = Server::start(move |request| match request.header("authorization") {
        Some(_) => registry.answer(request),
        None => Reply::new(401, "").header("www-authenticate", "Basic realm=r"),
    });
    scene.reference = format!("{}/demo:1.0", server.address());
    scene.write(
        "auth.json",
        &json!({"auths": {server.address(): {"auth": LOGIN}}}),
    );

    let mut command = scene.command("expect REF cloud -vv");
    let log = Run::of(command.env("REGISTRY_AUTH_FILE", "auth.json"))
        .passes()
        .stderr;

    for step in [
        "logging in with a password",
        "no referrers API",
        "pushed a manifest",
    ] {
        assert!(log.contains(step), "{log}");
    }
    assert!(!log.contains(LOGIN), "{log}");
}

#[test]
fn a_status_that_cannot_be_read_keeps_a_wait_from_succeeding() {
    let registry = Registry::new();
    let scene = Scene::at(registry.start().address());
    attach_unchecked(
        &registry,
        &scene,
        "application/vnd.productmd.pipeline-status+json",
        "failed.json",
        r#"{"error": "a "quote""}"#,
    );
    scene
        .run("wait REF")
        .ends(1, "error: attachment failed.json");
    scene.run("wait REF --skip-invalid-attachments").passes();
    scene.run("status start REF --pipeline-id other").passes();
}
