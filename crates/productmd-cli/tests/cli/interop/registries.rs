//! docker-registry, with skopeo and Python's oras as other clients.

use oci_attach::NewImage;
use productmd_model::{Progress, Timestamp};
use serde_json::json;
use test_server::Daemon;

use super::tools::{Identity, assert_dnf_installs, run_peer, write_certificates};
use crate::{
    released::{
        Manifests, REFERENCE, assert_whole, flags_for, load_fixture, open_published,
        published_source,
    },
    sandbox::{DVD, Sandbox, source},
};

const PUSH_WITH_ORAS: &str = "
import json, os, sys
import oras.client

host = sys.argv[1]
client = oras.client.OrasClient(insecure=True)

def push(tag, path):
    reply = client.push(target=f'{host}/files:{tag}', files=[path], quiet=True)
    return f'oci://{host}/files@' + reply.headers['Docker-Content-Digest']

images = json.load(open('v2/images.json'))
location = images['payload']['images']['Server']['x86_64'][1]['location']
location['url'] = push('image', 'source/compose/' + location['local_path'])
json.dump(images, open('v2/images.json', 'w'))

info = json.load(open('v2/composeinfo.json'))
for location in info['payload']['variants']['Server']['paths']['source_repository'].values():
    location['url'] = push('sources', 'source/compose/Server/source/tree')
json.dump(info, open('v2/composeinfo.json', 'w'))

metadata = ['v2/' + name for name in os.listdir('v2')]
client.push(target=f'{host}/compose:1', files=metadata, quiet=True)
";

fn start_registry(sandbox: &Sandbox) -> Daemon {
    Daemon::registry(&sandbox.path("storage"), None, None)
}

fn collect_garbage(sandbox: &Sandbox) {
    let storage = json!({"filesystem": {"rootdirectory": sandbox.path("storage")}});
    sandbox.write(
        "gc.yml",
        json!({"version": "0.1", "storage": storage}).to_string(),
    );
    run_peer(
        sandbox,
        "docker-registry garbage-collect --delete-untagged gc.yml",
        &[],
    );
}

#[test]
fn a_compose_with_attachments_survives_garbage_collection_and_dnf_installs_from_it() {
    let sandbox = published_source();
    let registry = start_registry(&sandbox);
    let flags = flags_for(&registry.address());
    sandbox.passes(format!("productmd publish source --to {REFERENCE} {flags}"));

    sandbox.write("Cloud-1.0.qcow2", "a cloud image\n");
    let mut image = NewImage::new(sandbox.path("Cloud-1.0.qcow2"), "Server", "x86_64");
    image.subvariant = Some("Cloud".to_owned());
    let published = open_published(&registry.address());
    let now = Timestamp::now();
    published.expect(vec!["cloud-1".to_owned()], now).unwrap();
    published.attach_image(&image).unwrap();
    published
        .report("cloud-1", Progress::Complete, now, |_| {})
        .unwrap();

    collect_garbage(&sandbox);

    assert_whole(&sandbox, &registry.address());
    assert_dnf_installs(&sandbox);
}

#[test]
fn publishing_again_protects_or_mends_a_compose_of_the_last_release() {
    for was_collected in [false, true] {
        let sandbox = published_source();
        let registry = start_registry(&sandbox);
        let flags = flags_for(&registry.address());
        load_fixture(&registry.address(), Manifests::All);
        if was_collected {
            collect_garbage(&sandbox);
            sandbox.fails(
                format!("productmd verify {REFERENCE} {flags}"),
                "no such manifest",
            );
        }

        sandbox.passes(format!("productmd publish source --to {REFERENCE} {flags}"));
        collect_garbage(&sandbox);

        assert_whole(&sandbox, &registry.address());
    }
}

#[test]
fn skopeo_reads_a_published_image() {
    let sandbox = Sandbox::new().with_unlisted_files();
    let registry = start_registry(&sandbox);
    let reference = format!("oci://{}/demo/compose:1.0", registry.address());
    sandbox.passes(format!(
        "productmd publish source --to {reference} --plain-http"
    ));

    let upgrade = format!("productmd upgrade {reference} --output v2");
    sandbox.fails(&upgrade, "plain HTTP");
    sandbox.passes(format!("{upgrade} --plain-http"));
    let images = sandbox.json("v2/images.json");
    let location = &images["payload"]["images"]["Server"]["x86_64"][1]["location"];
    let url = location["url"]
        .as_str()
        .unwrap()
        .replace("oci://", "docker://");

    run_peer(
        &sandbox,
        "skopeo --insecure-policy copy --src-tls-verify=false",
        &[&url, "dir:copy"],
    );

    let blob = location["checksum"]
        .as_str()
        .unwrap()
        .replace("sha256:", "copy/");
    assert_eq!(sandbox.bytes(blob), sandbox.bytes(source(DVD)));
}

