//! Takes up the unfinished file that an earlier run has left.

use std::sync::Arc;

use super::{
    local::read_range,
    output_file::{Leftover, OutputFile},
    receiver::Receiver,
    split_file::SplitFile,
    verifier::Verifier,
};
use crate::{Error, Measured, job::disk_work};

pub(super) enum Resumed {
    Nothing,
    /// The receiver has the start of the file.
    Start,
    Ranges(Arc<SplitFile>),
    /// The file is complete and right. It was waiting for a commit that never came.
    Whole(Measured),
}

/// A leftover that turns out to be of no use is emptied. Without a checksum none is of use, since
/// the file may have changed on the server.
pub(super) fn resume(receiver: &mut Receiver<'_>) -> Result<Resumed, Error> {
    let Some(file) = receiver.file().cloned() else {
        return Ok(Resumed::Nothing);
    };
    if receiver.expected.checksum.is_none() {
        return Ok(Resumed::Nothing);
    }

    match file.open_leftover() {
        None => Ok(Resumed::Nothing),
        Some(Leftover::Start) => resume_start(&file, receiver),
        Some(Leftover::Ranges) => match SplitFile::resume(file.clone(), receiver) {
            Some(split) => Ok(Resumed::Ranges(Arc::new(split))),
            None => {
                file.mark_as_contiguous(0)?;
                Ok(Resumed::Nothing)
            }
        },
    }
}

fn resume_start(file: &OutputFile, receiver: &mut Receiver<'_>) -> Result<Resumed, Error> {
    let hashed = disk_work(None, || hash_leftover(file, receiver));
    // A run that is stopped while it hashes must leave the file for the next.
    receiver.job().check()?;

    let Ok(verifier) = hashed else {
        receiver.restart()?;
        return Ok(Resumed::Nothing);
    };
    receiver.continue_from(verifier);
    if receiver.expected.size != Some(receiver.size()) {
        return Ok(Resumed::Start);
    }

    match receiver.finish() {
        Ok(measured) => Ok(Resumed::Whole(measured)),
        Err(_) => {
            receiver.restart()?;
            Ok(Resumed::Nothing)
        }
    }
}

fn hash_leftover(file: &OutputFile, receiver: &Receiver<'_>) -> Result<Verifier, Error> {
    let mut verifier = Verifier::new(receiver.expected);
    let unreadable = |cause| file.error(cause);

    read_range(
        receiver.job(),
        file.file()?,
        0..u64::MAX,
        unreadable,
        |piece| {
            verifier
                .update(piece)
                .map_err(|mismatch| receiver.blame(mismatch))
        },
    )?;
    Ok(verifier)
}
