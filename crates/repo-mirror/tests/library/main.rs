//! Tests of the library's API, on repositories in a temporary folder.

mod cancellation;
mod client_config;
mod create;
mod errors;
mod explanations;
mod nights;
mod records;
mod released;

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use artifact_transfer::{Client, ClientOptions, Event, Observer};
use openpgp_signing::SigningKey;
use repo_mirror::{CloneOptions, Error, Mirror, Stamp};
use repo_spec::{PackageRequest, Repositories, Requirements};
use serde_json::{Value, json};
use tempfile::TempDir;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");
const DEMO_RPM: &str = "Demo-1.0/compose/Server/x86_64/os/Packages/demo-data-1.0-1.noarch.rpm";

/// A temporary folder, and a client whose warnings are kept.
struct Workspace {
    folder: TempDir,
    client: Client,
    warnings: Arc<Warnings>,
}

#[derive(Default)]
struct Warnings(Mutex<String>);

impl Observer for Warnings {
    fn notify(&self, event: Event<'_>) {
        if let Event::Warning(message) = event {
            self.0.lock().unwrap().push_str(&format!("{message}\n"));
        }
    }
}

impl Workspace {
    fn new() -> Self {
        let warnings = Arc::new(Warnings::default());
        let mut options = ClientOptions::default();
        options.observer = Some(warnings.clone());

        Self {
            folder: tempfile::tempdir().unwrap(),
            client: Client::new(options).unwrap(),
            warnings,
        }
    }

    fn path(&self, path: &str) -> PathBuf {
        self.folder.path().join(path)
    }

    fn write(&self, path: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    fn text(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    /// The names in a folder, sorted.
    fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn warnings(&self) -> String {
        self.warnings.0.lock().unwrap().clone()
    }

    /// Writes `FOLDER/NAME.deb`. `fields` are further lines of its control file.
    fn write_deb(&self, folder: &str, name: &str, fields: &str) {
        let control = format!("Package: {name}\nVersion: 1\nArchitecture: amd64\n{fields}");
        let package = test_server::deb(&control, &[("usr/share/demo", b"demo")]);
        self.write(&format!("{folder}/{name}.deb"), package);
    }

    fn create(&self, folder: &str, stamp: Stamp) -> Result<u64, Error> {
        let report = repo_mirror::create(&self.path(folder), None, stamp, &self.client)?;
        Ok(report.packages)
    }

    /// Makes a flat repository of packages without dependencies, and returns its entry.
    fn flat_repository(&self, name: &str, packages: &[&str]) -> Value {
        for package in packages {
            self.write_deb(name, package, "");
        }
        self.create(name, Stamp::default()).unwrap();
        json!({"name": name, "type": "deb", "uri": self.path(name)})
    }

    /// A mirror of `entries` with the destination `out`.
    fn mirror(&self, entries: &[Value]) -> Mirror {
        let repositories = Repositories::from_json("test", &json!(entries)).unwrap();
        let mut mirror = Mirror::new(repositories, &self.client);
        mirror.destination = Some(self.path("out"));
        mirror
    }
}

fn fixture(path: &str) -> PathBuf {
    Path::new(FIXTURES).join(path)
}

fn requesting(name: &str) -> Option<Requirements> {
    let mut requirements = Requirements::default();
    requirements.packages.push(PackageRequest::new(name));
    Some(requirements)
}

fn signing() -> Stamp {
    let mut stamp = Stamp::default();
    stamp.key = Some(SigningKey::open(&fixture("keys/test-secret.asc"), None).unwrap());
    stamp
}

fn pruning() -> CloneOptions {
    CloneOptions::default().with_prune(true)
}

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(outcome: Result<T, Error>, saying: &str) {
    let error = outcome.unwrap_err();
    assert!(matches!(error, Error::Invalid { .. }), "{error:?}");
    assert!(error.to_string().contains(saying), "{error}");
}

#[track_caller]
fn assert_unclear<T: std::fmt::Debug>(outcome: Result<T, Error>, saying: &str) {
    let error = outcome.unwrap_err();
    assert!(matches!(error, Error::Unclear(_)), "{error:?}");
    assert!(error.to_string().contains(saying), "{error}");
}
