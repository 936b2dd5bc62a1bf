//! `mos status`.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use test_server::{Reply, Server};

use crate::*;

const PAGE: &str = "r/public/status/mos7.0.html";

/// A rebuild of a failing source, an older and a newer version, and a removed package.
const DPKG_STATUS: &str = "\
Package: libvirt0\nVersion: 2+b1\nSource: libvirt (2)\n
Package: old\nVersion: 1\n
Package: fixed\nVersion: 3\n
Package: gone\nVersion: 2\nStatus: deinstall ok config-files\n";

fn status(scene: &Scene, line: &str) -> Run {
    scene.run(&format!("status --root r {line}"))
}

#[test]
fn markup_stays_text_on_the_page() {
    let scene = scene();
    let script = "--note <script>alert(1)</script> --url javascript:alert(1)";
    status(
        &scene,
        &format!("record 7.0 <b>x 1 --result failed {script}"),
    )
    .passes();
    status(
        &scene,
        "record 7.0 y 1 --result passed --url https://example.com/\"><i>",
    )
    .passes();

    let page = scene.text(PAGE);
    for markup in ["<b>", "<script", "<i>", "href=\"javascript"] {
        assert!(!page.contains(markup), "{page}");
    }
    assert!(page.contains("<code>&lt;b&gt;x</code>"));
    assert!(page.contains("One package fails"));
    let report = status(&scene, "show 7.0 --format json").report("mos-status");
    assert_eq!(report["results"][0]["package"], "<b>x");

    status(&scene, "forget 7.0 <b>x").passes();
    assert!(scene.text(PAGE).contains("No package is known to fail"));
}

#[test]
fn a_malformed_version_and_a_mistyped_root_are_refused() {
    let scene = scene();

    status(&scene, "record 7.0 x 1&2 --result failed").ends(1, "found \"1&2\"");
    scene
        .run("status --root typo show 7.0")
        .ends(1, "no releases in typo");
}

#[test]
fn hooks_take_only_the_plain_full_url_of_the_json() {
    let scene = scene();

    status(&scene, "hooks status/mos7.0.json").ends(1, "the status's .json");
    status(&scene, "hooks https://example.com/mos7.0.html").ends(1, "the status's .json");
    status(&scene, "hooks http://example.com/';reboot;'").ends(1, "a hook cannot hold");
}

#[test]
fn a_machine_is_warned_of_its_own_packages_even_when_the_page_is_out_of_reach() {
    let scene = scene();
    scene.write("dpkg", DPKG_STATUS);
    for package in ["libvirt", "old", "fixed", "gone", "absent"] {
        status(&scene, &format!("record 7.0 {package} 2 --result failed")).passes();
    }

    let is_stalling = Arc::new(AtomicBool::new(false));
    let server = Server::start({
        let root = scene.path("r/public");
        let is_stalling = Arc::clone(&is_stalling);
        move |request| {
            let reply = Reply::from_folder(request, &root);
            if is_stalling.load(Ordering::Relaxed) {
                reply.stall_after(1)
            } else {
                reply
            }
        }
    });
    let url = server.url("status/mos7.0.json");
    let check = format!("status check {url} --dpkg-status dpkg --cache cache");
    let expected = "mos7.0: libvirt0 2+b1 is installed, and fails the system test\n\
        mos7.0: old 1 is installed; do not upgrade to 2, which fails the system test\n";

    let fresh = scene.run(&format!("{check} --timeout 20s")).ends(1, "");
    assert_eq!(fresh.stdout, expected);

    is_stalling.store(true, Ordering::Relaxed);
    assert_eq!(scene.run(&check).stdout, expected);

    // After that timeout, the server is left alone for a while.
    let request_count = server.requests().len();
    let cached = scene
        .run(&format!("{check} --format json"))
        .report("mos-status-warnings");
    assert_eq!(cached.as_array().unwrap().len(), 2);
    assert_eq!(server.requests().len(), request_count);
}
