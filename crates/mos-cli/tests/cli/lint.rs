use std::io::Write;

use crate::*;

#[test]
fn a_new_entry_makes_a_tree_pass() {
    let scene = scene();
    scene.write(
        "t/debian/control",
        format!("# A comment\nSource: ohai\nMaintainer: {TEAM}\n\nPackage: ohai\n"),
    );
    let old = "ohai (6.14.0-2.3ubuntu4) trusty; urgency=low\n\n  * Old.\n\n -- A <a@example.com>  Thu, 01 Jan 2015 00:00:00 +0000\n";
    scene.write("t/debian/changelog", old);
    let expected = [
        "version-format 6.14.0-2.3~u14.04+mos1",
        "version-trademark 6.14.0-2.3~u14.04+mos1",
        "changelog-release",
        "changelog-organization",
        "changelog-commit",
    ];
    assert_eq!(
        findings(&scene.run("lint t --format json").ends(1, "5 error(s)")),
        expected
    );
    scene
        .run("changelog t --release 6.1 --build-commit abc123")
        .ends(1, "a full commit hash");
    for subrevision in 1..3 {
        let entry = scene
            .run(&format!(
                "changelog t --release 6.1 --build-commit {HASH} -m Fix"
            ))
            .passes()
            .stdout;
        assert!(entry.starts_with(&format!(
            "ohai (6.14.0-2.3~u14.04+mos{subrevision}) mos6.1; urgency=low\n\n  * Fix\n"
        )));
        assert_eq!(scene.run("lint t --release 6.1").passes().stdout, "");
    }
    assert!(
        scene
            .text("t/debian/changelog")
            .ends_with(&format!("+0000\n\n{old}"))
    );
    assert_eq!(
        findings(&scene.run("lint t --release 7.0 --backport --format json")),
        ["changelog-release", "backport-origin", "backport-url"]
    );
    let latin = [
        scene.text("t/debian/changelog").as_bytes(),
        b"\nOld Changelog:\nJos\xe9\n",
    ]
    .concat();
    scene.write("t/debian/changelog", &latin);
    let older = format!("changelog t --release 6.1 --build-commit {HASH} --version 1-1~d12+mos1");
    scene
        .run(&older)
        .ends(0, "it is made for d12")
        .ends(0, "it is not above");
    assert!(scene.files_below("t/debian")["changelog"].ends_with(&latin));
}

#[test]
fn the_changelog_is_found_in_every_form_of_a_package() {
    let (scene, version) = (scene(), "1-1~u14.04+mos1");
    let (folder, text, fields) = (
        write_upload(&scene, "x", version, "6.1"),
        changelog("x", version, "6.1"),
        format!("Maintainer: {TEAM}\n"),
    );
    let mut diff = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    write!(
        diff,
        "--- a\n+++ x-1/debian/changelog\n@@ -0,0 +1,5 @@\n+{}\n--- a\n+++ x-1/debian/rules\n",
        text.trim_end().replace('\n', "\n+")
    )
    .unwrap();
    let old = scene.write_dsc(
        "old",
        &format!("x {version}"),
        &fields,
        &[
            ("x_1.orig.tar.gz", b""),
            ("x_1-1.diff.gz", &diff.finish().unwrap()),
        ],
    );
    let native = scene.write_dsc(
        "native",
        &format!("x {version}"),
        &fields,
        &[(
            "x_1.tar",
            &test_server::tar_of(&[("x-1/debian/changelog", text.as_bytes())]),
        )],
    );
    assert_eq!(
        scene
            .run(&format!("lint {folder} {old} {native}"))
            .passes()
            .stdout,
        ""
    );
    let bare = scene.write_deb("bare", &format!("x {version} all"), "Maintainer: <b>&\n");
    assert_eq!(
        findings(&scene.run(&format!("lint {bare} --format json"))),
        ["changelog-missing", "maintainer"]
    );
    let junit = scene
        .run(&format!("lint {bare} {old} --format junit"))
        .ends(1, "")
        .stdout;
    assert!(
        junit.contains("tests=\"2\" failures=\"1\"") && junit.contains("&lt;b&gt;&amp;"),
        "{junit}"
    );
    scene.write("junk.rpm", "junk");
    scene
        .run("lint junk.rpm")
        .ends(1, "junk.rpm: not a readable .rpm");
}
