//! Reads an index that is small enough to be held in memory as text.

use std::io::{self, Read};

use crate::Error;

const MAX_TEXT_SIZE: u64 = 64 << 20;

/// Returns the text of an index such as comps or modules, which may be compressed. Bytes that are
/// not UTF-8 become U+FFFD.
///
/// # Errors
///
/// Returns [`Error::Read`] if it cannot be read or decompressed, or is larger than 64 MiB.
pub fn read_text(stored: impl Read) -> Result<String, Error> {
    let mut bytes = Vec::new();
    config_input::decompress(stored)?
        .take(MAX_TEXT_SIZE + 1)
        .read_to_end(&mut bytes)?;

    if bytes.len() as u64 > MAX_TEXT_SIZE {
        let limit = MAX_TEXT_SIZE >> 20;
        return Err(io::Error::other(format!("it is larger than the limit of {limit} MiB")).into());
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
