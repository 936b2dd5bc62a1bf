//! Keeps two runs from writing to one folder.

use std::{
    fs::{self, File, TryLockError},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use artifact_types::url_scheme;

use crate::{
    Error, Event,
    job::{Job, POLL_INTERVAL},
};

#[derive(Clone, Copy)]
pub(crate) enum Access {
    Exclusive,
    /// Beside shards and readers.
    Shared,
}

/// The lock on an output folder, which lasts until the value is dropped.
pub(crate) struct FolderLock {
    folder: File,
    /// The folders that were made for the lock, the innermost first.
    created: Vec<PathBuf>,
}

impl FolderLock {
    /// Makes `output` if it is missing, and locks it.
    pub(crate) fn take(job: &Job, output: &Path, access: Access) -> Result<Self, Error> {
        job.check()?;
        refuse_url(output)?;

        loop {
            let missing = output
                .ancestors()
                .take_while(|folder| !folder.as_os_str().is_empty() && !folder.exists());
            let created = missing.map(Path::to_owned).collect();
            fs::create_dir_all(output).map_err(Error::writing(output))?;

            let folder = match File::open(output) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                opened => opened.map_err(Error::writing(output))?,
            };
            lock_file(job, &folder, output, access)?;

            // The run that was waited for may have removed the folder, if it wrote nothing.
            if is_at(&folder, output) {
                return Ok(Self { folder, created });
            }
        }
    }

    /// Removes the folders that were made for the lock, if nothing has been put into them.
    pub(crate) fn remove_unused_folders(&self) {
        // A shard must not remove the folder under another.
        if self.created.is_empty() || self.folder.try_lock().is_err() {
            return;
        }
        for folder in &self.created {
            let _ = fs::remove_dir(folder);
        }
    }
}

/// `s3://bucket` would otherwise become a local folder named `s3:`.
pub(crate) fn refuse_url(output: &Path) -> Result<(), Error> {
    match url_scheme(&output.to_string_lossy()) {
        Some(scheme) => Err(Error::Write {
            path: format!("{scheme}://…").into(),
            cause: io::Error::other("found a URL, expected a folder on this machine"),
        }),
        None => Ok(()),
    }
}

fn is_at(file: &File, path: &Path) -> bool {
    match (file.metadata(), path.metadata()) {
        (Ok(open), Ok(named)) => open.dev() == named.dev() && open.ino() == named.ino(),
        _ => false,
    }
}

/// Locks `file`, which stands for `path`, until it is closed. A wait is announced.
pub(super) fn lock_file(job: &Job, file: &File, path: &Path, access: Access) -> Result<(), Error> {
    let mut has_announced = false;

    // A blocking lock could not be cancelled.
    loop {
        let attempt = match access {
            Access::Exclusive => file.try_lock(),
            Access::Shared => file.try_lock_shared(),
        };
        match attempt {
            Ok(()) => return Ok(()),
            Err(TryLockError::Error(cause)) => {
                return Err(Error::Write {
                    path: path.to_owned(),
                    cause,
                });
            }
            Err(TryLockError::WouldBlock) => {}
        }

        if !has_announced {
            job.notify(Event::Waiting(path));
            has_announced = true;
        }
        job.sleep(POLL_INTERVAL)?;
    }
}
