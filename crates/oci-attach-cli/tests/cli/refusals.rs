//! What must not be published or printed, and files that are too large.

use std::fs::{self, File};

use serde_json::json;
use test_server::{Registry, Reply, Run, Server};

use crate::{COMPOSE_ID, Scene, images};

#[test]
fn a_huge_file_is_refused_by_its_size() {
    let scene = Scene::new();
    let file = File::create(scene.folder.path().join("disk.img")).unwrap();
    file.set_len(1 << 30).unwrap();

    let run = scene.run("attach REF disk.img");

    run.ends(1, "disk.img: it is larger than the limit of 256 MiB");
}

#[test]
fn a_status_has_a_lower_limit() {
    let scene = Scene::new();
    let status = json!({"pipeline_id": "cloud", "log": "x".repeat(5 << 20)});
    scene.write("status.json", &status);

    let run = scene.run("attach REF status.json");

    run.ends(1, "status.json: it is larger than the limit of 4 MiB");
}

#[test]
fn a_huge_credential_file_is_named_and_not_read() {
    let mut scene = Scene::new();
    let server = Server::start(|_| Reply::new(401, "").header("www-authenticate", "Basic realm=r"));
    scene.reference = format!("{}/demo:1.0", server.address());
    let file = File::create(scene.folder.path().join("auth.json")).unwrap();
    file.set_len(1 << 30).unwrap();

    let run = Run::of(
        scene
            .command("show REF")
            .env("REGISTRY_AUTH_FILE", "auth.json"),
    );

    run.ends(1, "auth.json: it is larger than the limit of 4 MiB");
}

#[test]
fn a_login_in_a_url_is_neither_attached_nor_shown() {
    let scene = Scene::new();
    let url = "https://ci:s3c/ret@cdn.invalid/a.qcow2";
    let mut metadata = images("a.qcow2", "Cloud");
    metadata["payload"]["images"]["Server"]["x86_64"][0]["location"]["url"] = json!(url);
    scene.write("a.json", &metadata);
    fs::write(scene.folder.path().join("a.qcow2"), "image").unwrap();

    for line in [
        "attach REF a.json".to_owned(),
        format!("image REF a.qcow2 --variant Server --arch x86_64 --subvariant A --url {url}"),
        format!("status start REF --pipeline-id a --logs-url {url}"),
        format!("status start REF --pipeline-id a --field mirror={url}"),
    ] {
        let run = scene.run(&line).ends(1, "found a login");
        assert!(!run.stderr.contains("s3c"), "{run:?}");
    }
    assert_eq!(scene.show()["attachments"], json!([]));
}

#[test]
fn a_name_with_a_control_character_is_not_attached() {
    let scene = Scene::new();

    for line in [
        "expect REF a\nb",
        "status start REF --pipeline-id a\rb",
        "status start REF --pipeline-id a --pipeline-name a\u{1b}b",
    ] {
        scene.run(line).ends(1, "without control characters");
    }
    assert_eq!(scene.show()["attachments"], json!([]));
}

#[test]
fn text_from_another_client_cannot_start_a_line() {
    const STATUS: &str = "application/vnd.productmd.pipeline-status+json";
    let registry = Registry::new();
    let scene = Scene::at(registry.start().address());
    let forged = "a\nFORGED\rFORGED\u{85}FORGED\u{2028}FORGED";
    let status = json!({
        "pipeline_id": forged,
        "compose_id": COMPOSE_ID,
        "status": "failed",
        "revision": 1,
        "started_at": "2026-01-01T00:00:00Z",
        "error": forged,
    });
    let layer = registry.add_blob(status.to_string().as_bytes(), STATUS, Some("status.json"));
    for artifact_type in [STATUS, forged] {
        registry.add_manifest(&json!({
            "artifactType": artifact_type,
            "mediaType": "application/vnd.oci.image.manifest.v1+json",
            "layers": [layer],
            "subject": {"digest": scene.digest, "size": 1},
        }));
    }

    for run in [
        scene.run("show REF").passes(),
        scene.run("wait REF").ends(1, "failed:"),
    ] {
        let text = run.stdout + &run.stderr;
        assert!(
            text.contains(r"a\nFORGED\rFORGED\u{85}FORGED\u{2028}FORGED"),
            "{text}"
        );
        for line in text.split(['\n', '\r', '\u{85}', '\u{2028}']) {
            assert!(!line.starts_with("FORGED"), "{text}");
        }
    }
}

#[test]
fn an_unfinished_compose_is_pushed_only_on_request() {
    let scene = Scene::new();
    let folder = scene.folder.path();
    fs::create_dir_all(folder.join("failed/compose")).unwrap();
    let metadata = folder.join("core/compose/metadata");
    std::os::unix::fs::symlink(metadata, folder.join("failed/compose/metadata")).unwrap();
    fs::write(folder.join("failed/STATUS"), "DOOMED\n").unwrap();

    scene
        .run("push REF --compose failed")
        .ends(1, "--allow-unfinished");
    scene
        .run("push REF --compose failed --allow-unfinished")
        .ends(0, "DOOMED");
}
