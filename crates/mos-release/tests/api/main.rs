//! Tests the library through its public API, on a copy of the root that release 0.1.0 wrote.
//!
//! That root has the release 1.0 past GA. Its primary repositories have the deb `tool` and the RPM
//! `agent`, and an update of each waits in proposed. The deb `virt` is held back.

mod debug_symbols;
mod errors;
mod records;
mod released;
mod signing;

use std::fs;

use artifact_transfer::{Client, ClientOptions};
use config_input::Input;
use mos_release::{Error, Options, Outcome, Releases, TestOutcome, TestResult};
use mos_versioning::{Policy, ReleaseName};
use openpgp_signing::SigningKey;
use test_server::Scene;

const FIXTURE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../fixtures/released/mos-root"
);
const RELEASED_RPM: &str =
    "r/public/el9/acme1.0/os/x86_64/Packages/agent-1.0-1~el9.acme1.noarch.rpm";
const PROPOSED_RPM: &str =
    "r/public/el9/acme1.0/fasttrack/x86_64/Packages/agent-1.0-1~el9.acme1+acme1.0+1.noarch.rpm";

/// The debug symbols of the update of `agent`.
const DEBUG_RPM: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/data/agent-debuginfo.rpm"
);

/// Creates a scene with a copy of the released root in `r`.
fn released_root() -> Scene {
    let scene = Scene::of("");
    restore(&scene, "");
    scene
}

/// Copies those files of the released root whose path starts with `prefix`, as from a backup.
fn restore(scene: &Scene, prefix: &str) {
    for (path, bytes) in scene.files_below(FIXTURE) {
        if path.starts_with(prefix) {
            scene.write(&format!("r/{path}"), bytes);
        }
    }
}

fn client() -> Client {
    Client::new(ClientOptions::default()).unwrap()
}

fn policy() -> Policy {
    let input = Input::open(format!("{FIXTURE}/policy.yaml")).unwrap();
    Policy::read(&input).unwrap().value
}

fn release(name: &str) -> ReleaseName {
    name.parse().unwrap()
}

fn try_open(scene: &Scene) -> Result<Releases, Error> {
    open_with(scene, policy())
}

fn open_with(scene: &Scene, policy: Policy) -> Result<Releases, Error> {
    let secret = fs::read(scene.path("keys/test-secret.asc")).unwrap();
    let mut options = Options::by("test");
    options.key = Some(SigningKey::parse(&secret, None).unwrap());
    Releases::open(&scene.path("r"), policy, options, &client())
}

fn open(scene: &Scene) -> Releases {
    try_open(scene).unwrap()
}

#[track_caller]
fn error_of_opening(scene: &Scene) -> Error {
    try_open(scene).unwrap_err()
}

/// Records a passed test for a package in proposed, and promotes it to updates.
fn test_and_promote(scene: &Scene, package: &str) -> Result<Outcome, Error> {
    let mut releases = open(scene);
    let (source, version) = releases.proposed(&release("1.0"), package)?;
    let result = TestResult::new(&source, &version, "acceptance", TestOutcome::Passed);
    releases.record(&release("1.0"), vec![result])?;
    releases.promote(&release("1.0"), &[source], None)
}

/// Inverts one byte of a file. A negative position counts from the end.
fn damage(scene: &Scene, path: &str, position: isize) {
    let mut bytes = fs::read(scene.path(path)).unwrap();
    let index = position.rem_euclid(bytes.len() as isize) as usize;
    bytes[index] ^= 0xff;
    scene.write(path, bytes);
}

/// Asserts that a value matches a pattern, and shows the value if it does not.
macro_rules! assert_matches {
    ($value:expr, $pattern:pat $(if $guard:expr)?) => {
        match $value {
            $pattern $(if $guard)? => {}
            other => panic!("found {other:?}, expected {}", stringify!($pattern)),
        }
    };
}
pub(crate) use assert_matches;
