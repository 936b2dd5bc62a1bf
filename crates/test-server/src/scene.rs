use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;

use crate::Run;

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
            scene.write(
                path,
                fs::read(format!(
                    "{}/../../fixtures/{path}",
                    env!("CARGO_MANIFEST_DIR")
                ))
                .unwrap(),
            );
        }
        scene
    }

    /// The folder.
    pub fn root(&self) -> &Path {
        self.folder.path()
    }

    /// A path in it.
    pub fn path(&self, path: &str) -> PathBuf {
        self.root().join(path)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), bytes).unwrap();
    }

    /// Reads a file.
    #[track_caller]
    pub fn text(&self, path: &str) -> String {
        fs::read_to_string(self.path(path))
            .unwrap_or_else(|error| panic!("cannot read {path}: {error}"))
    }

    /// The content of every file below a folder, by its path from there.
    pub fn files_below(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = walkdir::WalkDir::new(self.path(folder))
            .into_iter()
            .flatten();
        let read = |path: &Path| {
            (
                path.strip_prefix(self.path(folder))
                    .unwrap()
                    .display()
                    .to_string(),
                fs::read(path).unwrap(),
            )
        };
        entries
            .filter(|entry| entry.file_type().is_file())
            .map(|entry| read(entry.path()))
            .collect()
    }

    /// The program with the words of `line` as its arguments, and the folder as its home.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(line.split(' '))
            .current_dir(self.root())
            .env_clear()
            .env("HOME", self.root());
        command
    }

    /// Runs the [`command`](Self::command).
    pub fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    /// Asserts that the program and each of its commands has an example in its help.
    #[track_caller]
    pub fn assert_help_has_examples(&self) {
        let mut open = vec![String::new()];
        while let Some(words) = open.pop() {
            let help = self.run(&format!("{words}--help")).passes().stdout;
            assert!(help.contains("\nExample"), "{words}--help has no example");
            let listed = help
                .lines()
                .skip_while(|line| *line != "Commands:")
                .skip(1)
                .take_while(|line| !line.is_empty());
            let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
            open.extend(
                names
                    .filter(|name| !matches!(*name, "" | "help"))
                    .map(|name| format!("{words}{name} ")),
            );
        }
    }
}
