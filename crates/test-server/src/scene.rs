//! A working folder for a program under test.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;
use walkdir::WalkDir;

use crate::Run;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");

/// A working folder for a program under test, with the test key in `keys/`.
pub struct Scene {
    folder: TempDir,
    program: PathBuf,
}

impl Scene {
    /// An empty scene for `program`.
    pub fn of(program: impl Into<PathBuf>) -> Self {
        let scene = Self {
            folder: tempfile::tempdir().unwrap(),
            program: program.into(),
        };
        for path in ["keys/test-public.asc", "keys/test-secret.asc"] {
            scene.write(path, fs::read(Path::new(FIXTURES).join(path)).unwrap());
        }
        scene
    }

    /// The working folder.
    pub fn root(&self) -> &Path {
        self.folder.path()
    }

    /// The full path of `path` in the working folder.
    pub fn path(&self, path: &str) -> PathBuf {
        self.root().join(path)
    }

    /// Writes a file, and makes the folders above it.
    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    /// Reads a text file.
    #[track_caller]
    pub fn text(&self, path: &str) -> String {
        match fs::read_to_string(self.path(path)) {
            Ok(text) => text,
            Err(error) => panic!("cannot read {path}: {error}"),
        }
    }

    /// The content of every file below a folder, by its path from there.
    pub fn files_below(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let folder = self.path(folder);

        let mut files = BTreeMap::new();
        for entry in WalkDir::new(&folder).into_iter().flatten() {
            if entry.file_type().is_file() {
                let name = entry.path().strip_prefix(&folder).unwrap();
                files.insert(name.display().to_string(), fs::read(entry.path()).unwrap());
            }
        }
        files
    }

    /// Does [`files_below`](Self::files_below) without the trees' records, which hold times.
    pub fn served_files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = self.files_below(folder);
        files.retain(|path, _| !path.contains(".distrokit/"));
        files
    }

    /// The program with the words of `line` as its arguments. Its environment holds only `HOME`,
    /// which is the working folder.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(&self.program);
        command.args(line.split(' ')).current_dir(self.root());
        command.env_clear().env("HOME", self.root());
        command
    }

    /// Runs the [`command`](Self::command).
    pub fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    /// Asserts that the program and each of its commands has an example in its help.
    #[track_caller]
    pub fn assert_help_has_examples(&self) {
        let mut pending = vec![String::new()];

        while let Some(words) = pending.pop() {
            let help = self.run(&format!("{words}--help")).passes().stdout;
            assert!(help.contains("\nExample"), "{words}--help has no example");

            for name in subcommands_in(&help) {
                pending.push(format!("{words}{name} "));
            }
        }
    }
}

/// The names in the section `Commands:` of a help text.
fn subcommands_in(help: &str) -> Vec<&str> {
    let Some((_, section)) = help.split_once("\nCommands:\n") else {
        return Vec::new();
    };

    let mut names = Vec::new();
    for line in section.lines().take_while(|line| !line.is_empty()) {
        // A description that is wrapped goes on in lines that are indented further.
        let entry = line.strip_prefix("  ").unwrap_or_default();
        let name = entry.split(' ').next().unwrap_or_default();
        if !name.is_empty() && name != "help" {
            names.push(name);
        }
    }
    names
}
