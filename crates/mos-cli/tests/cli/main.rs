//! Runs the real program on packages that the tests write.

mod audit;
#[cfg(feature = "interop")]
mod interop;
mod lint;
mod release;
mod status;

use serde_json::Value;
use test_server::{Run, Scene, deb};

const TEAM: &str = "Mirantis OpenStack Team <mos@mirantis.com>";
const HASH: &str = "0123456789abcdef0123456789abcdef01234567";
const SIGN: &str = "--root r --sign-key keys/test-secret.asc";

fn scene() -> Scene {
    Scene::of(env!("CARGO_BIN_EXE_mos"))
}

fn changelog(name: &str, version: &str, release: &str) -> String {
    format!(
        "{name} ({version}) mos{release}; urgency=low\n\n  * Build commit: {HASH}\n\n -- {TEAM}  Thu, 01 Jan 2026 00:00:00 +0000\n"
    )
}

/// Writes a source and a binary package that pass the lint, and returns their folder.
fn write_upload(scene: &Scene, name: &str, version: &str, release: &str) -> String {
    let (folder, text) = (
        format!("in/{name}_{version}"),
        changelog(name, version, release),
    );
    let packaging = test_server::tar_of(&[("debian/changelog", text.as_bytes())]);
    let fields = format!("Maintainer: {TEAM}\n");
    scene.write_dsc(
        &folder,
        &format!("{name} {version}"),
        &fields,
        &[(&format!("{name}_{version}.debian.tar"), &packaging)],
    );
    let control = format!("Package: {name}\nVersion: {version}\nArchitecture: amd64\n{fields}");
    scene.write(
        &format!("{folder}/{name}.deb"),
        deb(
            &control,
            &[(
                &format!("./usr/share/doc/{name}/changelog.Debian"),
                text.as_bytes(),
            )],
        ),
    );
    folder
}

fn release(scene: &Scene, line: &str) -> Run {
    scene.run(&format!("release {SIGN} {line}"))
}

/// The rule and the suggestion of each finding.
fn findings(run: &Run) -> Vec<String> {
    let tell = |own: &Value| {
        format!(
            "{} {}",
            own["rule"].as_str().unwrap(),
            own["suggestion"].as_str().unwrap_or_default()
        )
        .trim()
        .to_owned()
    };
    run.report("mos-report")["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(tell)
        .collect()
}

#[test]
fn every_command_has_an_example() {
    scene().assert_help_has_examples();
}

#[test]
fn versions_are_printed_alone() {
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
        ("compare 1.a-1.el7 1.1-1.el7", "<"),
        ("compare 1.a-1 1.1-1", ">"),
    ] {
        assert_eq!(
            scene.run(&format!("version {line}")).passes().stdout,
            format!("{expected}\n")
        );
    }
    assert_eq!(
        scene
            .run("version explain 2:1-1~u14.04+mos2~mos7.0+1 --format json")
            .report("mos-version-parts")["updates"][0]["form"],
        "backport"
    );
    let check = scene
        .run("version check 1-1~u14.04+mos1 --upstream 1-1~cloud0 --previous 1-1~u14.04+mos1 --format json")
        .ends(1, "");
    assert_eq!(
        findings(&check),
        [
            "blocks-upstream 1-1~~u14.04+mos1",
            "release-downgrade 1-1~u14.04+mos2"
        ]
    );
    scene
        .run("version next 1-1")
        .ends(1, "expected a version such as 1.2-3~u14.04+mos1");
    scene
        .run("version new 1 --distro d12 --format junit")
        .ends(2, "only for lint");
    scene.write("policy.yaml", "vendor: acme\ntrademark: [x]");
    assert_eq!(
        scene
            .run("version new 1 --distro d12 --policy policy.yaml")
            .ends(0, "\"trademarks\" meant")
            .stdout,
        "1-0~d12+acme1\n"
    );
}
