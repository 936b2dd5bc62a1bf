//! `mos version`.

use crate::*;

#[test]
fn a_version_is_printed_alone_for_scripts() {
    let scene = scene();

    for (line, expected) in [
        (
            "derive 6.14.0-2.3ubuntu4 --distro u14.04",
            "6.14.0-2.3~u14.04+mos1",
        ),
        ("derive 1.5-3.el7_1 --distro el7", "1.5-3~el7.mos1"),
        ("new 6.1 --distro u14.04", "6.1-0~u14.04+mos1"),
        ("next 1.5-3~el7.mos1", "1.5-3~el7.mos2"),
        ("next 6.1-0~u14.04+mos4 --upstream 7.0", "7.0-0~u14.04+mos1"),
        (
            "update 1-1~u14.04+mos1 --release mos6.1",
            "1-1~u14.04+mos1+mos6.1+1",
        ),
        (
            "backport 1-1~u14.04+mos2 --release 7.0",
            "1-1~u14.04+mos2~mos7.0+1",
        ),
        ("compare 1-1~u14.04+mos1 1-1", "<"),
        // rpm puts a number above a letter, and dpkg below it.
        ("compare 1.a-1.el7 1.1-1.el7", "<"),
        ("compare 1.a-1 1.1-1", ">"),
    ] {
        let run = scene.run(&format!("version {line}")).passes();
        assert_eq!(run.stdout, format!("{expected}\n"));
    }
}

#[test]
fn explain_tells_a_backport_from_an_update() {
    let run = scene().run("version explain 2:1-1~u14.04+mos2~mos7.0+1 --format json");

    assert_eq!(
        run.report("mos-version-parts")["updates"][0]["form"],
        "backport"
    );
}

#[test]
fn check_reports_each_broken_rule_with_the_right_version() {
    let line = "version check 1-1~u14.04+mos1 --upstream 1-1~cloud0 --previous 1-1~u14.04+mos1";

    let run = scene().run(&format!("{line} --format json")).ends(1, "");

    assert_eq!(
        findings(&run),
        [
            "blocks-upstream 1-1~~u14.04+mos1",
            "release-downgrade 1-1~u14.04+mos2"
        ]
    );
}

#[test]
fn wrong_input_is_answered_with_what_would_be_right() {
    let scene = scene();

    scene
        .run("version next 1-1")
        .ends(1, "expected a version such as 1.2-3~u14.04+mos1");
    scene
        .run("version new 1 --distro d12 --format junit")
        .ends(2, "only for lint");
}

#[test]
fn a_policy_file_sets_the_vendor_and_its_typos_are_reported() {
    let scene = scene();
    scene.write("policy.yaml", "vendor: acme\ntrademark: [x]");

    let run = scene
        .run("version new 1 --distro d12 --policy policy.yaml")
        .ends(0, "\"trademarks\" meant");

    assert_eq!(run.stdout, "1-0~d12+acme1\n");
}
