//! A tree's folder together with its staging folder: where files wait, and how they get their names.

use std::{
    collections::HashSet,
    fs::{self, File, Metadata},
    io,
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
    sync::Mutex,
};

use artifact_types::{Algorithm, Checksum, RelativePath};
use rustix::fs::OFlags;

use super::{
    folders::Folders,
    lock::{Access, lock_file},
};
use crate::{
    Error, STAGING_FOLDER, Shard, job::Job, local_file::remove_if_present, parallel::lock,
};

/// A finished file in the staging folder, and the name that it is to get.
#[derive(Clone)]
pub(crate) struct StagedFile {
    pub(crate) staged: PathBuf,
    pub(crate) path: RelativePath,
}

/// A regular file that has its name in the tree.
pub(crate) struct ExistingFile {
    pub(crate) path: PathBuf,
    pub(crate) metadata: Metadata,
}

pub(crate) struct Staging {
    pub(crate) root: PathBuf,
    pub(crate) folders: Folders,
    /// Where this run's unfinished files are.
    pub(crate) folder: PathBuf,
    /// Whether the right files that are there already are the work of shards, and so stay.
    pub(crate) has_shards: bool,
    /// For a shard, where its earlier runs have left the files that wait for the commit.
    pub(crate) handed_over: Option<PathBuf>,
    /// Verified files that replace others, and wait for the commit.
    held: Mutex<Vec<StagedFile>>,
}

impl Staging {
    /// Makes the staging folder of the tree `folder` in `output`, which must be locked.
    pub(crate) fn open(output: &Path, folder: &RelativePath) -> Result<Self, Error> {
        Folders::new(output).create(&folder.join(&staging_folder()))?;

        let root = folder.under(output);
        Ok(Self {
            folders: Folders::new(&root),
            folder: root.join(STAGING_FOLDER),
            has_shards: has_subfolder(&root.join(STAGING_FOLDER)),
            handed_over: None,
            held: Mutex::default(),
            root,
        })
    }

    /// Moves to the staging folder of `shard`, and locks that until the returned file is closed.
    pub(crate) fn enter_shard(&mut self, job: &Job, shard: Shard) -> Result<File, Error> {
        let name = shard.file_name();
        if let Ok(shard_folder) = staging_folder().resolve(&name) {
            self.folders.create(&shard_folder)?;
        }
        self.handed_over = Some(self.folder.clone());
        self.folder.push(name);
        self.has_shards = true;

        // Across machines, NFS locks only files and not folders. This file also keeps the shard's
        // folder there, for the last run to find.
        let lock_path = self.folder.join("lock");
        let shard_lock = open_lock_file(&lock_path).map_err(Error::writing(&lock_path))?;
        lock_file(job, &shard_lock, &self.folder, Access::Exclusive)?;
        Ok(shard_lock)
    }

    /// Moves a shard's held files to where the last run looks for its downloads.
    pub(crate) fn hand_over(&self, held: &[StagedFile]) -> Result<(), Error> {
        let shared_folder = self.root.join(STAGING_FOLDER);

        // Links were held after their download. Going backwards removes them first, which leaves the
        // download with one name. The last run makes the links again.
        for StagedFile { staged, .. } in held.iter().rev() {
            let is_link = staged.metadata().is_ok_and(|metadata| metadata.nlink() > 1);
            if is_link {
                fs::remove_file(staged).map_err(Error::writing(staged))?;
            } else if let Ok(name) = staged.strip_prefix(&self.folder) {
                fs::rename(staged, shared_folder.join(name)).map_err(Error::writing(staged))?;
            }
        }
        Ok(())
    }

    /// Where the file for `path` waits for its name. The same `kind` gives the same place in every
    /// run, which is how a download is resumed.
    pub(crate) fn path_for(&self, path: &RelativePath, kind: &str) -> Result<PathBuf, Error> {
        let key = format!("{kind} {path}");
        let digest = Checksum::of(Algorithm::Sha256, key.as_bytes()).hex();
        let name = &digest[..32];

        // A link on the way should fail the file now, and not in the middle of the commit.
        self.folders.exists(&path.parent())?;

        // A rename cannot cross into another file system, so each has a staging folder of its own.
        let Some(mount_point) = self.folders.mount_point_above(path) else {
            return Ok(self.folder.join(name));
        };
        let folder = mount_point.join(&staging_folder());
        self.folders.create(&folder)?;
        Ok(folder.under(&self.root).join(name))
    }

