use crate::*;

#[test]
fn an_image_is_uploaded_only_if_it_fits_and_has_no_url() {
    let server = Registry::new().start();
    let scene = Scene::at(server.address());
    scene.write("a.raw.xz", &json!("one image"));
    scene.write("b.iso", &json!("another"));
    let uploads = || {
        server
            .requests()
            .iter()
            .filter(|own| own.body.starts_with(b"\""))
            .count()
    };
    scene
        .run("image REF a.raw.xz --variant Cloud --arch x86_64")
        .ends(1, "Cloud");
    scene
        .run("image REF b.iso --variant Server --arch x86_64")
        .ends(1, "another subvariant");
    let (other, files) = (
        "image REF b.iso --variant Server --arch x86_64 --subvariant B",
        Server::folder(scene.folder.path()),
    );
    for path in [".distrokit-partial/b", "Server/x86_64/os/.treeinfo"] {
        scene
            .run(&format!("{other} --path {path}"))
            .ends(1, "or an index");
    }
    scene
        .run(&format!("{other} --url {}", files.url("typo")))
        .ends(1, "404");
    scene
        .run(&format!("{other} --url {}", files.url("a.raw.xz")))
        .ends(1, "a.raw.xz");
    scene
        .run(&format!("{other} --image-type odd --dry-run"))
        .ends(0, "\"odd\" is unknown");
    assert_eq!(scene.show()["attachments"], json!([]));
    scene
        .run(&format!("{other} --url {} --path b", files.url("b.iso")))
        .passes();
    assert_eq!(uploads(), 0);
    let digests = [(); 2].map(|()| {
        scene
            .run("image REF a.raw.xz --variant Server --arch aarch64")
            .passes()
            .stdout
    });
    assert_eq!((uploads(), &digests[0]), (1, &digests[1]));
    let images = scene.images(|_| ()).unwrap();
    assert!(
        ["b", "Server/aarch64/images/a.raw.xz"]
            .iter()
            .all(|path| images.contains(&path.to_string())),
        "{images:?}"
    );
}

const IMAGES: &str = "application/vnd.productmd.images+json";

/// Attaches without any check, as another client would.
fn smuggle(registry: &Registry, scene: &Scene, kind: &str, name: &str, content: &str) -> String {
    let layer = registry.add_blob(
        content.as_bytes(),
        "application/vnd.oci.image.layer.v1.tar",
        Some(name),
    );
    let subject = json!({"digest": scene.digest, "size": 1});
    registry.add_manifest(
        &json!({"schemaVersion": 2, "artifactType": kind, "layers": [layer], "subject": subject}),
    )
}

fn bad_attachments() -> Vec<(String, &'static str)> {
    let good = images("cloud.qcow2", "Cloud").to_string();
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
            images("Server/x86_64/os/LICENSE", "Cloud").to_string(),
            "found another file for",
        ),
        (
            images("Server/x86_64/iso", "Cloud").to_string(),
            "that of a folder",
        ),
        (
            images("Server/x86_64", "Cloud").to_string(),
            "both a file and a folder",
        ),
        (
            images("Server/x86_64/os/repodata/repomd.xml", "Cloud").to_string(),
            "an index of the compose",
        ),
        (
            images("metadata/rpms.json", "Cloud").to_string(),
            "an index of the compose",
        ),
        ("{".to_owned(), "cut short"),
    ]
}

#[test]
fn push_is_repeatable_and_never_moves_a_tag() {
    let scene = Scene::new();
    assert!(scene.digest.starts_with("sha256:") && scene.digest.len() == 71);
    assert_eq!(
        scene
            .run("push oci://REF --compose core --format json")
            .passes()
            .report("productmd-push-report")["digest"],
        scene.digest
    );
    scene
        .run("push REF --compose core/../metadata-1.2")
        .ends(1, "never moved");
    scene
        .run("push REF --compose core/compose/metadata/rpms.json")
        .ends(1, "no composeinfo.json");
    scene
        .run(&format!(
            "show {}@{}",
            scene.reference.trim_end_matches(":1.0"),
            scene.digest
        ))
        .passes();
    scene.run("show REF-absent").ends(1, "no such manifest");
    scene
        .run("show host/name")
        .ends(2, "neither a tag nor a digest");
}

#[test]
fn the_view_is_the_same_in_any_order_and_a_repeat_counts_once() {
    let views = [["a", "b", "a"], ["b", "a", "b"]].map(|order| {
        let scene = Scene::new();
        for (index, name) in order.iter().enumerate() {
            scene.write(
                &format!("{index}.json"),
                &images(&format!("{name}.qcow2"), name),
            );
            scene.run(&format!("attach REF {index}.json")).passes();
        }
        assert_eq!(
            scene
                .images(|options| options.view.core_only = true)
                .unwrap()
                .len(),
            2
        );
        scene.images(|_| ()).unwrap()
    });
    assert_eq!((views[0].len(), &views[0]), (4, &views[1]));
}

