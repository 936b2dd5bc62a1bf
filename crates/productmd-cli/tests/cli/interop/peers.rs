use test_server::{Daemon, Tls};

use super::*;

const LOAD_WITH_PYTHON: &str = "
import glob, importlib.metadata, productmd.compose, productmd.extra_files, productmd.treeinfo
assert importlib.metadata.version('productmd') == '1.51'
compose = productmd.compose.Compose('out')
productmd.extra_files.ExtraFiles().load('out/compose/metadata/extra_files.json')
print(compose.info.compose.id, len(compose.rpms.rpms), len(compose.images.images), len(compose.modules.modules))
for path in sorted(glob.glob('out/compose/*/*/os/.treeinfo')):
    tree = productmd.treeinfo.TreeInfo()
    tree.load(path)
    print(tree.tree.arch, tree.stage2.mainimage, len(tree.checksums.checksums))
";

#[test]
fn python_loads_what_is_written() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd localize source --output out")
        .passes();
    let printed = program(&sandbox, "python3", &["-c", LOAD_WITH_PYTHON])
        .passes()
        .stdout;
    assert_eq!(
        printed,
        "Demo-1.0-20260101.0 2 1 1\naarch64 None 0\nx86_64 images/install.img 3\n"
    );
    let sandbox = sandbox.with_treeinfo("");
    std::fs::remove_dir_all(sandbox.path("out")).unwrap();
    sandbox
        .run("productmd localize source --output out --variant Server-HA")
        .passes();
    let printed = program(&sandbox, "python3", &["-c", LOAD_WITH_PYTHON])
        .passes()
        .stdout;
    assert_eq!(
        printed,
        "Demo-1.0-20260101.0 1 0 0\nx86_64 images/install.img 3\n"
    );
}

#[test]
fn dnf_installs_from_a_tree_that_came_through_nginx() {
    for (compression, checksum) in [("gz", "sha256"), ("xz", "sha512"), ("bz2", "sha384")] {
        let sandbox = Sandbox::new();
        let tree = format!("source/compose/{OS}");
        let index = [
            "--general-compress-type",
            compression,
            "--checksum",
            checksum,
            "-x",
            "addons/*",
            &tree,
        ];
        program(&sandbox, "createrepo_c", &index).passes();
        let nginx = Daemon::nginx(&sandbox.path(""), None);
        sandbox
            .run(&format!(
                "productmd localize {} --output out",
                nginx.url("source")
            ))
            .passes();
        sandbox.assert_copy("out");
        let (root, repository) = (
            sandbox.path("root"),
            format!("demo,{}", text(&sandbox.path(&format!("out/compose/{OS}")))),
        );
        let options = [
            "-y",
            "--noplugins",
            "--releasever=1",
            "--nogpgcheck",
            "--forcearch=x86_64",
            "--repo=demo",
            "--installroot",
            text(&root),
        ];
        program(
            &sandbox,
            "dnf",
            &[
                &options[..],
                &["--repofrompath", &repository, "install", "demo-hello"],
            ]
            .concat(),
        )
        .passes();
        assert_eq!(
            sandbox.text("root/usr/share/demo/demo-data.txt"),
            "demo-data\n"
        );
    }
}

#[test]
fn https_needs_trust_and_speaks_http_2() {
    // The second server shows the authority's own certificate, as one from `openssl req -x509` does.
    for name in ["server", "ca"] {
        let sandbox = Sandbox::new();
        write_certificates(&sandbox);
        let [certificate, key] =
            ["pem", "key"].map(|suffix| sandbox.path(&format!("{name}.{suffix}")));
        let nginx = Daemon::nginx(
            &sandbox.path(""),
            Some(Tls {
                certificate: &certificate,
                key: &key,
                client_authority: None,
            }),
        );
        let localize = format!("productmd localize {} --output out", nginx.url("source"));
        sandbox.run(&localize).ends(1, "UnknownIssuer");
        sandbox
            .run(&format!("{localize} --cacert ca.pem").replace("127.0.0.1", "localhost"))
            .ends(1, "not valid for name");
        sandbox.run(&format!("{localize} --cacert ca.pem")).passes();
        sandbox
            .run(&format!("SSL_CERT_FILE=ca.pem {localize}"))
            .passes();
        sandbox.assert_copy("out");
        assert!(nginx.log().contains("HTTP/2.0 200"));
    }
}

#[test]
fn a_client_certificate_is_shown() {
    let sandbox = Sandbox::new();
    write_certificates(&sandbox);
    let [certificate, key, authority] =
        ["server.pem", "server.key", "ca.pem"].map(|name| sandbox.path(name));
    let nginx = Daemon::nginx(
        &sandbox.path(""),
        Some(Tls {
            certificate: &certificate,
            key: &key,
            client_authority: Some(&authority),
        }),
    );
    let localize = format!(
        "productmd localize {} --output out --cacert ca.pem",
        nginx.url("source")
    );
    sandbox.run(&localize).ends(1, "400");
    sandbox
        .run(&format!("{localize} --cert client.pem --key client.key"))
        .passes();
    sandbox.assert_copy("out");
}
