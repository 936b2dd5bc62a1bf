//! Walks a tar archive that nobody vouches for.

use std::{
    cell::Cell,
    io::{self, Read},
    ops::ControlFlow,
};

const MOST_MEMBERS: usize = 1_000_000;
/// The `tar` crate holds long names and extended headers in memory, whatever their size.
const LARGEST_HEADERS: u64 = 1 << 20;

/// One member of an archive, with its content.
pub type TarMember<'a, 'r> = tar::Entry<'a, &'r mut dyn Read>;

/// Shows each member of an unpacked archive to `visit`, until that breaks with a value.
///
/// It fails past `largest` bytes of content, a million members, or 1 MiB of headers for one.
pub fn walk_tar<T>(
    archive: impl Read,
    largest: u64,
    mut visit: impl FnMut(&mut TarMember<'_, '_>) -> io::Result<ControlFlow<T>>,
) -> io::Result<Option<T>> {
    let (allowance, mut total) = (Cell::new(LARGEST_HEADERS), 0u64);
    let mut rationed = Rationed {
        reader: archive,
        allowance: &allowance,
    };
    for (count, member) in tar::Archive::new(&mut rationed as &mut dyn Read)
        .entries()?
        .enumerate()
    {
        let mut member = member?;
        total = total.saturating_add(member.size());
        if total > largest || count == MOST_MEMBERS {
            let size = if largest >> 30 > 0 {
                format!("{} GiB", largest >> 30)
            } else {
                format!("{} MiB", largest >> 20)
            };
            return Err(io::Error::other(format!(
                "it is over the limit of {size} or {MOST_MEMBERS} members"
            )));
        }
        let is_sparse = member.header().entry_type().is_gnu_sparse();
        let stored = if is_sparse {
            member.header().entry_size()?
        } else {
            member.size()
        };
        allowance.set(stored.saturating_add(LARGEST_HEADERS));
        if let ControlFlow::Break(found) = visit(&mut member)? {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// Fails once it has given `allowance` bytes.
struct Rationed<'a, R> {
    reader: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        let too_long = || {
            io::Error::other(format!(
                "found headers over the limit of {} MiB",
                LARGEST_HEADERS >> 20
            ))
        };
        self.allowance.set(
            self.allowance
                .get()
                .checked_sub(count as u64)
                .ok_or_else(too_long)?,
        );
        Ok(count)
    }
}
