//! apt and dnf use the mirrors with the files of `client-config`.

use serde_json::json;
use test_server::{Daemon, Tls};

use crate::scene::{DEMO_RPMS, SIGN, Scene, with};

/// Indexes `base/pool` with apt-ftparchive, and signs it with the subkey of a new RSA key.
/// `base.gpg` is that key, and `both.gpg` also has the test key.
const PUBLISH_BASE: &str = "
    mkdir -m700 gnupg
    alias gpg='gpg --batch --pinentry-mode loopback --passphrase='
    gpg --quick-gen-key base rsa2048 cert
    gpg --quick-add-key $(gpg -k --with-colons | awk -F: '/^fpr/{print $10}') rsa2048 sign
    gpg --export > base.gpg
    gpg --import keys/test-public.asc
    gpg --export > both.gpg

    cd base
    mkdir -p dists/s/main/binary-amd64
    apt-ftparchive packages pool > dists/s/main/binary-amd64/Packages
    cd dists/s
    xz -k main/*/Packages
    apt-ftparchive -o APT::FTPArchive::Release::Suite=s -o APT::FTPArchive::Release::Components=main \\
        release . > ../Release
    mv ../Release .
    gpg -u base --clearsign -o InRelease Release
    gpgconf --kill all";

#[test]
fn apt_takes_signed_mirrors_and_chooses_by_priority() {
    let scene = Scene::new();
    scene.build_deb("base/pool", "app", "1", "xz", "Depends: lib\n");
    scene.build_deb("base/pool", "lib", "2", "zstd", "");
    scene.build_deb("base/pool", "spare", "1", "none", "");
    scene.shell(PUBLISH_BASE).passes();
    scene.build_deb("ours", "lib", "1", "gzip", "");
    scene.run(&format!("create ours {SIGN}")).passes();

    let nginx = Daemon::nginx(scene.root(), None);
    let base = json!({
        "name": "base", "type": "deb", "uri": nginx.url("base"), "suite": "s", "section": "main",
        "signed_by": "base.gpg", "priority": 100,
    });
    let ours = json!({
        "name": "ours", "type": "deb", "uri": nginx.url("ours"),
        "signed_by": "keys/test-public.asc", "priority": 900,
    });
    scene.set_repositories(&[base.clone(), ours]);
    scene.set_requirements(json!(["app"]));

    scene.run("clone -r r.yaml -d whole").passes();
    scene
        .run(&format!("clone -r r.yaml -d part -R R.yaml {SIGN}"))
        .passes();

    for folder in ["whole", "part"] {
        let target = format!("-d {folder} --base-url {}", nginx.url(folder));
        scene
            .run(&format!(
                "client-config -r r.yaml {target} --keyring both.gpg -o etc"
            ))
            .passes();
        scene.update_apt();
        scene
            .shell("apt-get install -y --download-only app")
            .passes();

        let downloaded = scene.shell("cd apt/var/cache/apt/archives; echo *.deb");
        assert_eq!(
            downloaded.stdout, "app_1_amd64.deb lib_1_amd64.deb\n",
            "{folder}"
        );
    }

    scene.set_repositories(&[with(base, "signed_by", "keys/test-public.asc")]);
    scene
        .run("packages -r r.yaml")
        .ends(1, "is not in the keyring");
}

#[test]
fn apt_upgrades_from_a_repository_that_states_no_priority() {
    let scene = Scene::new();
    scene.build_deb("ours", "inhouse", "1", "gzip", "");
    scene.run("create ours").passes();
    let ours = json!({"name": "ours", "type": "deb", "uri": "ours", "priority": 1000});
    scene.set_repositories(&[scene.apt("distribution", &["tool 2"]), ours]);

    scene.run("client-config -r r.yaml -o etc").passes();
    scene.update_apt();
    let installed =
        "Package: tool\nStatus: install ok installed\nVersion: 1\nArchitecture: amd64\n";
    scene.write("apt/var/lib/dpkg/status", installed);

    let upgrade = scene.shell("apt-get -s dist-upgrade").passes();
    assert!(upgrade.stdout.contains("Inst tool [1] (2"), "{upgrade:?}");
}

#[test]
fn dnf_installs_from_signed_mirrors() {
    let scene = Scene::new();
    scene
        .shell(&format!("cp -r {DEMO_RPMS}/Packages made"))
        .passes();
    scene.run(&format!("create made {SIGN}")).passes();
    scene.set_requirements(json!(["demo-hello"]));

    // dnf finds a key whose path has the characters that it splits lists at.
    let keyring = "keys/our key,1.asc";
    scene.write(keyring, scene.text("keys/test-public.asc"));

    let signed_subset = format!(" -R R.yaml {SIGN}");
    for (folder, uri, flags) in [("whole", "made", ""), ("part", DEMO_RPMS, &signed_subset)] {
        scene
            .set_repositories(&[json!({"name": "demo", "type": "rpm", "uri": uri, "priority": 5})]);
        scene
            .run(&format!("clone -r r.yaml -d {folder}{flags}"))
            .passes();
        let mut configure = scene.command(&format!("client-config -r r.yaml -d {folder} -o etc"));
        test_server::Run::of(configure.args(["--keyring", keyring])).passes();

        let root = format!("root-{folder}");
        scene.dnf(&root, "install demo-hello").passes();

        assert_eq!(
            scene.text(&format!("{root}/usr/share/demo/demo-data.txt")),
            "demo-data\n"
        );
    }
}

#[test]
fn dnf_chooses_by_priority_and_a_subset_has_the_sources() {
    let scene = Scene::new();
    scene.build_rpm("base", "app", "1-1", "Requires: lib", "");
    scene.build_rpm("base", "lib", "2-1", "", "");
    scene.build_rpm("base", "spare", "1-1", "", "");
    scene.build_rpm("ours", "lib", "1-1", "", "");
    scene
        .shell("createrepo_c -q base; createrepo_c -q ours")
        .passes();
    scene.set_repositories(&[
        json!({"name": "base", "type": "rpm", "uri": "base", "priority": 50}),
        json!({"name": "ours", "type": "rpm", "uri": "ours", "priority": 5}),
    ]);
    scene.set_requirements(json!(["app"]));

    scene.run("clone -r r.yaml -d whole").passes();
    scene
        .run("clone -r r.yaml -d part -R R.yaml --sources")
        .passes();

    for folder in ["whole", "part"] {
        scene
            .run(&format!("client-config -r r.yaml -d {folder} -o etc"))
            .passes();
        let root = format!("root-{folder}");
        scene.dnf(&root, "install app").passes();

        assert_eq!(scene.text(&format!("{root}/usr/share/lib/version")), "1-1");
    }
    let sources = scene.shell("echo part/*/*.src.rpm");
    assert_eq!(
        sources.stdout,
        "part/base/app-1-1.src.rpm part/ours/lib-1-1.src.rpm\n"
    );
}