    /// The staging folders on the mount points that this run has come across.
    fn mounted_folders(&self) -> Vec<PathBuf> {
        let mount_points = self.folders.mount_points().into_iter();
        mount_points
            .map(|folder| folder.under(&self.root).join(STAGING_FOLDER))
            .collect()
    }

    /// Whether an earlier run may have left unfinished files.
    pub(crate) fn may_have_leftovers(&self) -> bool {
        let is_empty = self
            .folder
            .read_dir()
            .is_ok_and(|mut entries| entries.next().is_none());
        !is_empty || self.handed_over.is_some()
    }

    pub(crate) fn existing(&self, path: &RelativePath) -> Result<Option<ExistingFile>, Error> {
        if !self.folders.exists(&path.parent())? {
            return Ok(None);
        }

        let path = path.under(&self.root);
        match path.symlink_metadata() {
            Ok(metadata) if metadata.is_file() => Ok(Some(ExistingFile { path, metadata })),
            _ => Ok(None),
        }
    }

    /// Gives a staged file its name, in place of any file that has it.
    pub(crate) fn publish(&self, staged: &Path, path: &RelativePath) -> Result<(), Error> {
        self.folders.create(&path.parent())?;
        let target = path.under(&self.root);
        fs::rename(staged, &target).map_err(Error::writing(target))
    }

    pub(crate) fn hold(&self, file: StagedFile) {
        lock(&self.held).push(file);
    }

    pub(crate) fn take_held(&self) -> Vec<StagedFile> {
        std::mem::take(&mut lock(&self.held))
    }

    pub(crate) fn remove(&self, path: &RelativePath) -> Result<(), Error> {
        if !self.folders.exists(&path.parent())? {
            return Ok(());
        }
        let target = path.under(&self.root);
        remove_if_present(&target).map_err(Error::writing(target))
    }

    /// Removes the staging folders with all that unfinished runs have left in them.
    pub(crate) fn clear(&self) -> Result<(), Error> {
        for folder in self.mounted_folders() {
            remove_folder(&folder)?;
        }
        Self::clear_in(&self.root)
    }

    /// Does [`clear`](Self::clear) for a tree whose staging folder was not opened.
    pub(crate) fn clear_in(root: &Path) -> Result<(), Error> {
        remove_folder(&root.join(STAGING_FOLDER))
    }

    /// A staging folder stays if it holds downloads for the next run to resume.
    pub(crate) fn remove_if_empty(&self) {
        for folder in self.mounted_folders() {
            let _ = fs::remove_dir(folder);
        }
        let _ = fs::remove_dir(&self.folder);
    }
}

/// Puts all that has been written to these trees on disk.
pub(crate) fn flush_all(trees: &[&Staging]) -> Result<(), Error> {
    let mut flushed_devices = HashSet::new();

    for tree in trees {
        let mount_points = tree.folders.mount_points();
        for folder in mount_points.iter().chain([&RelativePath::root()]) {
            let folder = folder.under(&tree.root);
            let metadata = folder.metadata().map_err(Error::writing(&folder))?;
            if flushed_devices.insert(metadata.dev()) {
                flush_file_system(&folder).map_err(Error::writing(&folder))?;
            }
        }
    }
    Ok(())
}

fn remove_folder(folder: &Path) -> Result<(), Error> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.map_err(Error::writing(folder)),
    }
}

fn open_lock_file(path: &Path) -> io::Result<File> {
    let no_links = OFlags::NOFOLLOW.bits().cast_signed();
    File::options()
        .append(true)
        .create(true)
        .custom_flags(no_links)
        .open(path)
}

fn staging_folder() -> RelativePath {
    STAGING_FOLDER
        .parse()
        .unwrap_or_else(|_| RelativePath::root())
}

/// One call for the whole file system is far quicker than one for each of many thousand files.
fn flush_file_system(folder: &Path) -> io::Result<()> {
    let folder = File::open(folder)?;
    #[cfg(target_os = "linux")]
    rustix::fs::syncfs(&folder)?;
    #[cfg(not(target_os = "linux"))]
    rustix::fs::sync();
    folder.sync_all()
}

/// Only shards make folders in the staging folder, and a commit removes them. Released programs
/// rely on that too, so nothing else may ever make one there.
fn has_subfolder(staging: &Path) -> bool {
    let Ok(entries) = staging.read_dir() else {
        return false;
    };
    entries
        .flatten()
        .any(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()))
}