#[test]
fn what_oras_pushes_is_localized() {
    let sandbox = Sandbox::new();
    let registry = start_registry(&sandbox);
    let nginx = Daemon::nginx(&sandbox.path(""), None);
    sandbox.upgrade(&nginx.url("source/compose"));
    run_peer(
        &sandbox,
        "python3 -c",
        &[PUSH_WITH_ORAS, &registry.address()],
    );

    let reference = format!("oci://{}/compose:1", registry.address());
    sandbox.passes(format!(
        "productmd localize {reference} --output out --plain-http"
    ));

    sandbox.assert_copy("out");
    assert!(!nginx.log().contains("dvd.iso"));
    assert!(!nginx.log().contains("source/tree/repodata"));
}

#[test]
fn tls_and_a_password_that_skopeo_saved() {
    let sandbox = Sandbox::new();
    write_certificates(&sandbox);
    run_peer(
        &sandbox,
        "htpasswd -Bbc passwords builder",
        &["open sesame"],
    );
    let registry = Daemon::registry(
        &sandbox.path("storage"),
        Some(Identity::of(&sandbox, "server").tls()),
        Some(&sandbox.path("passwords")),
    );
    let reference = format!("oci://{}/demo:1.0", registry.address());
    let publish = format!("productmd publish --input source --to {reference} --cacert ca.pem");
    sandbox.fails(&publish, "401");

    let login =
        "skopeo login --tls-verify=false --authfile=.config/containers/auth.json -u builder";
    run_peer(&sandbox, login, &["-p", "open sesame", &registry.address()]);

    sandbox.passes(&publish);
    sandbox.passes(format!(
        "productmd localize {reference} --output out --cacert ca.pem"
    ));
    sandbox.assert_copy("out");
}

#[test]
fn certificates_for_one_registry_come_from_certs_d() {
    let sandbox = Sandbox::new();
    write_certificates(&sandbox);
    let identity = Identity::of(&sandbox, "server");
    let authority = sandbox.path("ca.pem");
    let mut tls = identity.tls();
    tls.client_authority = Some(&authority);
    let registry = Daemon::registry(&sandbox.path("storage"), Some(tls), None);
    let publish = format!(
        "productmd publish source --to {}/demo:1",
        registry.address()
    );
    sandbox.fails(&publish, "--cacert");

    let folder = format!(".config/containers/certs.d/{}", registry.address());
    for (from, to) in [
        ("ca.pem", "ca.crt"),
        ("client.pem", "me.cert"),
        ("client.key", "me.key"),
    ] {
        sandbox.write(format!("{folder}/{to}"), sandbox.bytes(from));
    }

    sandbox.passes(&publish);
}

#[test]
fn a_large_image_passes_a_proxy_that_limits_requests_to_1_mib() {
    let sandbox = Sandbox::new();
    sandbox.replace_dvd(&vec![7; 9 << 20]);
    let registry = start_registry(&sandbox);
    let proxy = Daemon::nginx_proxy(&registry.address());
    let reference = format!("oci://{}/demo:1", proxy.address());

    sandbox.passes(format!(
        "productmd publish source --to {reference} --plain-http"
    ));

    sandbox.passes(format!("productmd verify {reference} --plain-http"));
    assert!(proxy.log().contains("413"));
}

#[test]
fn skopeo_mirrors_a_repository_whose_indexes_form_a_chain() {
    let sandbox = Sandbox::new();
    let origin = start_registry(&sandbox);
    let mirror = Daemon::registry(&sandbox.path("mirror"), None, None);
    let repository = format!("{}/demo", origin.address());
    let flags = "--plain-http --max-layers 3";
    sandbox.passes(format!(
        "productmd publish source --to {repository}:1 {flags}"
    ));

    let sync = "skopeo --insecure-policy sync --all --src docker --dest docker \
                --src-tls-verify=false --dest-tls-verify=false";
    run_peer(&sandbox, sync, &[&repository, &mirror.address()]);
    drop(origin);

    let input = format!("oci://{}/demo:1", mirror.address());
    sandbox.passes(format!(
        "productmd localize {input} --output out --plain-http"
    ));
    sandbox.assert_copy("out");
}
