//! A temporary folder with a copy of the fixture compose.

use std::{
    fs,
    path::{Path, PathBuf},
};

use productmd_localize::{Client, ClientOptions, Error, LoadedCompose, OpenOptions};
use tempfile::TempDir;
use walkdir::WalkDir;

pub const COMPOSE_ID: &str = "Demo-1.0-20260101.0";
pub const NEXT_ID: &str = "Demo-1.0-20260102.0";
pub const DVD: &str = "Server/x86_64/iso/Demo-1.0-x86_64-dvd.iso";
pub const REPOMD: &str = "Server/x86_64/os/repodata/repomd.xml";

pub fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../fixtures")
        .join(path)
}

pub fn open(input: impl AsRef<Path>) -> Result<LoadedCompose, Error> {
    let mut client_options = ClientOptions::default();
    client_options.retries = 0;

    let mut options = OpenOptions::default();
    options.registry.plain_http = true;
    options.registry.auth_files = Some(Vec::new());
    LoadedCompose::open(input, &options, &Client::new(client_options).unwrap())
}

/// Asserts that `result` is an error that matches the pattern.
macro_rules! assert_fails {
    ($result:expr, $($pattern:tt)+) => {{
        let Err(error) = $result else {
            panic!("expected an error");
        };
        assert!(matches!(&error, $($pattern)+), "{error:?}");
    }};
}
pub(crate) use assert_fails;

/// The fixture compose, in format 1.2, in `compose/` of a temporary folder.
pub struct Workspace(TempDir);

impl Workspace {
    pub fn new() -> Self {
        let workspace = Self(tempfile::tempdir().unwrap());
        workspace.copy_in(&fixture("Demo-1.0/compose"), "");
        workspace.copy_in(&fixture("metadata-1.2"), "metadata");
        workspace.remove("metadata/treeinfo");
        workspace
    }

    fn copy_in(&self, from: &Path, to: &str) {
        for entry in WalkDir::new(from) {
            let entry = entry.unwrap();
            let target = self.file(to).join(entry.path().strip_prefix(from).unwrap());
            if entry.file_type().is_dir() {
                fs::create_dir_all(target).unwrap();
            } else {
                fs::copy(entry.path(), target).unwrap();
            }
        }
    }

    pub fn top(&self) -> &Path {
        self.0.path()
    }

    pub fn output(&self) -> PathBuf {
        self.top().join("out")
    }

    /// Returns the place of a file of the compose.
    pub fn file(&self, path: &str) -> PathBuf {
        self.top().join("compose").join(path)
    }

    pub fn write(&self, path: &str, text: &str) {
        fs::write(self.file(path), text).unwrap();
    }

    pub fn remove(&self, path: &str) {
        fs::remove_file(self.file(path)).unwrap();
    }

    /// Makes one metadata file claim to be of the next day's compose.
    pub fn change_id(&self, name: &str) {
        let path = format!("metadata/{name}");
        let text = fs::read_to_string(self.file(&path)).unwrap();
        self.write(&path, &text.replace(COMPOSE_ID, NEXT_ID));
    }

    pub fn open(&self) -> LoadedCompose {
        open(self.top()).unwrap()
    }

    /// Opens one tree by its `.treeinfo`.
    pub fn open_tree(&self) -> LoadedCompose {
        let treeinfo = self.file("Server/x86_64/os/.treeinfo");
        fs::copy(fixture("metadata-1.2/treeinfo"), &treeinfo).unwrap();
        open(treeinfo).unwrap()
    }
}
