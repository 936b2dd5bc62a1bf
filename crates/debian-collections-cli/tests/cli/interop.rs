//! Real apt and dpkg against what the program publishes.

use test_server::Daemon;

use crate::*;

const PUBLISH: &str = "publish debian@a -o www --sign-key keys/test-secret.asc";

/// Builds an upload of `hello` in `in/`, and in `more/` a dependency for each compression.
fn build_packages(scene: &Scene) {
    scene.build_source(
        "in",
        "hello",
        "1:2.0-1",
        "sid",
        "Test <test@example.com>",
        "",
    );
    let fields = "Source: hello (1:2.0-1)\nDepends: one, two, three\n";
    scene.build_deb("in", "hello", "1:2.0-1+b1", "xz", fields);
    let write_changes = "cd in/hello; echo \"$(cd ..; ls *.deb) misc optional\" > debian/files; \
                         dpkg-genchanges -O../up.changes";
    scene.shell(write_changes).passes();

    for (name, compression) in [("one", "gzip"), ("two", "zstd"), ("three", "none")] {
        scene.build_deb("more", name, "1", compression, "");
    }
}

fn configure_apt(scene: &Scene, url: &str) {
    let key = scene.path("keys/test-public.asc");
    let mut sources = String::new();
    for (suite, component) in [("sid", "main"), ("extra", "contrib")] {
        sources += &format!(
            "Types: deb deb-src\nURIs: {url}\nSuites: {suite}\nComponents: {component}\n\
             Signed-By: {}\n\n",
            key.display()
        );
    }
    scene.write("etc/test.sources", sources);
    scene.update_apt();
}

#[test]
fn apt_updates_installs_and_fetches_source_from_a_signed_archive() {
    let scene = scene_with(&["sid@s", "extra@s", "debian@a"]);
    build_packages(&scene);
    run(&scene, "add debian@a sid@s extra@s").passes();
    run(&scene, "add sid@s in/up.changes").passes();
    run(&scene, "add extra@s more --component contrib").passes();
    run(&scene, PUBLISH).passes();
    let nginx = Daemon::nginx(&scene.path("www"), None);
    configure_apt(&scene, &nginx.url(""));

    scene
        .shell("apt-get install -y hello; mkdir source; cd source; apt-get source hello")
        .passes();

    assert_eq!(scene.text("apt/usr/share/hello/version"), "1:2.0-1+b1");
    assert_eq!(scene.text("source/hello-2.0/README"), "hello\n");
    assert!(
        nginx
            .log()
            .contains("200 /dists/sid/main/binary-amd64/by-hash/SHA256/")
    );

    // A second publication within the same second must reach apt too.
    scene.build_deb("next", "one", "2", "xz", "");
    run(&scene, "add extra@s next --component contrib").passes();
    run(&scene, PUBLISH).passes();
    scene
        .shell("apt-get update --error-on=any; apt-get upgrade -y")
        .passes();
    assert_eq!(scene.text("apt/usr/share/one/version"), "2");
}

#[test]
fn gpgv_accepts_either_key_of_a_file_and_of_the_agent() {
    let scene = scene_with(&["sid@s"]);
    let program = env!("CARGO_BIN_EXE_deb-collections");
    let script = format!(
        "mkdir -p -m 700 gnupg
        trap 'gpgconf --kill gpg-agent' EXIT
        for name in old new; do
            gpg -q --batch --passphrase= --quick-gen-key $name@example.com ed25519 sign
            gpg --export $name@example.com > $name.gpg
        done
        gpg --export-secret-keys > both.key
        for key in both.key gpg:old@example.com,new@example.com; do
            rm -rf out; {program} --store db publish sid -o out --sign-key $key
            for name in old new; do
                gpgv --status-fd 1 --keyring ./$name.gpg out/dists/sid/InRelease || true
            done
        done"
    );

    // gpgv fails for the signature whose key it lacks, so its status lines are counted.
    let verified = scene.shell(&script).passes();

    assert_eq!(verified.stdout.matches("GOODSIG").count(), 4);
}
