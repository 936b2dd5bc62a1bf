use test_server::{Daemon, Tls};

use super::*;
use crate::publish::untidy_compose;

const PUSH_WITH_ORAS: &str = "
import json, os, sys, oras.client
client = oras.client.OrasClient(insecure=True)
def push(tag, files):
    return f'oci://{sys.argv[1]}/files@' + client.push(target=f'{sys.argv[1]}/files:{tag}', files=files, quiet=True).headers['Docker-Content-Digest']
def edit(name, change):
    document = json.load(open(f'v2/{name}.json'))
    change(document['payload'])
    json.dump(document, open(f'v2/{name}.json', 'w'))
def image(payload):
    location = payload['images']['Server']['x86_64'][1]['location']
    location['url'] = push('image', ['source/compose/' + location['local_path']])
def repository(payload):
    for location in payload['variants']['Server']['paths']['source_repository'].values():
        location['url'] = push('sources', ['source/compose/Server/source/tree'])
edit('images', image)
edit('composeinfo', repository)
client.push(target=f'{sys.argv[1]}/compose:1', files=['v2/' + name for name in os.listdir('v2')], quiet=True)
";

#[test]
fn a_published_compose_survives_garbage_collection_and_skopeo_reads_it() {
    let sandbox = untidy_compose();
    let registry = Daemon::registry(&sandbox.path("storage"), None, None);
    let reference = format!("{}/demo/compose:1.0", registry.address());
    sandbox
        .run(&format!(
            "productmd publish --input source --to {reference} --plain-http"
        ))
        .passes();
    sandbox.write(
        "gc.yml",
        json!({"version": "0.1", "storage": {"filesystem": {"rootdirectory": sandbox.path("storage")}}}).to_string(),
    );
    program(&sandbox, "docker-registry", &["garbage-collect", "gc.yml"]).passes();
    sandbox
        .run(&format!(
            "productmd localize oci://{reference} --output out"
        ))
        .ends(1, "plain HTTP");
    sandbox
        .run(&format!(
            "productmd localize oci://{reference} --output out --plain-http"
        ))
        .passes();
    sandbox.assert_copy("out");

    sandbox
        .run(&format!(
            "productmd upgrade oci://{reference} --output v2 --plain-http"
        ))
        .passes();
    let location =
        &sandbox.json("v2/images.json")["payload"]["images"]["Server"]["x86_64"][1]["location"];
    let source = location["url"]
        .as_str()
        .unwrap()
        .replace("oci://", "docker://");
    program(
        &sandbox,
        "skopeo",
        &[
            "--insecure-policy",
            "copy",
            "--src-tls-verify=false",
            &source,
            "dir:copy",
        ],
    )
    .passes();
    assert_eq!(
        sandbox.files("copy")[&location["checksum"].as_str().unwrap()[7..]],
        sandbox.files("source/compose")[DVD]
    );
}

#[test]
fn what_oras_pushes_is_localized() {
    let sandbox = Sandbox::new();
    let (registry, nginx) = (
        Daemon::registry(&sandbox.path("storage"), None, None),
        Daemon::nginx(&sandbox.path(""), None),
    );
    sandbox.upgrade(&nginx.url("source/compose"));
    program(
        &sandbox,
        "python3",
        &["-c", PUSH_WITH_ORAS, &registry.address()],
    )
    .passes();
    sandbox
        .run(&format!(
            "productmd localize oci://{}/compose:1 --output out --plain-http",
            registry.address()
        ))
        .passes();
    sandbox.assert_copy("out");
    assert!(!nginx.log().contains(".iso") && !nginx.log().contains("source/tree/repodata"));
}

#[test]
fn tls_and_a_password_that_skopeo_saved() {
    let sandbox = Sandbox::new();
    write_certificates(&sandbox);
    program(
        &sandbox,
        "htpasswd",
        &["-Bbc", "passwords", "builder", "open sesame"],
    )
    .passes();
    let [certificate, key, passwords] =
        ["server.pem", "server.key", "passwords"].map(|name| sandbox.path(name));
    let registry = Daemon::registry(
        &sandbox.path("storage"),
        Some(Tls {
            certificate: &certificate,
            key: &key,
            client_authority: None,
        }),
        Some(&passwords),
    );
    let reference = format!("oci://{}/demo:1.0", registry.address());
    let publish = format!("productmd publish --input source --to {reference} --cacert ca.pem");
    sandbox.run(&publish).ends(1, "401");
    let login = [
        "login",
        "--tls-verify=false",
        "--authfile=.config/containers/auth.json",
        "-u",
        "builder",
        "-p",
        "open sesame",
        &registry.address(),
    ];
    program(&sandbox, "skopeo", &login).passes();
    sandbox.run(&publish).passes();
    sandbox
        .run(&format!(
            "productmd localize {reference} --output out --cacert ca.pem"
        ))
        .passes();
    sandbox.assert_copy("out");
}
