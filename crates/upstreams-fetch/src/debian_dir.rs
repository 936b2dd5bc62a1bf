//! The `debian` folder of the package that a tarball is for.

use std::{
    fs,
    path::{Path, PathBuf},
};

use config_input::{Input, Problem};
use openpgp_signing::Keyring;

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

    /// The text of the file `name`, if it is there.
    pub(crate) fn text(self, name: &str) -> Result<Option<String>, Error> {
        let path = Some(self.0.join(name)).filter(|path| path.exists());
        Ok(path
            .map(|path| Input::open(path)?.lossy_text())
            .transpose()?)
    }

    /// The name of the source package, which dpkg-source expects the tarball to have.
    pub(crate) fn source_name(self) -> Result<Option<String>, Error> {
        let Some(text) = self.text("changelog")? else {
            return Ok(None);
        };
        let first = text
            .lines()
            .zip(1..)
            .find(|(line, _)| !line.trim().is_empty() && !line.starts_with('#'));
        let (line, number) = first.unwrap_or(("", 1));
        let name = line.split('(').next().unwrap_or_default().trim();
        apt_format::check_package_name(name).map_err(|error| {
            Problem::new(error)
                .on_line(number)
                .in_file(self.0.join("changelog").display().to_string())
        })?;
        Ok(Some(name.to_owned()))
    }

    pub(crate) fn key_file(self) -> Option<PathBuf> {
        KEY_FILES
            .iter()
            .map(|name| self.0.join(name))
            .find(|path| path.symlink_metadata().is_ok())
    }

    /// The key files that are there, but for those that a linked folder leads to, which are not this package's.
    pub(crate) fn signature_material(self) -> Vec<String> {
        let is_linked = self.0.join("upstream").is_symlink();
        let is_own = |name: &&str| {
            self.0
                .join(name)
                .symlink_metadata()
                .is_ok_and(|found| !found.is_dir())
        };
        KEY_FILES
            .into_iter()
            .filter(|name| !is_linked || !name.contains('/'))
            .filter(is_own)
            .map(str::to_owned)
            .collect()
    }

    pub(crate) fn remove(self, name: &str) -> Result<(), Error> {
        fs::remove_file(self.0.join(name)).map_err(Error::file("remove", self.0.join(name)))
    }
}

pub(crate) fn read_keyring(path: &Path) -> Result<Keyring, Error> {
    Keyring::open(path).map_err(|error| Error::invalid(path.display(), error))
}
