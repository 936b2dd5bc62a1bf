//! A tree's folder together with its staging folder: where files wait, and how they get their names.

use std::{
    fs::{self, File, Metadata},
    io,
    path::{Path, PathBuf},
    sync::Mutex,
};

use artifact_types::{Algorithm, Checksum, RelativePath, url_scheme};

use super::{
    folders::Folders,
    lock::{Access, lock_file},
};
use crate::{Error, STAGING_FOLDER, job::Job, local_file::remove_if_present, parallel::lock};

/// A finished file in the staging folder, and the name that it is to get.
pub(super) struct StagedFile {
    pub(super) staged: PathBuf,
    pub(super) path: RelativePath,
}

/// A regular file that has its name in the tree.
pub(super) struct ExistingFile {
    pub(super) path: PathBuf,
    pub(super) metadata: Metadata,
}

pub(super) struct Staging {
    pub(super) root: PathBuf,
    pub(super) folders: Folders,
    /// Where this run's unfinished files are.
    pub(super) folder: PathBuf,
    /// Whether the right files that are there already are the work of shards, and so stay.
    pub(super) has_shards: bool,
    /// For a shard, where its earlier runs have left the files that wait for the commit.
    pub(super) handed_over: Option<PathBuf>,
    /// Verified files that replace others, and wait for the commit.
    held: Mutex<Vec<StagedFile>>,
}

impl Staging {
    /// Makes and locks `output`, and makes the staging folder of the tree `folder` inside it. The
    /// lock lasts as long as the file that is returned.
    pub(super) fn open(
        job: &Job,
        output: &Path,
        folder: &RelativePath,
        access: Access,
    ) -> Result<(Self, File), Error> {
        job.check()?;
        if let Some(scheme) = url_scheme(&output.to_string_lossy()) {
            let cause = io::Error::other("found a URL, expected a folder on this machine");
            return Err(Error::Write {
                path: format!("{scheme}://…").into(),
                cause,
            });
        }

        fs::create_dir_all(output).map_err(Error::writing(output))?;
        let locked = File::open(output).map_err(Error::writing(output))?;
        lock_file(job, &locked, output, access)?;

        Folders::new(output).create(&folder.join(&staging_folder()))?;
        let root = folder.under(output);
        let staging = Self {
            folders: Folders::new(&root),
            folder: root.join(STAGING_FOLDER),
            has_shards: has_subfolder(&root.join(STAGING_FOLDER)),
            handed_over: None,
            held: Mutex::default(),
            root,
        };
        Ok((staging, locked))
    }

    /// The same key gives the same name in every run, which is how a download is resumed.
    pub(super) fn path_for(&self, key: &str) -> PathBuf {
        let digest = Checksum::of(Algorithm::Sha256, key.as_bytes()).hex();
        self.folder.join(&digest[..32])
    }

    /// Whether an earlier run may have left unfinished files.
    pub(super) fn may_have_leftovers(&self) -> bool {
        let is_empty = self
            .folder
            .read_dir()
            .is_ok_and(|mut entries| entries.next().is_none());
        !is_empty || self.handed_over.is_some()
    }

    pub(super) fn existing(&self, path: &RelativePath) -> Result<Option<ExistingFile>, Error> {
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
    pub(super) fn publish(&self, staged: &Path, path: &RelativePath) -> Result<(), Error> {
        self.folders.create(&path.parent())?;
        let target = path.under(&self.root);
        fs::rename(staged, &target).map_err(Error::writing(target))
    }

    pub(super) fn hold(&self, file: StagedFile) {
        lock(&self.held).push(file);
    }

    pub(super) fn take_held(&self) -> Vec<StagedFile> {
        std::mem::take(&mut lock(&self.held))
    }

    pub(super) fn remove(&self, path: &RelativePath) -> Result<(), Error> {
        if !self.folders.exists(&path.parent())? {
            return Ok(());
        }
        let target = path.under(&self.root);
        remove_if_present(&target).map_err(Error::writing(target))
    }

    /// Puts all that has been written on disk.
    pub(super) fn flush(&self) -> Result<(), Error> {
        flush_file_system(&self.root).map_err(Error::writing(&self.root))
    }
}

pub(super) fn staging_folder() -> RelativePath {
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
