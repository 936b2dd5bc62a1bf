//! A scratch folder for the targets that write trees, which shows what they have touched.
//!
//! They flush to disk, and run much faster if `TMPDIR` is a folder in memory.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    sync::LazyLock,
};

use artifact_tree::{Client, ClientOptions};
use tempfile::TempDir;
use walkdir::WalkDir;

/// The content of the files that the seeds list.
pub const CONTENT: &[u8] = b"hello\n";

/// One client serves all runs, since each would start threads of its own.
pub static CLIENT: LazyLock<Client> =
    LazyLock::new(|| Client::new(ClientOptions::default()).unwrap());

/// The content of each file, by its path.
pub type Files = BTreeMap<PathBuf, Vec<u8>>;

/// A temporary folder with an output folder some levels down, so that a path which climbs out of the
/// output ends where it can be seen.
pub struct Scratch {
    root: TempDir,
    pub output: PathBuf,
}

impl Scratch {
    pub fn create() -> Self {
        let root = TempDir::new().unwrap();
        let output = root.path().join("a/b/output");
        write(&output.with_file_name("hello"), CONTENT);
        fs::create_dir(&output).unwrap();
        Self { root, output }
    }

    /// Returns a path outside the output.
    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn files_outside_output(&self) -> Files {
        let mut files = files_in(self.root.path());
        files.retain(|path, _| !self.root.path().join(path).starts_with(&self.output));
        files
    }
}

/// Writes a file, and the folders above it.
pub fn write(path: &Path, bytes: &[u8]) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

/// Reads the files below `folder`, without the records and the staged files at its top.
pub fn files_in(folder: &Path) -> Files {
    let mut files = Files::new();
    for entry in WalkDir::new(folder) {
        let entry = entry.unwrap();
        let path = entry.path().strip_prefix(folder).unwrap();
        let is_private = path.starts_with(".distrokit") || path.starts_with(".distrokit-partial");
        if entry.file_type().is_file() && !is_private {
            files.insert(path.to_owned(), fs::read(entry.path()).unwrap());
        }
    }
    files
}
