//! Reads a `.deb`: an ar archive of `debian-binary`, `control.tar` and `data.tar`.
//!
//! The names of the two tar archives end in their compression, such as `.xz`.

use std::{
    io::{self, Read, Seek, SeekFrom},
    ops::ControlFlow,
};

use config_input::{decompress, walk_tar};

use crate::{Error, ar::find_member, decode_text};

const MAX_CONTROL_TAR_SIZE: u64 = 256 << 20;
const MAX_CONTROL_SIZE: u64 = 16 << 20;

/// Checks that a package has its data up to the last byte, without unpacking it.
///
/// # Errors
///
/// Returns [`Error::Deb`] if the package is no ar archive, has no `data.tar` or is cut short.
pub fn check_deb_is_whole(package: impl Read + Seek) -> Result<(), Error> {
    let Some(data) = find_member(package, "data.tar")? else {
        return Err(invalid("it has no data.tar"));
    };
    let stated_size = data.limit();

    let mut package = data.into_inner();
    let start = package.stream_position()?;
    let end = package.seek(SeekFrom::End(0))?;
    if stated_size == 0 || end < start + stated_size {
        return Err(invalid("it is cut short"));
    }
    Ok(())
}

/// Passes the decompressed `data.tar` of a package to `read`, which must limit how much it reads.
///
/// # Errors
///
/// Returns [`Error::Deb`] if the package has no readable `data.tar`, or if `read` fails.
pub fn read_data<T>(
    package: impl Read,
    read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
) -> Result<T, Error> {
    let Some(data) = find_member(package, "data.tar")? else {
        return Err(invalid("it has no data.tar"));
    };
    Ok(read(&mut decompress(data)?)?)
}

/// Returns the `control` file of a `.deb` or `.udeb`. Only the start of the package is read.
///
/// # Errors
///
/// Returns [`Error::Deb`] if the package has no readable control file, or one over 16 MiB.
pub fn read_control(package: impl Read) -> Result<String, Error> {
    if let Some(control_tar) = find_member(package, "control.tar")?
        && let Some(bytes) = find_control(decompress(control_tar)?)?
    {
        return Ok(decode_text(bytes));
    }
    Err(invalid("it has no control file"))
}

fn find_control(control_tar: impl Read) -> io::Result<Option<Vec<u8>>> {
    walk_tar(control_tar, MAX_CONTROL_TAR_SIZE, |entry| {
        if !matches!(&*entry.path_bytes(), b"control" | b"./control") {
            return Ok(ControlFlow::Continue(()));
        }
        if entry.size() > MAX_CONTROL_SIZE {
            let limit = MAX_CONTROL_SIZE >> 20;
            return Err(io::Error::other(format!(
                "its control file is over the limit of {limit} MiB"
            )));
        }

        let mut bytes = Vec::new();
        entry.read_to_end(&mut bytes)?;
        Ok(ControlFlow::Break(bytes))
    })
}

fn invalid(cause: &'static str) -> Error {
    Error::Deb(io::Error::other(cause))
}
