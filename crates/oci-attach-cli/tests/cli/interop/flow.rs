//! The whole life of a compose on real registries, mixed with the Go oras.

use test_server::{Daemon, TokenService, go_oras};

use crate::*;

const SIGN: &str = "--sign-key keys/test-secret.asc";
const TRUST: &str = "--keyring keys/test-public.asc";

/// `writer:sesame` and `reader:sesame`.
const WRITER: &str = "d3JpdGVyOnNlc2FtZQ==";
const READER: &str = "cmVhZGVyOnNlc2FtZQ==";

fn oras(scene: &Scene, line: &str) -> Run {
    let mut command = Command::new(go_oras());
    let line = line.replace("REF", &scene.reference);
    command.args(line.split(' ')).current_dir(&scene.folder);
    Run::of(command.env_clear().env("HOME", scene.folder.path())).passes()
}

/// Saves a login where both oras and our programs look.
fn log_in(scene: &Scene, registry: &Daemon, login: &str) {
    fs::create_dir_all(scene.folder.path().join(".docker")).unwrap();
    let config = json!({"auths": {registry.address(): {"auth": login}}});
    scene.write(".docker/config.json", &config);
}

/// Publishes, attaches with both clients, copies with both, and deletes.
fn run_whole_flow(registry: &Daemon) -> Scene {
    let address = registry.address();
    let mut scene = Scene::unpublished(&address);
    log_in(&scene, registry, WRITER);
    scene.publish("1.0", "");

    scene.run(&format!("expect REF cloud {SIGN}")).passes();
    scene.attach_cloud_image(&format!(" {SIGN}"));
    scene
        .run(&format!("status complete REF --pipeline-id cloud {SIGN}"))
        .passes();
    scene.run(&format!("wait REF {TRUST}")).passes();

    // We read what oras attaches, oras lists ours, and what we detach is gone for both.
    scene.write("theirs.json", &images("theirs.qcow2", "Theirs"));
    let images_type = "application/vnd.productmd.images+json";
    let attach = format!("attach --plain-http --artifact-type {images_type} --format json");
    let theirs: Value = oras(&scene, &format!("{attach} REF theirs.json"))
        .stdout
        .parse()
        .unwrap();
    let theirs = theirs["digest"].as_str().unwrap();
    assert_eq!(scene.images().unwrap().len(), CORE_IMAGES + 2);
    scene.run(&format!("detach REF {theirs}")).passes();
    let listed = oras(&scene, "discover --plain-http REF").stdout;
    assert!(
        listed.contains("pipeline-status") && !listed.contains(theirs),
        "{listed}"
    );

    // docker-registry mounts the blobs, and ferro shares them among its repositories.
    let copy = format!("copy REF {address}/promoted --format json");
    let report = scene.run(&copy).passes().report("productmd-copy-report");
    assert_eq!(report["uploaded"], 0, "{report}");

    oras(
        &scene,
        "cp -r --from-plain-http --to-oci-layout REF export:1.0",
    );
    let import =
        format!("cp -r --from-oci-layout --to-plain-http export:1.0 {address}/imported:1.0");
    oras(&scene, &import);

    scene.run("tag REF latest").passes();
    let latest = oras(
        &scene,
        &format!("resolve --plain-http {address}/demo:latest"),
    );
    assert_eq!(latest.stdout.trim(), scene.show()["digest"]);

    scene.run("delete REF --yes").passes();
    assert_eq!(
        oras(&scene, &format!("repo tags --plain-http {address}/demo")).stdout,
        ""
    );

    for copy in ["imported", "promoted"] {
        scene.reference = format!("{address}/{copy}:1.0");
        scene.run(&format!("wait REF {TRUST}")).passes();
        scene.assert_localizes_with_cloud_image();
    }
    scene
}

#[test]
fn on_docker_registry() {
    let storage = tempfile::tempdir().unwrap();

    run_whole_flow(&Daemon::registry(storage.path(), None, None));
}

#[test]
fn on_docker_registry_with_tokens() {
    let storage = tempfile::tempdir().unwrap();
    let tokens = TokenService::start();
    let registry = Daemon::registry_with_auth(storage.path(), None, &tokens.registry_config());

    let scene = run_whole_flow(&registry);

    log_in(&scene, &registry, READER);
    scene.run("show REF").passes();
    scene.run("expect REF live --dry-run").ends(1, "401");
}

#[test]
fn on_ferro_with_the_referrers_api() {
    let registry = Daemon::ferro();

    let scene = run_whole_flow(&registry);

    let address = registry.address();
    let tags = oras(
        &scene,
        &format!("repo tags --plain-http {address}/promoted"),
    )
    .stdout;
    assert!(tags.contains("1.0") && !tags.contains("sha256-"), "{tags}");
}

#[test]
fn between_registries_with_and_without_the_api() {
    let storage = tempfile::tempdir().unwrap();
    let first = Daemon::registry(storage.path(), None, None);
    let second = Daemon::ferro();
    let mut scene = Scene::published_at(first.address());
    scene.attach_cloud_image("");
    let on_second = format!("{}/demo:1.0", second.address());
    let back_on_first = format!("{}/back:1.0", first.address());

    scene.run(&format!("copy REF {on_second}")).passes();
    scene.run("delete REF --yes").passes();
    let plain = "--from-plain-http --to-plain-http";
    oras(
        &scene,
        &format!("cp -r {plain} {on_second} {back_on_first}"),
    );
    drop(second);

    scene.reference = back_on_first;
    scene.assert_localizes_with_cloud_image();
}
