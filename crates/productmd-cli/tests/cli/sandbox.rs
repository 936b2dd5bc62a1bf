use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::Value;
use tempfile::TempDir;
use test_server::{Run, Server};

pub const OS: &str = "Server/x86_64/os";
pub const HELLO: &str = "Server/x86_64/os/Packages/demo-hello-1.0^git2-1.x86_64.rpm";
pub const DVD: &str = "Server/x86_64/iso/Demo-1.0-x86_64-dvd.iso";

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(path)
}

/// A working folder with the fixture compose, in format 1.2, in `source/compose`.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        for (path, bytes) in files(&repository("fixtures/Demo-1.0/compose")) {
            sandbox.write(&format!("source/compose/{path}"), bytes);
        }
        for (name, bytes) in files(&repository("fixtures/metadata-1.2"))
            .into_iter()
            .filter(|(name, _)| name.ends_with(".json"))
        {
            sandbox.write(&format!("source/compose/metadata/{name}"), bytes);
        }
        sandbox
    }

    /// Gives the x86_64 tree a `.treeinfo` with `more` at its end.
    pub fn with_treeinfo(self, more: &str) -> Self {
        let text = fs::read_to_string(repository("fixtures/metadata-1.2/treeinfo")).unwrap();
        self.write(&format!("source/compose/{OS}/.treeinfo"), text + more);
        self
    }

    /// Serves the working folder.
    pub fn serve(&self) -> Server {
        Server::folder(self.0.path())
    }

    /// Writes `v2/` with checksums, and URLs below `base`.
    pub fn upgrade(&self, base: &str) {
        self.run(&format!(
            "productmd-upgrade --input source --output v2 --compute-checksums --include-unlisted --base-url {base}"
        ))
        .passes();
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), bytes).unwrap();
    }

    pub fn text(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    pub fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.text(path)).unwrap()
    }

    pub fn edit(&self, path: &str, change: impl FnOnce(&mut Value)) {
        let mut file = self.json(path);
        change(&mut file["payload"]);
        self.write(path, serde_json::to_string_pretty(&file).unwrap());
    }

    /// Changes one byte, and keeps the size.
    pub fn damage(&self, path: &str) {
        let mut bytes = fs::read(self.path(path)).unwrap();
        *bytes.last_mut().unwrap() ^= 0x2a;
        self.write(path, bytes);
    }

    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        files(&self.path(folder))
    }

    /// Asserts that `output` holds the source compose and nothing else, except for generated `.treeinfo` files.
    #[track_caller]
    pub fn assert_copy(&self, output: &str) {
        let (source, mut copy) = (self.files("source"), self.files(output));
        copy.retain(|path, _| source.contains_key(path) || !path.ends_with("/os/.treeinfo"));
        assert_eq!(
            copy.keys().collect::<Vec<_>>(),
            source.keys().collect::<Vec<_>>()
        );
        assert_eq!(
            source
                .iter()
                .find(|(path, bytes)| copy[*path] != **bytes)
                .map(|(path, _)| path),
            None
        );
    }

    /// A command line with spaces between its words, and no environment but leading `NAME=value` words.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ').peekable();
        let variables: Vec<_> =
            std::iter::from_fn(|| words.next_if(|word| word.contains('='))?.split_once('='))
                .collect();
        let mut command = Command::new(
            Path::new(env!("CARGO_BIN_EXE_productmd")).with_file_name(words.next().unwrap()),
        );
        command
            .args(words)
            .current_dir(&self.0)
            .env_clear()
            .env("HOME", self.0.path())
            .envs(variables);
        command
    }

    pub fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }
}

pub fn files(root: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = walkdir::WalkDir::new(root)
        .into_iter()
        .flatten()
        .filter(|entry| !entry.file_type().is_dir());
    let name = |path: &Path| {
        path.strip_prefix(root)
            .unwrap()
            .to_str()
            .unwrap()
            .to_owned()
    };
    entries
        .filter_map(|entry| Some((name(entry.path()), fs::read(entry.path()).ok()?)))
        .collect()
}
