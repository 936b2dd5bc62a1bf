use test_server::Daemon;

use crate::*;

#[test]
fn apt_updates_installs_and_fetches_source_from_a_signed_archive() {
    let scene = scene_with(&["sid@s", "extra@s", "debian@a"]);
    scene.build_source(
        "in",
        "hello",
        "1:2.0-1",
        "sid",
        "Test <test@example.com>",
        "",
    );
    scene.build_deb(
        "in",
        "hello",
        "1:2.0-1+b1",
        "xz",
        "Source: hello (1:2.0-1)\nDepends: one, two, three\n",
    );
    for (name, compression) in [("one", "gzip"), ("two", "zstd"), ("three", "none")] {
        scene.build_deb("more", name, "1", compression, "");
    }
    scene
        .shell("cd in/hello; echo \"$(cd ..; ls *.deb) misc optional\" > debian/files; dpkg-genchanges -O../up.changes")
        .passes();
    let publish = "publish debian@a -o www --sign-key keys/test-secret.asc";
    for line in [
        "add debian@a sid@s extra@s",
        "add sid@s in/up.changes",
        "add extra@s more --component contrib",
        publish,
    ] {
        run(&scene, line).passes();
    }
    let (nginx, key) = (
        Daemon::nginx(&scene.path("www"), None),
        scene.path("keys/test-public.asc"),
    );
    let entry = |suite: &str, component: &str| {
        format!(
            "Types: deb deb-src\nURIs: {}\nSuites: {suite}\nComponents: {component}\nSigned-By: {}\n\n",
            nginx.url(""),
            key.display()
        )
    };
    scene.write(
        "etc/test.sources",
        entry("sid", "main") + &entry("extra", "contrib"),
    );
    scene.update_apt();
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
    for line in ["add extra@s next --component contrib", publish] {
        run(&scene, line).passes();
    }
    scene
        .shell("apt-get update --error-on=any; apt-get upgrade -y")
        .passes();
    assert_eq!(scene.text("apt/usr/share/one/version"), "2");
}
