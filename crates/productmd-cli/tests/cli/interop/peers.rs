//! Python's productmd, createrepo_c, dnf, GnuPG and nginx.

use test_server::{Daemon, Tls};

use super::tools::{Identity, assert_dnf_installs, run_peer, write_certificates};
use crate::sandbox::{OS, REPOMD, Sandbox, repository, source};

const LOAD_WITH_PYTHON: &str = "
import glob, importlib.metadata
import productmd.compose, productmd.extra_files, productmd.treeinfo

assert importlib.metadata.version('productmd') == '1.51'
compose = productmd.compose.Compose('out')
productmd.extra_files.ExtraFiles().load('out/compose/metadata/extra_files.json')
counts = len(compose.rpms.rpms), len(compose.images.images), len(compose.modules.modules)
print(compose.info.compose.id, *counts)

for path in sorted(glob.glob('out/compose/*/*/os/.treeinfo')):
    tree = productmd.treeinfo.TreeInfo()
    tree.load(path)
    print(tree.tree.arch, tree.stage2.mainimage, len(tree.checksums.checksums))
";

#[test]
fn python_loads_a_copy_with_generated_treeinfos() {
    let sandbox = Sandbox::new();
    sandbox.passes("productmd localize source --output out");

    let printed = run_peer(&sandbox, "python3 -c", &[LOAD_WITH_PYTHON]).stdout;

    assert_eq!(
        printed,
        "Demo-1.0-20260101.0 2 1 1\naarch64 None 0\nx86_64 images/install.img 3\n"
    );
}

#[test]
fn python_loads_a_filtered_copy() {
    let sandbox = Sandbox::new().with_treeinfo("");
    sandbox.passes("productmd localize source --output out --variant Server-HA");

    let printed = run_peer(&sandbox, "python3 -c", &[LOAD_WITH_PYTHON]).stdout;

    assert_eq!(
        printed,
        "Demo-1.0-20260101.0 1 0 0\nx86_64 images/install.img 3\n"
    );
}

#[test]
fn dnf_installs_from_a_compose_that_came_through_nginx() {
    for (compression, checksum) in [("gz", "sha256"), ("xz", "sha512"), ("bz2", "sha384")] {
        let sandbox = Sandbox::new();
        let options = format!("--general-compress-type {compression} --checksum {checksum}");
        run_peer(
            &sandbox,
            &format!("createrepo_c {options} -x addons/*"),
            &[&source(OS)],
        );
        sandbox.write("source/STATUS", "FINISHED\n");
        let nginx = Daemon::nginx(&sandbox.path(""), None);

        sandbox.passes(format!(
            "productmd localize {} --output out",
            nginx.url("source")
        ));

        sandbox.assert_copy("out");
        assert_dnf_installs(&sandbox);
    }
}

#[test]
fn a_signature_by_gnupg_is_matched_to_its_repomd() {
    let sandbox = Sandbox::new();
    let gpg = "gpg --batch --yes --quiet --homedir gnupg";
    let key = repository("fixtures/keys/test-secret.asc");
    sandbox.write("gnupg/gpg.conf", "");
    run_peer(
        &sandbox,
        &format!("{gpg} --import"),
        &[key.to_str().unwrap()],
    );
    let repomd = source(REPOMD);

    for mode in ["--armor", "--armor --textmode", "--no-armor"] {
        let sign = format!("{gpg} --detach-sign {mode} --output {repomd}.asc {repomd}");
        run_peer(&sandbox, &sign, &[]);
        sandbox.passes("productmd verify source");

        sandbox.write(&repomd, sandbox.text(&repomd) + "<!-- changed -->\n");
        sandbox.fails("productmd verify source", "it is not the signature");
    }
    run_peer(&sandbox, "gpgconf --homedir gnupg --kill gpg-agent", &[]);
}

#[test]
fn https_needs_trust_and_speaks_http_2() {
    // The second server shows the authority's own certificate, like one from `openssl req -x509`.
    for name in ["server", "ca"] {
        let sandbox = Sandbox::new();
        write_certificates(&sandbox);
        let nginx = Daemon::nginx(&sandbox.path(""), Some(Identity::of(&sandbox, name).tls()));
        let localize = format!("productmd localize {} --output out", nginx.url("source"));
        let trusting = format!("{localize} --cacert ca.pem");

        sandbox.fails(&localize, "UnknownIssuer");
        sandbox.fails(
            trusting.replace("127.0.0.1", "localhost"),
            "not valid for name",
        );

        sandbox.passes(&trusting);
        sandbox.passes(format!("SSL_CERT_FILE=ca.pem {localize}"));
        sandbox.assert_copy("out");
        assert!(nginx.log().contains("HTTP/2.0 200"));
    }
}

#[test]
fn a_client_certificate_is_shown() {
    let sandbox = Sandbox::new();
    write_certificates(&sandbox);
    let server = Identity::of(&sandbox, "server");
    let authority = Identity::of(&sandbox, "ca");
    let tls = Tls {
        client_authority: Some(&authority.certificate),
        ..server.tls()
    };
    let nginx = Daemon::nginx(&sandbox.path(""), Some(tls));
    let localize = format!(
        "productmd localize {} --output out --cacert ca.pem",
        nginx.url("source")
    );

    sandbox.fails(&localize, "400");

    sandbox.passes(format!("{localize} --cert client.pem --key client.key"));
    sandbox.assert_copy("out");
}
