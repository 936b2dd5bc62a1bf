//! Makes the folders of a tree, and refuses links that could lead out of it.

use std::{
    collections::HashSet,
    fs, io,
    path::{Path, PathBuf},
    sync::{PoisonError, RwLock},
};

use artifact_types::RelativePath;

use crate::Error;

pub(super) struct Folders {
    root: PathBuf,
    /// The folders that are known to be real ones. Each is looked at once, not once a file.
    checked: RwLock<HashSet<RelativePath>>,
}

impl Folders {
    pub(super) fn new(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
            checked: RwLock::default(),
        }
    }

    /// Whether `folder` is there. It fails if it, or one above it, is a link or a file.
    pub(super) fn exists(&self, folder: &RelativePath) -> Result<bool, Error> {
        if self.is_checked(folder) {
            return Ok(true);
        }
        if !self.exists(&folder.parent())? {
            return Ok(false);
        }

        match self.check(folder) {
            Ok(()) => Ok(true),
            Err(Error::Write { cause, .. }) if cause.kind() == io::ErrorKind::NotFound => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Makes `folder` and those above it. It fails if one of them is a link or a file.
    pub(super) fn create(&self, folder: &RelativePath) -> Result<(), Error> {
        if self.is_checked(folder) {
            return Ok(());
        }
        self.create(&folder.parent())?;

        let path = folder.under(&self.root);
        if let Err(cause) = fs::create_dir(&path)
            && cause.kind() != io::ErrorKind::AlreadyExists
        {
            return Err(Error::Write { path, cause });
        }
        self.check(folder)
    }

    fn is_checked(&self, folder: &RelativePath) -> bool {
        folder.is_root()
            || self
                .checked
                .read()
                .unwrap_or_else(PoisonError::into_inner)
                .contains(folder)
    }

    fn check(&self, folder: &RelativePath) -> Result<(), Error> {
        let path = folder.under(&self.root);
        let metadata = path.symlink_metadata().map_err(Error::writing(&path))?;
        if metadata.is_symlink() {
            return Err(Error::Symlink { path });
        }
        if !metadata.is_dir() {
            return Err(Error::Write {
                path,
                cause: io::ErrorKind::NotADirectory.into(),
            });
        }

        let mut checked = self.checked.write().unwrap_or_else(PoisonError::into_inner);
        checked.insert(folder.clone());
        Ok(())
    }
}
