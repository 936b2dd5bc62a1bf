//! Reads packages and environments into the store's staging folder, ready for a change.

use std::path::{Path, PathBuf};

use super::Store;
use crate::{Environment, EnvironmentOptions, Error, Package, artifact};

impl Store {
    /// Reads `.deb`, `.udeb`, `.ddeb` and `.dsc` files, the packages that `.changes` files list,
    /// and the packages below folders.
    ///
    /// # Errors
    ///
    /// Returns [`Error::File`] for the first path that is unreadable or no valid package. Every
    /// file that a `.dsc` or `.changes` lists must be beside it, with the listed checksum.
    pub fn read_packages(&self, paths: &[PathBuf]) -> Result<Vec<Package>, Error> {
        artifact::read_packages(&self.files.staging()?, paths)
    }

    /// Copies a system tarball or image into the staging folder, and finds out what it holds.
    ///
    /// # Errors
    ///
    /// Returns [`Error::File`] if the file is empty or unreadable, or if neither it nor `options`
    /// gives its kind, codename and architecture.
    pub fn read_environment(
        &self,
        path: &Path,
        options: &EnvironmentOptions,
    ) -> Result<Environment, Error> {
        artifact::read_environment(&self.files.staging()?, path, options)
    }
}
