//! Runs the real program on packages that the tests write.

mod audit;
#[cfg(feature = "interop")]
mod interop;
mod json;
mod lint;
mod release;
mod safety;
mod status;
mod upkeep;
mod version;

use artifact_transfer::Client;
use repo_spec::{Input, Repositories};
use test_server::{Run, Scene, deb, tar_of};

const TEAM: &str = "Mirantis OpenStack Team <mos@mirantis.com>";
const HASH: &str = "0123456789abcdef0123456789abcdef01234567";
const SIGN: &str = "--root r --sign-key keys/test-secret.asc";

fn scene() -> Scene {
    Scene::of(env!("CARGO_BIN_EXE_mos"))
}

fn changelog(name: &str, version: &str, release: &str) -> String {
    format!(
        "{name} ({version}) mos{release}; urgency=low\n\n  * Build commit: {HASH}\n\n \
         -- {TEAM}  Thu, 01 Jan 2026 00:00:00 +0000\n"
    )
}

/// Writes a source and a binary package that pass the lint, and returns their folder.
fn write_upload(scene: &Scene, name: &str, version: &str, release: &str) -> String {
    let folder = format!("in/{name}_{version}");
    let changelog = changelog(name, version, release);
    let fields = format!("Maintainer: {TEAM}\n");

    let packaging = tar_of(&[("debian/changelog", changelog.as_bytes())]);
    let packaging_name = format!("{name}_{version}.debian.tar");
    scene.write_dsc(
        &folder,
        &format!("{name} {version}"),
        &fields,
        &[(&packaging_name, &packaging)],
    );

    let control = format!("Package: {name}\nVersion: {version}\nArchitecture: amd64\n{fields}");
    let changelog_path = format!("./usr/share/doc/{name}/changelog.Debian");
    let binary = deb(&control, &[(&changelog_path, changelog.as_bytes())]);
    scene.write(&format!("{folder}/{name}.deb"), binary);
    folder
}

/// Runs `mos release` on the root `r`, with the test key.
fn release(scene: &Scene, line: &str) -> Run {
    scene.run(&format!("release {SIGN} {line}"))
}

/// Returns each finding of a JSON report as its rule, followed by its suggestion if it has one.
fn findings(run: &Run) -> Vec<String> {
    let mut findings = Vec::new();
    for finding in run.report("mos-report")["findings"].as_array().unwrap() {
        let rule = finding["rule"].as_str().unwrap();
        findings.push(match finding["suggestion"].as_str() {
            Some(suggestion) => format!("{rule} {suggestion}"),
            None => rule.to_owned(),
        });
    }
    findings
}

fn client() -> Client {
    Client::new(Default::default()).unwrap()
}

/// Reads the repo-spec file that `mos repos` has written to `repos.yaml`.
fn written_repositories(scene: &Scene) -> Repositories {
    let input = Input::open(scene.path("repos.yaml")).unwrap();
    Repositories::read(&input, &Default::default())
        .unwrap()
        .value
}

#[test]
fn every_command_has_an_example() {
    scene().assert_help_has_examples();
}
