//! Finds the files that list repositories, tells their formats, and finds what lies beside them.

use std::{
    ffi::OsStr,
    fs, io,
    path::{Path, PathBuf},
};

use config_input::{ErrorKind, Input, Problem, Problems, Variables};

/// The folders below `/etc` and `/etc/apt` that hold such files.
const PART_FOLDERS: [&str; 2] = ["sources.list.d", "yum.repos.d"];

/// A file that lists repositories, in any of the formats.
pub(crate) struct SourceFile {
    path: PathBuf,
    pub(super) input: Input,
    pub(super) format: Format,
    /// Comments may be in any encoding, so bytes that are not UTF-8 are replaced.
    pub(super) text: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    /// Our own, which may also be JSON.
    Yaml,
    /// apt's `.list`.
    OneLine,
    /// apt's `.sources`.
    Deb822,
    /// dnf's `.repo`.
    Repo,
}

/// Opens each file, and the files of each folder in the order in which apt and dnf read them.
pub(crate) fn open_all(paths: &[PathBuf]) -> Result<Vec<SourceFile>, Problems> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(SourceFile::open(path)?);
            continue;
        }

        let mut found = sorted_files(path).map_err(|error| unreadable(path, &error))?;
        for name in PART_FOLDERS {
            found.extend(sorted_files(&path.join(name)).unwrap_or_default());
        }
        for file in found {
            // This passes over backups such as `.list.save` and `.repo.rpmnew`.
            if Format::of_name(&file).is_some_and(|format| format != Format::Yaml) {
                files.push(SourceFile::open(&file)?);
            }
        }
    }
    Ok(files)
}

fn sorted_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_file() {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

fn unreadable(folder: &Path, error: &io::Error) -> Problem {
    let mut problem = Problem::new(format_args!("cannot read the folder: {error}"));
    problem.kind = ErrorKind::of_io(error);
    problem.in_file(folder.to_string_lossy())
}

impl SourceFile {
    fn open(path: &Path) -> Result<Self, Problems> {
        let input = Input::open(path)?;
        let text = input.lossy_text()?;
        Ok(Self {
            path: path.to_owned(),
            format: Format::of_text(&text)
                .or(Format::of_name(path))
                .unwrap_or(Format::Yaml),
            input,
            text,
        })
    }

    /// The keyrings that apt trusts for a source that names none, if this file is in a folder that
    /// is laid out like `/etc/apt`.
    pub(super) fn trusted_keyrings(&self) -> Vec<PathBuf> {
        let folder = self.configuration_folder();
        let mut keyrings = vec![folder.join("trusted.gpg")];
        keyrings.extend(sorted_files(&folder.join("trusted.gpg.d")).unwrap_or_default());

        // apt-key leaves an empty file when it deletes the last key.
        keyrings.retain(|path| {
            matches!(extension(path), "gpg" | "asc")
                && path.metadata().is_ok_and(|metadata| metadata.len() > 0)
        });
        keyrings
    }

    /// The variables that dnf reads from `/etc/dnf/vars`, if this file is in a folder that is laid
    /// out like `/etc`.
    pub(super) fn dnf_variables(&self) -> Variables {
        let mut variables = Variables::new();
        for name in ["yum/vars", "dnf/vars"] {
            let folder = self.configuration_folder().join(name);
            for path in sorted_files(&folder).unwrap_or_default() {
                if let Some(name) = path.file_name().and_then(OsStr::to_str)
                    && let Ok(text) = Input::open(&path).and_then(|input| input.text())
                {
                    let value = text.lines().next().unwrap_or_default();
                    variables.insert(name.to_owned(), value.trim().to_owned());
                }
            }
        }
        variables
    }

    fn configuration_folder(&self) -> &Path {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        if PART_FOLDERS.iter().any(|name| folder.ends_with(name)) {
            return folder.parent().unwrap_or(folder);
        }
        folder
    }
}

fn extension(path: &Path) -> &str {
    path.extension().and_then(OsStr::to_str).unwrap_or_default()
}

impl Format {
    fn of_name(path: &Path) -> Option<Self> {
        match extension(path) {
            "yaml" | "yml" | "json" => Some(Self::Yaml),
            "list" => Some(Self::OneLine),
            "sources" => Some(Self::Deb822),
            "repo" => Some(Self::Repo),
            _ => None,
        }
    }

    /// A pipe has no name to go by, and a copy may have any.
    fn of_text(text: &str) -> Option<Self> {
        let mut lines = text.lines().map(str::trim_end);
        let first = lines.find(|line| !line.is_empty() && !line.starts_with(['#', ';']))?;

        if matches!(first.split_whitespace().next(), Some("deb" | "deb-src")) {
            return Some(Self::OneLine);
        }
        // In YAML, nothing but a comment can follow a list in brackets.
        let is_section = first.starts_with('[') && first.ends_with(']') && !first.contains('{');
        if is_section && lines.any(|line| line.contains('=')) {
            return Some(Self::Repo);
        }
        if first.starts_with(['-', '{']) || first.starts_with("[{") || first.starts_with("repos:") {
            return Some(Self::Yaml);
        }
        if text.lines().any(|line| line.starts_with("Types:")) {
            return Some(Self::Deb822);
        }
        None
    }
}
