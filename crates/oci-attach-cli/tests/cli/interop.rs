//! Tests against docker-registry, oras and skopeo; `cargo xtask interop` runs them.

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
fn a_crowd_loses_nothing_and_skopeo_sees_it_all() {
    let storage = tempfile::tempdir().unwrap();
    let registry = Daemon::registry(storage.path(), None, None);
    let scene = Scene::at(registry.address());
    attach_in_a_crowd(&scene);
    let index = format!(
        "docker://{}/demo:{}",
        registry.address(),
        scene.digest.replace(':', "-")
    );
    let index: Value =
        Run::of(Command::new("skopeo").args(["inspect", "--raw", "--tls-verify=false", &index]))
            .passes()
            .stdout
            .parse()
            .unwrap();
    assert_eq!(index["manifests"].as_array().unwrap().len(), 16);
}

#[test]
fn oras_reads_ours_and_we_read_its() {
    let storage = tempfile::tempdir().unwrap();
    let registry = Daemon::registry(storage.path(), None, None);
    let scene = Scene::at(registry.address());
    ["ours", "theirs"].iter().for_each(|name| {
        scene.write(
            &format!("{name}.json"),
            &images(&format!("{name}.qcow2"), name),
        )
    });
    scene.run("attach REF ours.json").passes();
    Run::of(
        Command::new("python3")
            .args(["-c", ATTACH_WITH_ORAS, &registry.address(), &scene.digest])
            .current_dir(&scene.folder),
    )
    .passes();
    let read = |path: &str| fs::read(scene.folder.path().join(path)).unwrap();
    assert_eq!(
        [read("pulled/rpms.json"), read("pulled/ours.json")],
        [read("core/compose/metadata/rpms.json"), read("ours.json")]
    );
    assert_eq!(scene.images(|_| ()).unwrap().len(), 4);
}

#[test]
fn a_credential_helper_gives_the_password() {
    let storage = tempfile::tempdir().unwrap();
    let passwords = storage.path().join("passwords");
    Run::of(
        Command::new("htpasswd")
            .arg("-Bbc")
            .arg(&passwords)
            .args(["builder", "sesame"]),
    )
    .passes();
    let (registry, mut scene) = (
        Daemon::registry(storage.path(), None, Some(&passwords)),
        Scene::new(),
    );
    scene.reference = format!("{}/demo:1.0", registry.address());
    let helper = scene.folder.path().join("docker-credential-test");
    let answer = json!({"Username": "builder", "Secret": "sesame"});
    fs::write(
        &helper,
        format!(
            "#!/bin/sh\nread host\n[ \"$1 $host\" = 'get {}' ] && echo '{answer}'",
            registry.address()
        ),
    )
    .unwrap();
    fs::set_permissions(&helper, PermissionsExt::from_mode(0o755)).unwrap();
    for (config, code) in [
        (json!({}), 1),
        (json!({"credsStore": "test"}), 0),
        (json!({"credHelpers": {registry.address(): "test"}}), 0),
    ] {
        scene.write("config.json", &config);
        let mut push = scene.command("push REF --compose core");
        assert_eq!(
            Run::of(
                push.env("DOCKER_CONFIG", ".")
                    .env("PATH", scene.folder.path())
            )
            .code,
            Some(code)
        );
    }
}
