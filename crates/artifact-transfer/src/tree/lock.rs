//! Keeps two runs from writing to one folder.

use std::{
    fs::{File, TryLockError},
    path::Path,
};

use crate::{
    Error, Event,
    job::{Job, POLL_INTERVAL},
};

#[derive(Clone, Copy)]
pub(super) enum Access {
    Exclusive,
    /// Beside other shards.
    Shared,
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
