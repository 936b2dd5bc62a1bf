//! Runs the real program against a registry on loopback.

mod attachments;
#[cfg(feature = "interop")]
mod interop;
mod logins;
mod moving;
mod pipelines;
mod publishing;
mod refusals;
mod signatures;

use std::{
    fs,
    os::unix::fs::symlink,
    path::Path,
    process::{Child, Command, Stdio},
};

use artifact_types::{Algorithm, Checksum};

use productmd_localize::{Client, ClientOptions, LoadedCompose, OpenOptions};
use serde_json::{Value, json};
use tempfile::TempDir;
use test_server::{Registry, Reply, Run, Server};

const COMPOSE_ID: &str = "Demo-1.0-20260101.0";
/// How many images the fixture's core has.
const CORE_IMAGES: usize = 2;
const CONCURRENT_PROCESSES: usize = 16;
const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/Demo-1.0");

/// A working folder, and a registry that has the fixture's core metadata.
struct Scene {
    folder: TempDir,
    reference: String,
    digest: String,
}

impl Scene {
    fn at(address: String) -> Self {
        let mut scene = Self::unpublished(&address);

        // The core says when it was made, and snapshots show its digest.
        let mut push = scene.command("push REF --compose core");
        let push = Run::of(push.env("SOURCE_DATE_EPOCH", "0")).passes();
        scene.digest = push.stdout.trim().to_owned();
        scene
    }

    fn unpublished(address: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        symlink(FIXTURE, folder.path().join("core")).unwrap();
        symlink(
            Path::new(FIXTURE).join("../keys"),
            folder.path().join("keys"),
        )
        .unwrap();

        Self {
            folder,
            reference: format!("{address}/demo:1.0"),
            digest: String::new(),
        }
    }

    fn new() -> Self {
        Self::at(Registry::new().start().address())
    }

    /// The program with the arguments of `line`, in which `REF` stands for the compose.
    fn command(&self, line: &str) -> Command {
        let line = line.replace("REF", &self.reference);

        let mut command = Command::new(env!("CARGO_BIN_EXE_oci-attach"));
        command
            .args(line.split(' '))
            .arg("--plain-http")
            .current_dir(&self.folder);
        // The logins and proxies of whoever runs the tests must play no part.
        command.env_clear().env("HOME", self.folder.path());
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

    /// Lists the paths of the images in the merged compose.
    fn images(&self) -> Result<Vec<String>, String> {
        self.images_with(OpenOptions::default())
    }

    fn images_skipping_invalid(&self) -> Result<Vec<String>, String> {
        let mut options = OpenOptions::default();
        options.view.skip_invalid_attachments = true;
        self.images_with(options)
    }

    /// Opens a compose as a reader does, with the logins that the program would find.
    fn open(&self, input: &Path, mut options: OpenOptions) -> Result<LoadedCompose, String> {
        options.registry.plain_http = true;
        options.registry.auth_files = Some(vec![self.folder.path().join(".docker/config.json")]);
        let client = Client::new(ClientOptions::default()).unwrap();

        LoadedCompose::open(input, &options, &client).map_err(|error| error.to_string())
    }

    fn images_with(&self, options: OpenOptions) -> Result<Vec<String>, String> {
        let input = format!("oci://{}", self.reference);
        let loaded = self.open(Path::new(&input), options)?;

        let images = loaded.compose.images.unwrap();
        let paths = images
            .iter()
            .map(|(_, _, image)| image.location.local_path().to_string());
        Ok(paths.collect())
    }
}

/// An attachment with as few fields as the specification's.
fn images(name: &str, subvariant: &str) -> Value {
    let image = json!({
        "location": {
            "url": format!("https://cdn.example.com/{name}"),
            "size": 1,
            "checksum": Checksum::of(Algorithm::Sha256, name.as_bytes()).to_string(),
            "local_path": name,
        },
        "type": "qcow2",
        "format": "qcow2",
        "arch": "x86_64",
        "subvariant": subvariant,
    });

    json!({
        "header": {"version": "2.0", "type": "productmd.images"},
        "payload": {
            "compose": {"id": COMPOSE_ID, "type": "production", "date": "20260101", "respin": 0},
            "images": {"Server": {"x86_64": [image]}},
        },
    })
}

/// Attaches one image from each of many processes at once, and checks that none is lost.
fn attach_concurrently(scene: &Scene) {
    let mut processes: Vec<Child> = Vec::new();
    for index in 0..CONCURRENT_PROCESSES {
        let metadata = images(&format!("{index}.qcow2"), &format!("Cloud{index}"));
        scene.write(&format!("{index}.json"), &metadata);

        let mut attach = scene.command(&format!("attach REF {index}.json"));
        processes.push(attach.stdout(Stdio::null()).spawn().unwrap());
    }

    let codes: Vec<_> = processes
        .iter_mut()
        .map(|process| process.wait().unwrap().code())
        .collect();

    assert_eq!(codes, [Some(0); CONCURRENT_PROCESSES]);
    assert_eq!(
        scene.images().unwrap().len(),
        CORE_IMAGES + CONCURRENT_PROCESSES
    );
}
