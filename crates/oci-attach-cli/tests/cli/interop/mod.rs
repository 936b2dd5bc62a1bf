//! Tests against docker-registry, oras and skopeo; `cargo xtask interop` runs them.

mod flow;

use std::os::unix::fs::PermissionsExt;

use test_server::Daemon;

use crate::*;

/// Python's oras can name a subject. It leaves the index of referrers to its caller.
const ATTACH_WITH_ORAS: &str = "
import sys, oras.client, oras.oci, requests
host, digest = sys.argv[1:]
client, base = oras.client.OrasClient(insecure=True), f'http://{host}/v2/demo/manifests'
manifest_type, index_type = (f'application/vnd.oci.image.{kind}.v1+json' for kind in ('manifest', 'index'))
get = lambda name: requests.get(f'{base}/{name}', headers={'Accept': f'{manifest_type}, {index_type}'})
assert len(client.pull(target=f'{host}/demo:1.0', outdir='pulled')) == 5
index = get(digest.replace(':', '-')).json()
client.pull(target=f'{host}/demo@' + index['manifests'][0]['digest'], outdir='pulled')
subject = oras.oci.Subject(manifest_type, digest, len(get(digest).content))
client.push(target=f'{host}/demo:theirs', files=['theirs.json:application/vnd.productmd.images+json'], subject=subject, quiet=True)
theirs = get('theirs')
index['manifests'].append(dict(mediaType=manifest_type, digest=theirs.headers['Docker-Content-Digest'], size=len(theirs.content), artifactType=theirs.json()['config']['mediaType']))
requests.put(f'{base}/' + digest.replace(':', '-'), json=index, headers={'Content-Type': index_type}).raise_for_status()
";

#[test]
fn skopeo_sees_all_concurrent_attachments() {
    let storage = tempfile::tempdir().unwrap();
    let registry = Daemon::registry(storage.path(), None, None);
    let scene = Scene::at(registry.address());

    attach_concurrently(&scene);

    let tag = scene.digest.replace(':', "-");
    let mut skopeo = Command::new("skopeo");
    skopeo
        .args(["inspect", "--raw", "--tls-verify=false"])
        .arg(format!("docker://{}/demo:{tag}", registry.address()));
    let index: Value = Run::of(&mut skopeo).passes().stdout.parse().unwrap();
    assert_eq!(
        index["manifests"].as_array().unwrap().len(),
        CONCURRENT_PROCESSES
    );
}

#[test]
fn oras_reads_ours_and_we_read_its() {
    let storage = tempfile::tempdir().unwrap();
    let registry = Daemon::registry(storage.path(), None, None);
    let scene = Scene::at(registry.address());
    scene.write("ours.json", &images("ours.qcow2", "ours"));
    scene.write("theirs.json", &images("theirs.qcow2", "theirs"));
    scene.run("attach REF ours.json").passes();

    let mut oras = Command::new("python3");
    oras.args(["-c", ATTACH_WITH_ORAS, &registry.address(), &scene.digest])
        .current_dir(&scene.folder);
    Run::of(&mut oras).passes();

    let read = |path: &str| fs::read(scene.folder.path().join(path)).unwrap();
    assert_eq!(
        read("pulled/rpms.json"),
        read("core/compose/metadata/rpms.json")
    );
    assert_eq!(read("pulled/ours.json"), read("ours.json"));
    assert_eq!(scene.images().unwrap().len(), CORE_IMAGES + 2);
}

#[test]
fn a_credential_helper_gives_the_password() {
    let storage = tempfile::tempdir().unwrap();
    let passwords = storage.path().join("passwords");
    let mut htpasswd = Command::new("htpasswd");
    htpasswd
        .arg("-Bbc")
        .arg(&passwords)
        .args(["builder", "sesame"]);
    Run::of(&mut htpasswd).passes();

    let registry = Daemon::registry(storage.path(), None, Some(&passwords));
    let address = registry.address();
    let mut scene = Scene::new();
    scene.reference = format!("{address}/demo:1.0");

    // The helper answers only if it is asked for this registry.
    let helper = scene.folder.path().join("docker-credential-test");
    let answer = json!({"Username": "builder", "Secret": "sesame"});
    let script =
        format!("#!/bin/sh\nread host\n[ \"$1 $host\" = 'get {address}' ] && echo '{answer}'");
    fs::write(&helper, script).unwrap();
    fs::set_permissions(&helper, PermissionsExt::from_mode(0o755)).unwrap();

    for (config, code, message) in [
        (json!({}), 1, "401"),
        (json!({"credsStore": "test"}), 0, ""),
        (json!({"credHelpers": {&address: "test"}}), 0, ""),
    ] {
        scene.write("config.json", &config);
        let mut push = scene.command("push REF --compose core");
        push.env("DOCKER_CONFIG", ".")
            .env("PATH", scene.folder.path());

        Run::of(&mut push).ends(code, message);
    }
}
