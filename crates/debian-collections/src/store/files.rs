//! The files of a store, each once under its SHA-256, and the folders where new ones wait for their transaction.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{self, Read, Write},
    os::unix::fs::{OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use apt_format::ListedFile;
use artifact_types::{Algorithm, Checksum, Hasher};
use tempfile::TempDir;

use crate::{Error, Item, ItemFile, error::About};

const BUFFER_SIZE: usize = 64 << 10;
/// Past this many, one call for the whole file system is quicker than one for each file.
const MOST_SINGLE_SYNCS: usize = 16;

pub(crate) struct Files {
    pub(crate) root: PathBuf,
    staging: PathBuf,
}

/// A folder that is locked while it is in use, so that one without a lock is known to be left by a killed process.
pub(crate) struct Staging {
    folder: Arc<(TempDir, File)>,
    count: AtomicUsize,
}

#[derive(Clone)]
pub(crate) struct StagedFile {
    pub(crate) name: String,
    pub(crate) size: u64,
    pub(crate) checksum: Checksum,
    pub(crate) path: PathBuf,
    _folder: Arc<(TempDir, File)>,
}

impl Files {
    pub(super) fn new(store: &Path) -> Self {
        Self {
            root: store.join("files"),
            staging: store.join(".staging"),
        }
    }

    pub(crate) fn path(&self, checksum: &Checksum) -> PathBuf {
        let digits = checksum.hex();
        self.root.join(&digits[..2]).join(digits)
    }

    /// Makes a staging folder, and removes the abandoned ones.
    pub(crate) fn staging(&self) -> Result<Staging, Error> {
        let open = || {
            fs::create_dir_all(&self.staging)?;
            // Nobody may see the new folder before it is locked.
            let _turn = locked(&self.staging)?;
            for entry in self.staging.read_dir()?.flatten() {
                if File::open(entry.path()).is_ok_and(|other| other.try_lock().is_ok()) {
                    let _ = fs::remove_dir_all(entry.path());
                }
            }
            let folder = tempfile::tempdir_in(&self.staging)?;
            locked(folder.path()).map(|lock| (folder, lock))
        };
        Ok(Staging {
            folder: Arc::new(open().about(&self.staging)?),
            count: AtomicUsize::new(0),
        })
    }

    /// Gives staged files their names. One that is there already is replaced, which mends it if it was damaged.
    pub(super) fn admit(&self, staged: &[StagedFile]) -> Result<(), Error> {
        let mut folders = BTreeSet::new();
        for StagedFile {
            path: from,
            checksum,
            ..
        } in staged
        {
            let to = self.path(checksum);
            let folder = to.parent().unwrap_or(&self.root);
            if folders.insert(folder.to_owned()) {
                fs::create_dir_all(folder).about(folder)?;
            }
            // An artifact that is added a second time has been moved by the first.
            fs::rename(from, &to)
                .or_else(|error| {
                    if to.is_file() && !from.exists() {
                        Ok(())
                    } else {
                        Err(error)
                    }
                })
                .about(&to)?;
        }
        let above = self
            .root
            .ancestors()
            .take(2)
            .filter(|folder| !staged.is_empty() && folder.is_dir());
        sync(
            &folders
                .iter()
                .map(PathBuf::as_path)
                .chain(above)
                .collect::<Vec<_>>(),
        )
    }

    pub(super) fn verify(&self, checksum: &Checksum) -> Result<(), Error> {
        self.copy_verified(checksum, io::sink())
    }

    fn copy_verified(&self, checksum: &Checksum, to: impl Write) -> Result<(), Error> {
        let path = self.path(checksum);
        let (_, found) = File::open(&path)
            .and_then(|file| copy_hashed(file, to, Algorithm::Sha256))
            .about(&path)?;
        if found == *checksum {
            Ok(())
        } else {
            Err("it is damaged; add the original again to mend it").about(&path)
        }
    }

    pub(super) fn export(&self, file: &ItemFile, folder: &Path) -> Result<PathBuf, Error> {
        let path = folder.join(&file.name);
        if path.symlink_metadata().is_ok() {
            let is_same = path.is_file() && checksum_of(&path, Algorithm::Sha256)? == file.checksum;
            return if is_same {
                Ok(path)
            } else {
                Err("another file has this name already").about(&path)
            };
        }
        fs::create_dir_all(folder).about(folder)?;
        let mut copy = tempfile::Builder::new()
            .permissions(PermissionsExt::from_mode(0o666))
            .tempfile_in(folder)
            .about(folder)?;
        self.copy_verified(&file.checksum, &mut copy)?;
        copy.as_file().sync_all().about(&path)?;
        copy.persist_noclobber(&path).about(&path)?;
        Ok(path)
    }
}

impl Staging {
    #[cfg(feature = "import")]
    pub(crate) fn path(&self) -> &Path {
        self.folder.0.path()
    }

    pub(crate) fn copy(
        &self,
        from: &Path,
        listed: Option<&ListedFile>,
    ) -> Result<StagedFile, Error> {
        if !from.metadata().about(from)?.is_file() {
            return Err("it is no regular file").about(from);
        }
        let name = from
            .file_name()
            .and_then(|name| name.to_str())
            .ok_or("its name is not UTF-8")
            .about(from)?;
        let path = self
            .folder
            .0
            .path()
            .join(self.count.fetch_add(1, Ordering::Relaxed).to_string());
        let copy = File::options()
            .write(true)
            .create_new(true)
            .mode(0o444)
            .open(&path)
            .about(&path)?;
        let copied = copy_hashed(File::open(from).about(from)?, copy, Algorithm::Sha256);
        let (size, checksum) = copied
            .map_err(|error| format!("cannot copy it into the store: {error}"))
            .about(from)?;
        let file = StagedFile {
            name: name.to_owned(),
            size,
            checksum,
            path,
            _folder: self.folder.clone(),
        };
        let Some(listed) = listed else {
            return Ok(file);
        };
        match file.checksum_in(listed.checksum.algorithm())? {
            _ if size != listed.size => {
                Err(format!("found {size} bytes, expected {}", listed.size)).about(from)
            }
            found if found != listed.checksum => {
                Err(format!("found {found}, expected {}", listed.checksum)).about(from)
            }
            _ => Ok(file),
        }
    }

    /// A file must be on disk before it can take the place of one that a transaction has acknowledged.
    pub(crate) fn sync<'a>(
        &self,
        files: impl Iterator<Item = &'a StagedFile>,
    ) -> Result<(), Error> {
        sync(&files.map(|file| file.path.as_path()).collect::<Vec<_>>())
    }
}

