//! `mos lint` and `mos changelog`.

use std::io::Write;

use flate2::write::GzEncoder;

use crate::*;

const VERSION: &str = "1-1~u14.04+mos1";
const UBUNTU_ENTRY: &str = "ohai (6.14.0-2.3ubuntu4) trusty; urgency=low\n\n  * Old.\n\n \
                            -- A <a@example.com>  Thu, 01 Jan 2015 00:00:00 +0000\n";

/// A source tree in `t` that has the vendor's maintainer, but still Ubuntu's changelog.
fn scene_with_tree() -> Scene {
    let scene = scene();
    let control = format!("# A comment\nSource: ohai\nMaintainer: {TEAM}\n\nPackage: ohai\n");
    scene.write("t/debian/control", control);
    scene.write("t/debian/changelog", UBUNTU_ENTRY);
    scene
}

fn add_entry(scene: &Scene, flags: &str) -> Run {
    scene.run(&format!(
        "changelog t --release 6.1 --build-commit {HASH} {flags}"
    ))
}

#[test]
fn a_tree_with_the_bases_changelog_breaks_five_rules() {
    let scene = scene_with_tree();

    let run = scene.run("lint t --format json").ends(1, "5 error(s)");

    assert_eq!(
        findings(&run),
        [
            "version-format 6.14.0-2.3~u14.04+mos1",
            "version-trademark 6.14.0-2.3~u14.04+mos1",
            "changelog-release",
            "changelog-organization",
            "changelog-commit",
        ]
    );
}

#[test]
fn a_new_entry_makes_a_tree_pass() {
    let scene = scene_with_tree();
    scene
        .run("changelog t --release 6.1 --build-commit abc123")
        .ends(1, "a full commit hash");

    for subrevision in [1, 2] {
        let entry = add_entry(&scene, "-m Fix").passes().stdout;

        let heading = format!("ohai (6.14.0-2.3~u14.04+mos{subrevision}) mos6.1; urgency=low");
        assert!(entry.starts_with(&format!("{heading}\n\n  * Fix\n")));
        assert_eq!(scene.run("lint t --release 6.1").passes().stdout, "");
    }

    let changelog = scene.text("t/debian/changelog");
    assert!(changelog.ends_with(&format!("+0000\n\n{UBUNTU_ENTRY}")));
    let as_backport = scene.run("lint t --release 7.0 --backport --format json");
    assert_eq!(
        findings(&as_backport),
        ["changelog-release", "backport-origin", "backport-url"]
    );
}

#[test]
fn a_doubtful_version_is_written_with_warnings_and_latin_1_keeps_its_bytes() {
    let scene = scene_with_tree();
    add_entry(&scene, "-m Fix").passes();
    let mut latin = scene.text("t/debian/changelog").into_bytes();
    latin.extend(b"\nOld Changelog:\nJos\xe9\n");
    scene.write("t/debian/changelog", &latin);

    add_entry(&scene, "--version 1-1~d12+mos1")
        .ends(0, "it is made for d12")
        .ends(0, "it is not above");

    assert!(scene.files_below("t/debian")["changelog"].ends_with(&latin));
}

/// Writes a source package of format 1.0, whose changelog is in a gzipped diff.
fn write_diff_source(scene: &Scene) -> String {
    let added_lines = changelog("x", VERSION, "6.1")
        .trim_end()
        .replace('\n', "\n+");
    let diff = format!(
        "--- a\n+++ x-1/debian/changelog\n@@ -0,0 +1,5 @@\n+{added_lines}\n\
         --- a\n+++ x-1/debian/rules\n"
    );
    let mut gzip = GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(diff.as_bytes()).unwrap();

    scene.write_dsc(
        "old",
        &format!("x {VERSION}"),
        &format!("Maintainer: {TEAM}\n"),
        &[
            ("x_1.orig.tar.gz", b""),
            ("x_1-1.diff.gz", &gzip.finish().unwrap()),
        ],
    )
}

#[test]
fn the_changelog_is_found_in_every_form_of_a_package() {
    let scene = scene();
    let quilt_and_binary = write_upload(&scene, "x", VERSION, "6.1");
    let with_diff = write_diff_source(&scene);
    let tarball = tar_of(&[(
        "x-1/debian/changelog",
        changelog("x", VERSION, "6.1").as_bytes(),
    )]);
    let fields = format!("Maintainer: {TEAM}\n");
    let native = scene.write_dsc(
        "native",
        &format!("x {VERSION}"),
        &fields,
        &[("x_1.tar", &tarball)],
    );

    let run = scene.run(&format!("lint {quilt_and_binary} {with_diff} {native}"));

    assert_eq!(run.ends(0, "4 package(s)").stdout, "");
}

#[test]
fn junit_has_a_case_for_each_package_and_escapes_their_text() {
    let scene = scene();
    let good = write_diff_source(&scene);
    let bad = scene.write_deb("bare", &format!("x {VERSION} all"), "Maintainer: <b>&\n");

    let json = scene.run(&format!("lint {bad} --format json"));
    let junit = scene
        .run(&format!("lint {bad} {good} --format junit"))
        .ends(1, "2 error(s)")
        .stdout;

    assert_eq!(findings(&json), ["changelog-missing", "maintainer"]);
    assert!(junit.contains("tests=\"2\" failures=\"1\""), "{junit}");
    assert!(junit.contains("&lt;b&gt;&amp;"), "{junit}");
}

#[test]
fn a_file_that_is_no_rpm_is_refused_by_name() {
    let scene = scene();
    scene.write("junk.rpm", "junk");

    scene
        .run("lint junk.rpm")
        .ends(1, "junk.rpm: not a readable .rpm");
}

#[test]
fn under_github_actions_a_finding_is_shown_at_the_line_to_mend() {
    let scene = scene_with_tree();
    let control = "Source: ohai\nMaintainer: A <a@example.com>\n";
    scene.write("t/debian/control", control);

    let mut lint = scene.command("lint");
    lint.current_dir(scene.path("t"))
        .env("GITHUB_ACTIONS", "true");

    Run::of(&mut lint)
        .ends(1, "::error file=debian/control,line=2::")
        .ends(1, "::error file=debian/changelog,line=1::");
}

#[test]
fn strict_makes_an_error_of_a_finding_that_only_warns() {
    let scene = scene();
    let folder = write_upload(&scene, "ohai", "1-1~u12.04+mos1", "6.1");

    scene.run(&format!("lint {folder}")).ends(0, "0 error(s)");
    let strict = scene.run(&format!("lint {folder} --strict"));

    assert!(
        strict
            .ends(1, "0 warning(s)")
            .stdout
            .contains("error [version-distro]")
    );
}
