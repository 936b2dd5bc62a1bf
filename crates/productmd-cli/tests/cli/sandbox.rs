//! A working folder with the fixture compose, in which the programs are run.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use artifact_transfer::RECORD_FOLDER;
use artifact_types::{Algorithm, Checksum};
use serde_json::{Value, json};
use tempfile::TempDir;
use test_server::{Reply, Request, Run, Server};
use walkdir::WalkDir;

pub const OS: &str = "Server/x86_64/os";
pub const REPOMD: &str = "Server/x86_64/os/repodata/repomd.xml";
pub const HELLO: &str = "Server/x86_64/os/Packages/demo-hello-1.0^git2-1.x86_64.rpm";
pub const DVD: &str = "Server/x86_64/iso/Demo-1.0-x86_64-dvd.iso";

/// Returns the path of a file in this repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(path)
}

/// Returns the path of a file of the source compose, from the working folder.
pub fn source(path: &str) -> String {
    format!("source/compose/{path}")
}

/// Returns the path of a file of the copy in `out`, from the working folder.
pub fn copy(path: &str) -> String {
    format!("out/compose/{path}")
}

pub fn sha256(bytes: &[u8]) -> Checksum {
    Checksum::of(Algorithm::Sha256, bytes)
}

/// A working folder with the fixture compose, in format 1.2, in `source/compose`.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        for (path, bytes) in files(&repository("fixtures/Demo-1.0/compose")) {
            sandbox.write(source(&path), bytes);
        }
        for (name, bytes) in files(&repository("fixtures/metadata-1.2")) {
            if name.ends_with(".json") {
                sandbox.write(source(&format!("metadata/{name}")), bytes);
            }
        }
        sandbox
    }

    /// Gives the x86_64 tree a `.treeinfo` with `more` at its end.
    pub fn with_treeinfo(self, more: &str) -> Self {
        let text = fs::read_to_string(repository("fixtures/metadata-1.2/treeinfo")).unwrap();
        self.write(source("Server/x86_64/os/.treeinfo"), text + more);
        self
    }

    /// Adds a `.treeinfo` and other files that no metadata lists.
    pub fn with_unlisted_files(self) -> Self {
        self.write(source("README"), "top");
        self.write(source("metadata/osbs.json"), "{}");
        self.write(source("Server/x86_64/iso/CHECKSUM"), "sum");
        self.write(source("Server/x86_64/os/images/boot.iso"), "boot");
        self.write(source("Server/x86_64/os/EFI/empty"), "");
        self.with_treeinfo("")
    }

    /// Serves the working folder.
    pub fn serve(&self) -> Server {
        Server::folder(self.0.path())
    }

    /// Serves `source`. `fault` sees each request first, and may answer it.
    pub fn serve_source_with(
        &self,
        fault: impl Fn(&Request) -> Option<Reply> + Send + Sync + 'static,
    ) -> Server {
        let root = self.path("source");
        Server::start(move |request| match fault(request) {
            Some(reply) => reply,
            None => Reply::from_folder(request, &root),
        })
    }

    /// Serves `source`, and answers with `status` for the paths that end in `suffix`.
    pub fn serve_source_failing(&self, suffix: &'static str, status: u16) -> Server {
        self.serve_source_with(move |request| {
            if request.path.ends_with(suffix) {
                return Some(Reply::new(status, ""));
            }
            None
        })
    }

    /// Writes 2.0 metadata into `v2`, with checksums and with URLs below `base`.
    pub fn upgrade(&self, base: &str) {
        let flags = format!("--compute-checksums --include-unlisted --base-url {base}");
        self.passes(format!(
            "productmd-upgrade --input source --output v2 {flags}"
        ));
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn exists(&self, path: impl AsRef<Path>) -> bool {
        self.path(path).exists()
    }

    pub fn write(&self, path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    /// Removes a file, or a folder with all that it holds.
    pub fn remove(&self, path: impl AsRef<Path>) {
        let path = self.path(path);
        if path.is_dir() {
            fs::remove_dir_all(path).unwrap();
        } else {
            fs::remove_file(path).unwrap();
        }
    }

    pub fn bytes(&self, path: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(path)).unwrap()
    }

    pub fn text(&self, path: impl AsRef<Path>) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    pub fn json(&self, path: impl AsRef<Path>) -> Value {
        serde_json::from_str(&self.text(path)).unwrap()
    }

    /// Changes the payload of a metadata file.
    pub fn edit(&self, path: impl AsRef<Path>, change: impl FnOnce(&mut Value)) {
        let mut file = self.json(&path);
        change(&mut file["payload"]);
        self.write(path, serde_json::to_string_pretty(&file).unwrap());
    }

    /// Changes one byte and keeps the size. A second call changes it back.
    pub fn damage(&self, path: impl AsRef<Path>) {
        let mut bytes = self.bytes(&path);
        *bytes.last_mut().unwrap() ^= 0x2a;
        self.write(path, bytes);
    }

    /// Gives the source another DVD image, and metadata that fits it.
    pub fn replace_dvd(&self, content: &[u8]) {
        self.write(source(DVD), content);
        self.edit(source("metadata/images.json"), |payload| {
            let image = &mut payload["images"]["Server"]["x86_64"][1];
            assert_eq!(image["path"], DVD);
            image["size"] = json!(content.len());
            image["checksums"] = json!({"sha256": sha256(content).hex()});
        });
    }

    pub fn files(&self, folder: impl AsRef<Path>) -> BTreeMap<String, Vec<u8>> {
        files(&self.path(folder))
    }

    /// Asserts that `output` holds the source compose and nothing else, except for generated
    /// `.treeinfo` files.
    #[track_caller]
    pub fn assert_copy(&self, output: &str) {
        let original = self.files("source");
        let mut copy = self.files(output);
        copy.retain(|path, _| original.contains_key(path) || !path.ends_with("/os/.treeinfo"));

        assert_eq!(Vec::from_iter(copy.keys()), Vec::from_iter(original.keys()));
        for (path, bytes) in &original {
            assert!(copy[path] == *bytes, "{path} differs");
        }
    }

    /// Asserts that `output` still has each of the files that it had `before`.
    #[track_caller]
    pub fn assert_kept(&self, output: &str, before: &BTreeMap<String, Vec<u8>>) {
        let after = self.files(output);

        assert!(!before.is_empty());
        for (path, bytes) in before {
            assert!(after.get(path) == Some(bytes), "{path} has changed");
        }
    }

    /// Builds a command from words with spaces between them. Its environment has only `HOME` and
    /// the `NAME=value` words at the start.
    pub fn command(&self, line: impl AsRef<str>) -> Command {
        let words: Vec<&str> = line.as_ref().split(' ').collect();
        let start = words.iter().position(|word| !word.contains('=')).unwrap();
        let program = Path::new(env!("CARGO_BIN_EXE_productmd")).with_file_name(words[start]);

        let mut command = Command::new(program);
        command.args(&words[start + 1..]).current_dir(&self.0);
        command.env_clear().env("HOME", self.0.path());
        for variable in &words[..start] {
            let (name, value) = variable.split_once('=').unwrap();
            command.env(name, value);
        }
        command
    }

    pub fn run(&self, line: impl AsRef<str>) -> Run {
        Run::of(&mut self.command(line))
    }

    /// Runs a command that must exit with 0.
    #[track_caller]
    pub fn passes(&self, line: impl AsRef<str>) -> Run {
        self.run(line).passes()
    }

    /// Runs a command that must exit with 1, and say `message` on standard error.
    #[track_caller]
    pub fn fails(&self, line: impl AsRef<str>, message: &str) -> Run {
        self.run(line).ends(1, message)
    }
}

/// Returns the content of every file below `root`, by its path from there. A tree's own records are
/// left out.
pub fn files(root: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();

    // Some tests look while a program runs, so a file may be gone by the time it is read.
    for entry in WalkDir::new(root)
        .into_iter()
        .filter_entry(|entry| entry.file_name() != RECORD_FOLDER)
        .flatten()
    {
        if let Ok(bytes) = fs::read(entry.path()) {
            let path = entry.path().strip_prefix(root).unwrap();
            files.insert(path.to_str().unwrap().to_owned(), bytes);
        }
    }
    files
}