#[test]
fn dnf_checks_the_packages_by_upstreams_key_and_a_subset_by_ours() {
    let scene = Scene::new();
    scene.build_rpm("up", "app", "1-1", "", "");
    let sign = "
        mkdir -m700 gnupg
        gpg --batch --passphrase= --quick-gen-key vendor rsa2048 sign
        gpg --armor --export > vendor.asc
        rpmsign --addsign -D '_gpg_name vendor' -D \"__gpg $(command -v gpg)\" up/*.noarch.rpm
        gpgconf --kill all
        createrepo_c -q up";
    scene.shell(sign).passes();
    let root = scene.root().display();
    scene.write(
        "up.repo",
        format!("[up]\nbaseurl=file://{root}/up\ngpgkey=file://{root}/vendor.asc\n"),
    );
    scene.set_requirements(json!(["app"]));

    let signed_subset = format!(" -R R.yaml {SIGN}");
    for (folder, flags, checks_repomd) in [("whole", "", false), ("part", &signed_subset, true)] {
        scene
            .run(&format!("clone -r up.repo -d {folder}{flags}"))
            .passes();
        let configure = format!("client-config -r up.repo -d {folder} -o etc");
        scene
            .run(&format!("{configure} --keyring keys/test-public.asc"))
            .passes();

        let written = scene.text("etc/repo-spec.repo");
        assert!(written.contains("\ngpgcheck=1\n"), "{written}");
        assert_eq!(written.contains("repo_gpgcheck=1"), checks_repomd);
        scene.dnf(&format!("root-{folder}"), "install app").passes();
    }
}

#[test]
fn a_repo_file_brings_its_client_certificate() {
    let scene = Scene::new();
    scene.yum("up", &["app 1"]);
    let make_certificate = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
        -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE \
        -keyout key.pem -out cert.pem";
    scene.shell(make_certificate).passes();
    let certificate = scene.path("cert.pem");
    let tls = Tls {
        certificate: &certificate,
        key: &scene.path("key.pem"),
        client_authority: Some(&certificate),
    };
    let nginx = Daemon::nginx(scene.root(), Some(tls));
    let without = format!("[up]\nbaseurl={}\nsslcacert=cert.pem\n", nginx.url("up"));
    scene.write(
        "with.repo",
        format!("{without}sslclientcert=cert.pem\nsslclientkey=key.pem\n"),
    );
    scene.write("without.repo", without);

    scene.run("clone -r without.repo -d out").ends(1, "400");
    scene.run("clone -r with.repo -d out").passes();

    assert_eq!(scene.packages_below("out"), ["up/app-1.rpm"]);
}
