//! Finds a member in the ar archive that a `.deb` is.
//!
//! The `ar` crate is not used here, because it allocates whatever size a header states for a name
//! or a table of names. One bad header in a small file could then abort the process.

use std::io::{self, Read, Take};

const MAGIC: &[u8; 8] = b"!<arch>\n";

/// A header has a name of 16 bytes, the time, owner and mode, a size of 10 digits, and an end mark.
const HEADER_SIZE: usize = 60;
const NAME: std::ops::Range<usize> = 0..16;
const SIZE: std::ops::Range<usize> = 48..58;
const END_MARK: &[u8] = b"`\n";

const MAX_NAME_LENGTH: u64 = 4096;

/// Returns the content of the first member whose name starts with `prefix`.
///
/// The limit of the returned reader is the size that the header states.
pub(crate) fn find_member<R: Read>(mut archive: R, prefix: &str) -> io::Result<Option<Take<R>>> {
    if read_up_to(&mut archive, MAGIC.len() as u64)? != MAGIC {
        return Err(io::Error::other("it is no ar archive"));
    }

    loop {
        let header = read_up_to(&mut archive, HEADER_SIZE as u64)?;
        if header.is_empty() {
            return Ok(None);
        }
        if header.len() < HEADER_SIZE {
            return Err(io::Error::other("it is cut short"));
        }
        if !header.ends_with(END_MARK) {
            return Err(damaged_header());
        }

        let size = parse_number(&header[SIZE])?;
        let mut content = archive.take(size);
        if read_name(&header[NAME], &mut content)?.starts_with(prefix.as_bytes()) {
            return Ok(Some(content));
        }

        io::copy(&mut content, &mut io::sink())?;
        archive = content.into_inner();
        // Each header starts at an even offset.
        read_up_to(&mut archive, size % 2)?;
    }
}

/// BSD's ar writes `#1/LENGTH` into the header, and the name at the start of the content.
fn read_name(field: &[u8], content: &mut impl Read) -> io::Result<Vec<u8>> {
    let Some(length) = field.strip_prefix(b"#1/") else {
        return Ok(field.to_vec());
    };

    let length = parse_number(length)?;
    if length > MAX_NAME_LENGTH {
        return Err(damaged_header());
    }
    read_up_to(content, length)
}

fn parse_number(field: &[u8]) -> io::Result<u64> {
    let digits = String::from_utf8_lossy(field);
    digits.trim().parse().map_err(|_| damaged_header())
}

fn read_up_to(reader: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn damaged_header() -> io::Error {
    io::Error::other("the header of a member is damaged")
}