#[test]
fn a_bad_file_is_refused_before_anything_is_uploaded() {
    let server = Registry::new().start();
    let scene = Scene::at(server.address());
    let before = server.count("uploads/");
    let stranger = json!({"compose_id": "Other-20260101.0", "expected_pipelines": []}).to_string();
    for (content, saying) in bad_attachments().into_iter().chain([
        (stranger, "compose ID"),
        ("[]".to_owned(), "found none of the keys"),
    ]) {
        fs::write(scene.folder.path().join("bad.json"), content).unwrap();
        scene.run("attach REF bad.json").ends(1, saying);
    }
    assert_eq!(server.count("uploads/"), before);
}

#[test]
fn a_bad_attachment_is_named_and_can_be_skipped() {
    for (content, saying) in bad_attachments() {
        let registry = Registry::new();
        let scene = Scene::at(registry.start().address());
        smuggle(
            &registry,
            &scene,
            IMAGES,
            "good.json",
            &images("good.qcow2", "Good").to_string(),
        );
        smuggle(
            &registry,
            &scene,
            "application/spdx+json",
            "sbom.json",
            "not ours",
        );
        let digest = smuggle(&registry, &scene, IMAGES, "bad.json", &content);
        let error = scene.images(|_| ()).unwrap_err();
        assert!(
            error.contains(saying) && error.contains(&format!("bad.json ({digest})")),
            "{error}"
        );
        assert_eq!(
            scene
                .images(|options| options.view.skip_invalid_attachments = true)
                .unwrap()
                .len(),
            3
        );
        assert_eq!(
            scene
                .run("show REF")
                .passes()
                .stdout
                .matches("INVALID")
                .count(),
            1
        );
    }
}

#[test]
fn two_attachments_that_clash_are_both_named() {
    let registry = Registry::new();
    let scene = Scene::at(registry.start().address());
    smuggle(
        &registry,
        &scene,
        IMAGES,
        "one.json",
        &images("one.qcow2", "Cloud").to_string(),
    );
    scene.write("two.json", &images("two.qcow2", "Cloud"));
    scene.run("attach REF two.json").ends(1, "has the identity");
    smuggle(
        &registry,
        &scene,
        IMAGES,
        "two.json",
        &images("two.qcow2", "Cloud").to_string(),
    );
    let error = scene.images(|_| ()).unwrap_err();
    assert!(
        error.contains("one.json") && error.contains("two.json"),
        "{error}"
    );
    assert_eq!(
        scene
            .images(|options| options.view.skip_invalid_attachments = true)
            .unwrap()
            .len(),
        2,
        "neither wins"
    );
}

#[test]
fn an_outage_is_not_skipped_as_a_bad_attachment() {
    let registry = Registry::new();
    let mut scene = Scene::at(registry.start().address());
    let digest = smuggle(
        &registry,
        &scene,
        IMAGES,
        "good.json",
        &images("good.qcow2", "Good").to_string(),
    );
    let server = Server::start(move |request| {
        if request.path.ends_with(&digest) {
            Reply::new(403, "")
        } else {
            registry.answer(request)
        }
    });
    scene.reference = format!("{}/demo:1.0", server.address());
    assert!(
        scene
            .images(|options| options.view.skip_invalid_attachments = true)
            .unwrap_err()
            .contains("403")
    );
    assert_eq!(server.count("manifests/1.0"), 1, "the tag is resolved once");
}

#[test]
fn a_crowd_loses_nothing_without_the_referrers_api() {
    let registry = Registry::without_referrers();
    let scene = Scene::at(registry.start().address());
    attach_in_a_crowd(&scene);
    assert_eq!(
        registry.tagged(&scene.digest.replace(':', "-")).unwrap()["manifests"]
            .as_array()
            .unwrap()
            .len(),
        16
    );
}

#[test]
fn every_help_has_an_example() {
    let scene = Scene::new();
    for command in ["push", "attach", "status", "expect", "show", "wait"] {
        assert!(
            scene
                .run(&format!("{command} --help"))
                .passes()
                .stdout
                .contains(&format!("Example:\n  oci-attach {command}"))
        );
    }
}

#[test]
fn a_status_that_cannot_be_read_keeps_a_wait_from_succeeding() {
    let registry = Registry::new();
    let scene = Scene::at(registry.start().address());
    smuggle(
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
