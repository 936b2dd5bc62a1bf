//! The files of a store. Each is kept once, as `files/ab/abcd…` under its SHA-256.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use artifact_types::{Algorithm, Checksum};
use walkdir::WalkDir;

use crate::{
    Error, Item, ItemFile,
    error::{About, DAMAGED_FILE, NAME_TAKEN},
    staging::{StagedFile, Staging, checksum_of, copy_hashed, stored_path, sync_paths},
};

pub(crate) struct Files {
    pub(crate) root: PathBuf,
    staging: PathBuf,
}

impl Files {
    pub(super) fn new(store: &Path) -> Self {
        Self {
            root: store.join("files"),
            staging: store.join(".staging"),
        }
    }

    pub(crate) fn path(&self, checksum: &Checksum) -> PathBuf {
        stored_path(&self.root, checksum)
    }

    /// Lists the files on disk, whether or not the database knows them.
    ///
    /// Anything that is not named and placed as a store does it belongs to someone else.
    pub(super) fn on_disk(&self) -> impl Iterator<Item = Checksum> {
        let entries = WalkDir::new(&self.root).min_depth(2).max_depth(2);
        entries.into_iter().flatten().filter_map(|entry| {
            let checksum =
                Checksum::from_hex(Algorithm::Sha256, entry.file_name().to_str()?).ok()?;
            (self.path(&checksum) == entry.path()).then_some(checksum)
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.on_disk().next().is_none()
    }

    /// Creates a staging folder, and removes the abandoned ones.
    pub(crate) fn staging(&self) -> Result<Staging, Error> {
        Staging::create(&self.staging, &self.root).about(&self.staging)
    }

    /// Moves staged files into place. A file that is there is replaced, which mends a damaged one.
    pub(super) fn insert(&self, staged: &[StagedFile]) -> Result<(), Error> {
        if staged.is_empty() {
            return Ok(());
        }

        let mut folders = BTreeSet::new();
        for file in staged {
            let target = self.path(&file.checksum);
            let folder = target.parent().unwrap_or(&self.root);
            if folders.insert(folder.to_owned()) {
                fs::create_dir_all(folder).about(folder)?;
            }

            if let Err(error) = fs::rename(&file.path, &target) {
                // A package that is added to two suites has been moved for the first.
                let was_moved = target.is_file() && !file.path.exists();
                if !was_moved {
                    return Err(Error::file(&target, error));
                }
            }
        }

        // A new name is durable once its folder is, and a new folder once its parent is.
        let mut changed: Vec<&Path> = folders.iter().map(PathBuf::as_path).collect();
        changed.extend(
            self.root
                .ancestors()
                .take(2)
                .filter(|folder| folder.is_dir()),
        );
        sync_paths(&changed)
    }

    pub(crate) fn verify(&self, checksum: &Checksum) -> Result<(), Error> {
        self.copy_verified(checksum, io::sink())
    }

    /// Writes a verified copy of `file` into `folder`, and returns its path.
    pub(super) fn export(&self, file: &ItemFile, folder: &Path) -> Result<PathBuf, Error> {
        let path = folder.join(&file.name);
        // The same file may be there from an earlier run. Anything else is the user's.
        if path.symlink_metadata().is_ok() {
            if path.is_file() && checksum_of(&path, Algorithm::Sha256)? == file.checksum {
                return Ok(path);
            }
            return Err(Error::file(&path, NAME_TAKEN));
        }

        fs::create_dir_all(folder).about(folder)?;
        // A temporary file is private by default; this leaves its mode to the umask.
        let mut copy = tempfile::Builder::new()
            .permissions(PermissionsExt::from_mode(0o666))
            .tempfile_in(folder)
            .about(folder)?;
        self.copy_verified(&file.checksum, &mut copy)?;

        copy.as_file().sync_all().about(&path)?;
        copy.persist_noclobber(&path).about(&path)?;
        Ok(path)
    }

    fn copy_verified(&self, checksum: &Checksum, to: impl Write) -> Result<(), Error> {
        let path = self.path(checksum);
        let file = File::open(&path).about(&path)?;
        let (_size, found) = copy_hashed(file, to, Algorithm::Sha256).about(&path)?;
        if found != *checksum {
            return Err(Error::file(&path, DAMAGED_FILE));
        }
        Ok(())
    }
}

/// Checks that `item` is from the store, and that gc has not dropped any of its files.
pub(crate) fn check_stored(item: &Item) -> Result<(), Error> {
    // A deserialized item lacks its index entry, and nothing vouches for the names of its files.
    if item.id == 0 {
        return Err(Error::malformed(
            &item.full_name(),
            "an item that was looked up in the store",
        ));
    }

    if let Some(file) = item.files.iter().find(|file| file.stored.is_none()) {
        let message = format!(
            "gc has dropped the file {} of {}",
            file.name,
            item.full_name()
        );
        return Err(Error::NotFound(message));
    }
    Ok(())
}
