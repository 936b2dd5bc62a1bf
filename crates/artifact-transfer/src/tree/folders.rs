use std::{
    collections::HashSet,
    fs, io,
    path::{Path, PathBuf},
    sync::{PoisonError, RwLock},
};

use artifact_types::RelativePath;

use crate::Error;

/// The folders of a tree that are known to be real ones, and not links that could lead out of it.
pub(super) struct Folders {
    root: PathBuf,
    checked: RwLock<HashSet<RelativePath>>,
}

impl Folders {
    pub(super) fn new(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
            checked: RwLock::default(),
        }
    }

    pub(super) fn exists(&self, folder: &RelativePath) -> Result<bool, Error> {
        self.reach(folder, false)
    }

    pub(super) fn create(&self, folder: &RelativePath) -> Result<(), Error> {
        self.reach(folder, true).map(drop)
    }

    fn reach(&self, folder: &RelativePath, create: bool) -> Result<bool, Error> {
        if folder.is_root()
            || self
                .checked
                .read()
                .unwrap_or_else(PoisonError::into_inner)
                .contains(folder)
        {
            return Ok(true);
        }
        if !self.reach(&folder.parent(), create)? {
            return Ok(false);
        }
        let path = folder.under(&self.root);
        if create
            && let Err(cause) = fs::create_dir(&path)
            && cause.kind() != io::ErrorKind::AlreadyExists
        {
            return Err(Error::Write { path, cause });
        }
        match path.symlink_metadata() {
            Ok(found) if found.is_dir() => {
                self.checked
                    .write()
                    .unwrap_or_else(PoisonError::into_inner)
                    .insert(folder.clone());
                Ok(true)
            }
            Ok(found) if found.is_symlink() => Err(Error::Symlink { path }),
            Ok(_) => Err(Error::Write {
                path,
                cause: io::ErrorKind::NotADirectory.into(),
            }),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound && !create => Ok(false),
            Err(cause) => Err(Error::Write { path, cause }),
        }
    }
}
