//! The folders in which new files wait for their transaction.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use apt_format::ListedFile;
use artifact_types::{Algorithm, Checksum, Hasher};
use tempfile::TempDir;

use crate::{Error, error::About};

const BUFFER_SIZE: usize = 64 << 10;

/// For more files than this, one `syncfs` is quicker than an `fsync` for each.
#[cfg(target_os = "linux")]
const MAX_SINGLE_SYNCS: usize = 16;

/// A temporary folder that is locked while it is in use.
///
/// The lock ends with its process, so a folder without one was left by a killed process.
#[derive(Debug)]
struct LockedFolder {
    folder: TempDir,
    _lock: File,
}

/// A staging folder. It is deleted once this value and all its files are dropped.
pub(crate) struct Staging {
    locked: Arc<LockedFolder>,
    next_file_number: AtomicUsize,
    stored_files: PathBuf,
}

/// A read-only copy of a file in a staging folder.
#[derive(Clone, Debug)]
pub(crate) struct StagedFile {
    pub(crate) name: String,
    pub(crate) size: u64,
    pub(crate) checksum: Checksum,
    pub(crate) path: PathBuf,
    _folder: Arc<LockedFolder>,
}

impl Staging {
    /// Creates a staging folder in `parent`, and removes the abandoned ones there.
    pub(crate) fn create(parent: &Path, stored_files: &Path) -> io::Result<Self> {
        fs::create_dir_all(parent)?;
        // Without this lock, another process could take the new folder for an abandoned one.
        let _parent_lock = lock(parent)?;

        for entry in parent.read_dir()?.flatten() {
            let is_abandoned = File::open(entry.path()).is_ok_and(|other| other.try_lock().is_ok());
            if is_abandoned {
                let _ = fs::remove_dir_all(entry.path());
            }
        }

        let folder = tempfile::tempdir_in(parent)?;
        let locked = LockedFolder {
            _lock: lock(folder.path())?,
            folder,
        };
        Ok(Self {
            locked: Arc::new(locked),
            next_file_number: AtomicUsize::new(0),
            stored_files: stored_files.to_owned(),
        })
    }

    pub(crate) fn path(&self) -> &Path {
        self.locked.folder.path()
    }

    /// Returns the path of a file that the store has already.
    pub(crate) fn stored_file(&self, sha256: &Checksum) -> Option<PathBuf> {
        let path = stored_path(&self.stored_files, sha256);
        path.is_file().then_some(path)
    }

    /// Copies a file in, and compares it with what a `.dsc` or `.changes` has `listed`.
    pub(crate) fn copy(
        &self,
        from: &Path,
        listed: Option<&ListedFile>,
    ) -> Result<StagedFile, Error> {
        // A pipe or a device might never end.
        if !from.metadata().about(from)?.is_file() {
            return Err(Error::file(from, "it is no regular file"));
        }
        let Some(name) = from.file_name().and_then(|name| name.to_str()) else {
            return Err(Error::file(from, "its name is not UTF-8"));
        };

        // Originals from different folders may have the same name, so the copies are numbered.
        let number = self.next_file_number.fetch_add(1, Ordering::Relaxed);
        let path = self.path().join(number.to_string());
        // Read-only, because a published pool may later hold a hard link to this file.
        let copy = File::options()
            .write(true)
            .create_new(true)
            .mode(0o444)
            .open(&path)
            .about(&path)?;
        let original = File::open(from).about(from)?;
        let (size, checksum) = copy_hashed(original, copy, Algorithm::Sha256).map_err(|error| {
            Error::file(from, format!("cannot copy it into the store: {error}"))
        })?;

        let file = StagedFile {
            name: name.to_owned(),
            size,
            checksum,
            path,
            _folder: Arc::clone(&self.locked),
        };
        if let Some(listed) = listed {
            file.compare_with(listed, from)?;
        }
        Ok(file)
    }

    /// Flushes files to disk. That must happen before one of them replaces a stored file.
    pub(crate) fn sync<'a>(
        &self,
        files: impl Iterator<Item = &'a StagedFile>,
    ) -> Result<(), Error> {
        let paths: Vec<&Path> = files.map(|file| file.path.as_path()).collect();
        sync_paths(&paths)
    }
}

impl StagedFile {
    pub(crate) fn checksum_in(&self, algorithm: Algorithm) -> Result<Checksum, Error> {
        if algorithm == Algorithm::Sha256 {
            return Ok(self.checksum.clone());
        }
        checksum_of(&self.path, algorithm)
    }

    fn compare_with(&self, listed: &ListedFile, original: &Path) -> Result<(), Error> {
        if self.size != listed.size {
            let cause = format!("found {} bytes, expected {}", self.size, listed.size);
            return Err(Error::file(original, cause));
        }

        let found = self.checksum_in(listed.checksum.algorithm())?;
        if found != listed.checksum {
            let cause = format!("found {found}, expected {}", listed.checksum);
            return Err(Error::file(original, cause));
        }
        Ok(())
    }
}

/// Returns the place of a file below a store's `files`.
pub(crate) fn stored_path(files: &Path, sha256: &Checksum) -> PathBuf {
    let digest = sha256.hex();
    // The subfolders keep any one folder from growing to hundreds of thousands of files.
    files.join(&digest[..2]).join(digest)
}

fn lock(path: &Path) -> io::Result<File> {
    let file = File::open(path)?;
    file.lock()?;
    Ok(file)
}

pub(crate) fn checksum_of(path: &Path, algorithm: Algorithm) -> Result<Checksum, Error> {
    let file = File::open(path).about(path)?;
    let (_size, checksum) = copy_hashed(file, io::sink(), algorithm).about(path)?;
    Ok(checksum)
}

/// Copies a file, and returns the size and checksum of what was copied.
pub(crate) fn copy_hashed(
    mut from: File,
    mut to: impl Write,
    algorithm: Algorithm,
) -> io::Result<(u64, Checksum)> {
    let mut buffer = [0; BUFFER_SIZE];
    let mut hasher = Hasher::new(algorithm);
    let mut size = 0;
    loop {
        let count = from.read(&mut buffer)?;
        if count == 0 {
            return Ok((size, hasher.finish()));
        }
        hasher.update(&buffer[..count]);
        to.write_all(&buffer[..count])?;
        size += count as u64;
    }
}

/// Flushes files or folders, which must all be on one file system.
pub(crate) fn sync_paths(paths: &[&Path]) -> Result<(), Error> {
    #[cfg(target_os = "linux")]
    if paths.len() > MAX_SINGLE_SYNCS {
        let any_file = File::open(paths[0]).about(paths[0])?;
        return rustix::fs::syncfs(any_file).about(paths[0]);
    }

    for path in paths {
        File::open(path).about(path)?.sync_all().about(path)?;
    }
    Ok(())
}
