//! Runs the real program against a registry on loopback.

mod attachments;
#[cfg(feature = "interop")]
mod interop;
mod pipelines;
mod refusals;

use std::{fs, path::Path, process::Command};

use productmd_localize::{Client, ClientOptions, LoadedCompose, OpenOptions};
use serde_json::{Value, json};
use tempfile::TempDir;
use test_server::{Registry, Reply, Run, Server};

const COMPOSE_ID: &str = "Demo-1.0-20260101.0";
const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/Demo-1.0");

/// A working folder, and a registry that has the fixture's core metadata.
struct Scene {
    folder: TempDir,
    reference: String,
    digest: String,
}

impl Scene {
    fn at(address: String) -> Self {
        let mut scene = Self {
            folder: tempfile::tempdir().unwrap(),
            reference: format!("{address}/demo:1.0"),
            digest: String::new(),
        };
        std::os::unix::fs::symlink(FIXTURE, scene.folder.path().join("core")).unwrap();
        scene.digest = scene
            .run("push REF --compose core")
            .passes()
            .stdout
            .trim()
            .to_owned();
        scene
    }

    fn new() -> Self {
        Self::at(Registry::new().start().address())
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oci-attach"));
        command
            .args(line.replace("REF", &self.reference).split(' '))
            .arg("--plain-http");
        command
            .current_dir(&self.folder)
            .env_clear()
            .env("HOME", self.folder.path());
        command
    }

    fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    fn write(&self, name: &str, content: &Value) {
        fs::write(self.folder.path().join(name), content.to_string()).unwrap();
    }

    fn show(&self) -> Value {
        self.run("show REF --format json")
            .passes()
            .report("productmd-show-report")
    }

    /// The paths of the images in the merged compose.
    fn images(&self, change: impl FnOnce(&mut OpenOptions)) -> Result<Vec<String>, String> {
        let mut options = OpenOptions::default();
        options.registry.plain_http = true;
        change(&mut options);
        let client = Client::new(ClientOptions::default()).unwrap();
        let loaded = LoadedCompose::open(
            Path::new(&format!("oci://{}", self.reference)),
            &options,
            &client,
        )
        .map_err(|error| error.to_string())?;
        Ok(loaded
            .compose
            .images
            .unwrap()
            .iter()
            .map(|(_, _, image)| image.location.local_path().to_string())
            .collect())
    }
}

/// An attachment with as few fields as the specification's.
fn images(name: &str, subvariant: &str) -> Value {
    let checksum = artifact_types::Checksum::of(artifact_types::Algorithm::Sha256, name.as_bytes())
        .to_string();
    let location = json!({"url": format!("https://cdn.example.com/{name}"), "size": 1, "checksum": checksum, "local_path": name});
    json!({
        "header": {"version": "2.0", "type": "productmd.images"},
        "payload": {
            "compose": {"id": COMPOSE_ID, "type": "production", "date": "20260101", "respin": 0},
            "images": {"Server": {"x86_64": [{"location": location, "type": "qcow2", "format": "qcow2", "arch": "x86_64", "subvariant": subvariant}]}},
        },
    })
}

/// Sixteen processes attach at once.
fn attach_in_a_crowd(scene: &Scene) {
    let start = |index| {
        scene.write(
            &format!("{index}.json"),
            &images(&format!("{index}.qcow2"), &format!("Cloud{index}")),
        );
        scene
            .command(&format!("attach REF {index}.json"))
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap()
    };
    let crowd: Vec<_> = (0..16).map(start).collect();
    assert_eq!(
        crowd
            .into_iter()
            .map(|mut process| process.wait().unwrap().code())
            .collect::<Vec<_>>(),
        [Some(0); 16]
    );
    assert_eq!(scene.images(|_| ()).unwrap().len(), 2 + 16);
}
