//! Makes the folders of a tree, refuses links that could lead out of it, and notices mount points.

use std::{
    collections::HashSet,
    fs, io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError, RwLock},
};

use artifact_types::RelativePath;

use crate::{Error, parallel::lock};

pub(crate) struct Folders {
    root: PathBuf,
    /// The folders that are known to be real ones. Each is looked at once, not once a file.
    checked: RwLock<HashSet<RelativePath>>,
    /// Those of them on which another file system is mounted.
    mount_points: Mutex<Vec<RelativePath>>,
}

impl Folders {
    pub(crate) fn new(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
            checked: RwLock::default(),
            mount_points: Mutex::default(),
        }
    }

    /// Whether `folder` is there. It fails if it, or one above it, is a link or a file.
    pub(crate) fn exists(&self, folder: &RelativePath) -> Result<bool, Error> {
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
    pub(crate) fn create(&self, folder: &RelativePath) -> Result<(), Error> {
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

    /// The mount points among the folders that have been looked at.
    pub(crate) fn mount_points(&self) -> Vec<RelativePath> {
        lock(&self.mount_points).clone()
    }

    /// The innermost mount point above `path`, whose folders must have been looked at.
    pub(crate) fn mount_point_above(&self, path: &RelativePath) -> Option<RelativePath> {
        let mount_points = lock(&self.mount_points);
        let above = mount_points
            .iter()
            .filter(|folder| path.strip_prefix(folder).is_some());
        above.max().cloned()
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

        if mount_of(&path) != mount_of(&folder.parent().under(&self.root)) {
            lock(&self.mount_points).push(folder.clone());
        }

        let mut checked = self.checked.write().unwrap_or_else(PoisonError::into_inner);
        checked.insert(folder.clone());
        Ok(())
    }
}

/// No rename or hard link crosses from one of these to another.
#[derive(PartialEq, Eq)]
struct Mount {
    device: u64,
    /// Tells apart two bind mounts of one device, where the kernel can.
    id: u64,
}

fn mount_of(folder: &Path) -> Option<Mount> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, StatxFlags, makedev, statx};

        if let Ok(found) = statx(CWD, folder, AtFlags::empty(), StatxFlags::MNT_ID) {
            return Some(Mount {
                device: makedev(found.stx_dev_major, found.stx_dev_minor),
                id: found.stx_mnt_id,
            });
        }
    }

    let device = folder.metadata().ok()?.dev();
    Some(Mount { device, id: 0 })
}