impl StagedFile {
    pub(crate) fn checksum_in(&self, algorithm: Algorithm) -> Result<Checksum, Error> {
        if algorithm == Algorithm::Sha256 {
            Ok(self.checksum.clone())
        } else {
            checksum_of(&self.path, algorithm)
        }
    }
}

pub(crate) fn check_stored(item: &Item) -> Result<(), Error> {
    match item.files.iter().find(|file| file.stored.is_none()) {
        Some(file) => Err(Error::NotFound(format!(
            "gc has dropped the file {} of {}",
            file.name,
            item.full_name()
        ))),
        None => Ok(()),
    }
}

fn locked(path: &Path) -> io::Result<File> {
    let file = File::open(path)?;
    file.lock().map(|()| file)
}

fn checksum_of(path: &Path, algorithm: Algorithm) -> Result<Checksum, Error> {
    Ok(File::open(path)
        .and_then(|file| copy_hashed(file, io::sink(), algorithm))
        .about(path)?
        .1)
}

fn copy_hashed(
    mut from: File,
    mut to: impl Write,
    algorithm: Algorithm,
) -> io::Result<(u64, Checksum)> {
    let (mut buffer, mut hasher, mut size) = ([0; BUFFER_SIZE], Hasher::new(algorithm), 0);
    while let count @ 1.. = from.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
        to.write_all(&buffer[..count])?;
        size += count as u64;
    }
    Ok((size, hasher.finish()))
}

fn sync(paths: &[&Path]) -> Result<(), Error> {
    #[cfg(target_os = "linux")]
    if paths.len() > MOST_SINGLE_SYNCS {
        return rustix::fs::syncfs(File::open(paths[0]).about(paths[0])?).about(paths[0]);
    }
    paths.iter().try_for_each(|path| {
        File::open(path)
            .and_then(|file| file.sync_all())
            .about(path)
    })
}
