//! Reads sources that are on disk or in memory.

use std::{cell::RefCell, fs::File, io, ops::Range, os::unix::fs::FileExt};

use super::{
    meter::Meter,
    receiver::{Receiver, Sink},
};
use crate::{
    Error, Expected, Measured, Source, job::Job, local_file::open_regular, source::Kind,
    source_state::Validator,
};

/// Small enough to stay in the processor's cache between reading and hashing.
const READ_SIZE: usize = 128 << 10;

thread_local! {
    /// Kept from file to file, since clearing a new one costs as much as reading a small package.
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// The places that a file may be taken from. Only a checksum can vouch for a mirror's copy.
pub(super) fn usable_sources<'a>(source: &'a Source, expected: &Expected) -> &'a [Source] {
    let all = source.alternatives();
    if expected.checksum.is_some() {
        all
    } else {
        &all[..1]
    }
}

/// The one place to read the file from, if that needs no runtime.
pub(crate) fn local_source<'a>(source: &'a Source, expected: &Expected) -> Option<&'a Source> {
    match usable_sources(source, expected) {
        [only] if only.is_local() => Some(only),
        _ => None,
    }
}

/// Verifies and measures a local source without keeping it.
pub(crate) fn measure_local(
    source: &Source,
    expected: &Expected,
    meter: Meter<'_>,
) -> Result<Measured, Error> {
    read_local(
        source,
        &mut Receiver::new(source, expected, Sink::Nowhere, meter),
    )
}

/// Feeds `receiver` from a [local](Source::is_local) source, in place of anything it has so far.
pub(crate) fn read_local(source: &Source, receiver: &mut Receiver<'_>) -> Result<Measured, Error> {
    let job = receiver.job();
    let unreadable = |cause| Error::Read {
        name: source.to_string(),
        cause,
    };

    match &source.0 {
        Kind::Path(path) => {
            let opened = open_regular(path).map_err(unreadable)?;
            start_over(receiver)?;
            receiver.freshness.modified = opened.metadata.modified().ok();
            if receiver.expected.may_change() {
                receiver.freshness.validator = Some(Validator::of_file(&opened.metadata));
            }

            // Knowing the end spares the last read, which matters with many small files.
            read_range(job, &opened.file, 0..opened.size, unreadable, |piece| {
                receiver.accept(piece)
            })?;
        }
        Kind::Part(part) => {
            start_over(receiver)?;
            receiver.freshness.modified = part.modified;
            read_range(job, &part.file, part.range.clone(), unreadable, |piece| {
                receiver.accept(piece)
            })?;
        }
        Kind::Bytes(named) => {
            job.check()?;
            start_over(receiver)?;
            receiver.freshness.modified = named.modified;
            receiver.accept(&named.bytes)?;
        }
        _ => return Err(unreadable(io::Error::other("it is not on this machine"))),
    }

    receiver.finish()
}

/// Only a download is worth resuming.
fn start_over(receiver: &mut Receiver<'_>) -> Result<(), Error> {
    if receiver.size() > 0 {
        receiver.restart()?;
    }
    Ok(())
}

/// Hands `take` the bytes of `file` that are in `range`, which may reach past the file's end.
pub(super) fn read_range(
    job: &Job,
    file: &File,
    range: Range<u64>,
    unreadable: impl Fn(io::Error) -> Error,
    mut take: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    // Taken out and not borrowed, since `take` runs an observer, which is the caller's code.
    let mut buffer = BUFFER.take();
    buffer.resize(READ_SIZE, 0);

    let mut offset = range.start;
    while offset < range.end {
        job.check()?;
        let wanted = (range.end - offset).min(READ_SIZE as u64) as usize;
        let count = match file.read_at(&mut buffer[..wanted], offset) {
            Ok(0) => break,
            Ok(count) => count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(cause) => return Err(unreadable(cause)),
        };
        take(&buffer[..count])?;
        offset += count as u64;
    }

    BUFFER.set(buffer);
    Ok(())
}
