//! Opens and removes local files without being misled by what lies at their path.

use std::{
    fs::{self, File, Metadata, OpenOptions},
    io,
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::Path,
};

use rustix::fs::OFlags;

/// A regular file that is open for reading.
pub(crate) struct RegularFile {
    pub(crate) file: File,
    pub(crate) size: u64,
    pub(crate) metadata: Metadata,
}

/// Opens a file to read. A pipe or a device is refused, since it could block or never end.
pub(crate) fn open_regular(path: &Path) -> io::Result<RegularFile> {
    // Without this flag, opening a pipe waits for a writer.
    let without_waiting = OFlags::NONBLOCK.bits().cast_signed();
    let file = OpenOptions::new()
        .read(true)
        .custom_flags(without_waiting)
        .open(path)?;

    let metadata = file.metadata()?;
    if metadata.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(RegularFile {
        file,
        size: metadata.len(),
        metadata,
    })
}

/// Opens an unfinished file of an earlier run to write on, if it is a regular file with no other
/// name. Writing through a link would change a finished file, or one outside the tree.
pub(crate) fn open_leftover(path: &Path) -> Option<File> {
    let metadata = path.symlink_metadata().ok()?;
    if !metadata.is_file() || metadata.nlink() != 1 {
        return None;
    }
    OpenOptions::new().read(true).write(true).open(path).ok()
}

/// Makes an empty file to read and write. It never writes into what was there, which may be a link.
pub(crate) fn create_anew(path: &Path) -> io::Result<File> {
    match File::create_new(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            remove_if_present(path)?;
            File::create_new(path)
        }
        created => created,
    }
}

pub(crate) fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}
