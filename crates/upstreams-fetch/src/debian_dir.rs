//! The `debian` folder of the package that a tarball is for.

use std::{
    fs,
    path::{Path, PathBuf},
};

use config_input::{Input, Problem};

use crate::Error;

/// Where uscan looks for upstream's key, the usual place first.
const KEY_FILES: [&str; 3] = [
    "upstream/signing-key.asc",
    "upstream/signing-key.pgp",
    "upstream-signing-key.pgp",
];

#[derive(Clone, Copy)]
pub(crate) struct DebianDir<'a>(&'a Path);

impl<'a> DebianDir<'a> {
    pub(crate) fn open(path: &'a Path) -> Result<Self, Error> {
        fs::read_dir(path).map_err(Error::file("read the folder", path))?;
        Ok(Self(path))
    }

    /// Opens the folder that an option names, if it names one.
    pub(crate) fn open_if_given(path: Option<&'a Path>) -> Result<Option<Self>, Error> {
        path.map(Self::open).transpose()
    }

    pub(crate) fn path(self) -> &'a Path {
        self.0
    }

    /// The text of the file `name`, if it is there. Old changelogs have names in Latin-1, which do
    /// not matter here.
    pub(crate) fn text(self, name: &str) -> Result<Option<String>, Error> {
        let path = self.0.join(name);
        if !path.exists() {
            return Ok(None);
        }
        Ok(Some(Input::open(path)?.lossy_text()?))
    }

    /// The name of the source package, which dpkg-source expects the tarball to have.
    pub(crate) fn source_name(self) -> Result<Option<String>, Error> {
        let Some(changelog) = self.text("changelog")? else {
            return Ok(None);
        };

        // The first entry starts with `NAME (VERSION) …`.
        let mut lines = changelog.lines().zip(1..);
        let first_entry = lines.find(|(line, _)| !line.trim().is_empty() && !line.starts_with('#'));
        let (line, number) = first_entry.unwrap_or(("", 1));
        let name = line.split('(').next().unwrap_or_default().trim();

        if let Err(error) = apt_format::check_package_name(name) {
            let file = self.0.join("changelog").display().to_string();
            return Err(Problem::new(error).on_line(number).in_file(file).into());
        }
        Ok(Some(name.to_owned()))
    }

    /// A broken link counts too: it is a key that cannot be read, and not the absence of one.
    pub(crate) fn key_file(self) -> Option<PathBuf> {
        let mut paths = KEY_FILES.iter().map(|name| self.0.join(name));
        paths.find(|path| path.symlink_metadata().is_ok())
    }

    /// The names of the key files that are this package's to remove.
    pub(crate) fn signature_material(self) -> Vec<String> {
        let is_folder_linked = self.0.join("upstream").is_symlink();

        let mut names = Vec::new();
        for name in KEY_FILES {
            // What a linked folder leads to may be shared with other packages.
            if is_folder_linked && name.starts_with("upstream/") {
                continue;
            }
            if self
                .0
                .join(name)
                .symlink_metadata()
                .is_ok_and(|found| !found.is_dir())
            {
                names.push(name.to_owned());
            }
        }
        names
    }

    pub(crate) fn remove(self, name: &str) -> Result<(), Error> {
        let path = self.0.join(name);
        fs::remove_file(&path).map_err(Error::file("remove", &path))
    }
}

/// Drops the comment lines of a control file, and the white space at the end of each line.
pub(crate) fn without_comments(text: &str) -> String {
    let mut kept = String::new();
    for line in text.lines() {
        if !line.starts_with('#') {
            kept.push_str(line.trim_end());
            kept.push('\n');
        }
    }
    kept
}
