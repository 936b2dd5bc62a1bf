//! Walks an untrusted tar archive within limits on size, members and headers.

use std::{
    cell::Cell,
    io::{self, Read},
    ops::ControlFlow,
};

const MAX_MEMBERS: usize = 1_000_000;
/// The `tar` crate holds long names and extended headers in memory, whatever their size.
const MAX_HEADER_BYTES: u64 = 1 << 20;

/// One member of an archive, with its content.
pub type TarMember<'a, 'r> = tar::Entry<'a, &'r mut dyn Read>;

/// Shows each member of an unpacked archive to `visit`, until that breaks with a value.
///
/// # Errors
///
/// Fails if the archive is broken, if `visit` fails, or past one of the limits: `largest` bytes of
/// content, a million members, and 1 MiB of headers for one member.
pub fn walk_tar<T>(
    archive: impl Read,
    largest: u64,
    mut visit: impl FnMut(&mut TarMember<'_, '_>) -> io::Result<ControlFlow<T>>,
) -> io::Result<Option<T>> {
    let allowance = Cell::new(MAX_HEADER_BYTES);
    let mut limited = LimitedReader {
        reader: archive,
        allowance: &allowance,
    };
    let mut archive = tar::Archive::new(&mut limited as &mut dyn Read);

    let mut total_size = 0u64;
    for (count, member) in archive.entries()?.enumerate() {
        let mut member = member?;

        total_size = total_size.saturating_add(member.size());
        if total_size > largest || count == MAX_MEMBERS {
            return Err(too_large(largest));
        }

        // Until the next member appears, only this one's content and the next headers are read.
        allowance.set(stored_size(&member)?.saturating_add(MAX_HEADER_BYTES));

        if let ControlFlow::Break(found) = visit(&mut member)? {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// The bytes that `member` takes in the archive. The holes of a sparse file take none.
fn stored_size(member: &TarMember<'_, '_>) -> io::Result<u64> {
    if member.header().entry_type().is_gnu_sparse() {
        member.header().entry_size()
    } else {
        Ok(member.size())
    }
}

fn too_large(max_size: u64) -> io::Error {
    let size = if max_size >= 1 << 30 {
        format!("{} GiB", max_size >> 30)
    } else {
        format!("{} MiB", max_size >> 20)
    };
    io::Error::other(format!(
        "it is over the limit of {size} or {MAX_MEMBERS} members"
    ))
}

/// Fails once it has given `allowance` bytes. The allowance is shared, so that it can be renewed
/// while the archive holds the reader.
struct LimitedReader<'a, R> {
    reader: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;

        let Some(remaining) = self.allowance.get().checked_sub(count as u64) else {
            let message = format!(
                "found headers over the limit of {} MiB",
                MAX_HEADER_BYTES >> 20
            );
            return Err(io::Error::other(message));
        };
        self.allowance.set(remaining);
        Ok(count)
    }
}
