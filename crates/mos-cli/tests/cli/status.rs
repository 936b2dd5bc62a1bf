use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use test_server::{Reply, Server};

use crate::*;

#[test]
fn markup_stays_text_on_the_page() {
    let scene = scene();
    scene.run("status --root r record 7.0 <b>x 1 --result failed --note <script>alert(1)</script> --url javascript:alert(1)").passes();
    scene
        .run("status --root r record 7.0 y 1 --result passed --url https://example.com/\"><i>")
        .passes();
    let page = scene.text("r/public/status/mos7.0.html");
    assert!(
        ["<b>", "<script", "<i>", "href=\"javascript"]
            .iter()
            .all(|markup| !page.contains(markup)),
        "{page}"
    );
    assert!(page.contains("<code>&lt;b&gt;x</code>") && page.contains("One package fails"));
    assert_eq!(
        scene
            .run("status --root r show 7.0 --format json")
            .report("mos-status")["results"][0]["package"],
        "<b>x"
    );
    scene.run("status --root r forget 7.0 <b>x").passes();
    assert!(
        scene
            .text("r/public/status/mos7.0.html")
            .contains("No package is known to fail")
    );
    scene
        .run("status --root r record 7.0 x 1&2 --result failed")
        .ends(1, "found \"1&2\"");
    scene
        .run("status --root typo show 7.0")
        .ends(1, "no releases in typo");
    for url in ["status/mos7.0.json", "https://example.com/mos7.0.html"] {
        scene
            .run(&format!("status hooks {url}"))
            .ends(1, "the status's .json");
    }
    scene
        .run("status hooks http://example.com/';reboot;'")
        .ends(1, "a hook cannot hold");
}

#[test]
fn a_machine_is_warned_of_its_own_packages_even_when_the_page_is_out_of_reach() {
    let scene = scene();
    for package in ["libvirt 2", "old 2", "fixed 2", "gone 2", "absent 2"] {
        scene
            .run(&format!(
                "status --root r record 7.0 {package} --result failed"
            ))
            .passes();
    }
    let stanza = |name, version, more| format!("Package: {name}\nVersion: {version}\n{more}\n\n");
    let installed = [
        ("libvirt0", "2+b1", "Source: libvirt (2)"),
        ("old", "1", ""),
        ("fixed", "3", ""),
        ("gone", "2", "Status: deinstall ok config-files"),
    ];
    scene.write(
        "dpkg",
        installed
            .map(|(name, version, more)| stanza(name, version, more))
            .concat(),
    );
    let (root, stalls) = (scene.path("r/public"), Arc::new(AtomicBool::new(false)));
    let switch = stalls.clone();
    let server = Server::start(move |request| {
        let reply = Reply::from_folder(request, &root);
        if stalls.load(Ordering::Relaxed) {
            reply.stall_after(1)
        } else {
            reply
        }
    });
    let check = format!(
        "status check {} --dpkg-status dpkg --cache cache",
        server.url("status/mos7.0.json")
    );
    let expected = "mos7.0: libvirt0 2+b1 is installed, and fails the system test\n\
        mos7.0: old 1 is installed; do not upgrade to 2, which fails the system test\n";
    assert_eq!(
        scene
            .run(&format!("{check} --timeout 20s"))
            .ends(1, "")
            .stdout,
        expected
    );
    switch.store(true, Ordering::Relaxed);
    assert_eq!(scene.run(&check).stdout, expected);
    let asked = server.requests().len();
    assert_eq!(
        scene
            .run(&format!("{check} --format json"))
            .report("mos-status-warnings")
            .as_array()
            .unwrap()
            .len(),
        2
    );
    assert_eq!(
        server.requests().len(),
        asked,
        "a slow server is left alone for a while"
    );
}
