use std::{
    io::{self, Read, Seek, SeekFrom},
    ops::ControlFlow,
};

use crate::Error;

const LARGEST_CONTROL_ARCHIVE: u64 = 256 << 20;
const LARGEST_CONTROL: u64 = 16 << 20;

/// Refuses a package that has no data, or is cut short. The data is not unpacked.
pub fn check_deb_is_whole(package: impl Read + Seek) -> Result<(), Error> {
    let mut members = ar::Archive::new(package);
    while let Some(mut member) = members.next_entry().transpose()? {
        if member.header().identifier().starts_with(b"data.tar") {
            let last_byte = member
                .seek(SeekFrom::End(-1))
                .and_then(|_| member.read_exact(&mut [0]));
            return Ok(last_byte.map_err(|_| io::Error::other("it is cut short"))?);
        }
    }
    Err(io::Error::other("it has no data.tar").into())
}

/// Hands the unpacked `data.tar` of a package to `read`, which must set its own limit.
pub fn read_data<T>(
    package: impl Read,
    read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
) -> Result<T, Error> {
    let mut members = ar::Archive::new(package);
    while let Some(member) = members.next_entry().transpose()? {
        if member.header().identifier().starts_with(b"data.tar") {
            return Ok(read(&mut config_input::decompress(member)?)?);
        }
    }
    Err(io::Error::other("it has no data.tar").into())
}

/// The `control` file of a `.deb` or `.udeb`. Only the start of the package is read.
pub fn read_control(package: impl Read) -> Result<String, Error> {
    let mut members = ar::Archive::new(package);
    while let Some(member) = members.next_entry().transpose()? {
        if !member.header().identifier().starts_with(b"control.tar") {
            continue;
        }
        let found = config_input::walk_tar(
            config_input::decompress(member)?,
            LARGEST_CONTROL_ARCHIVE,
            |entry| {
                if !matches!(&*entry.path_bytes(), b"control" | b"./control") {
                    return Ok(ControlFlow::Continue(()));
                } else if entry.size() > LARGEST_CONTROL {
                    return Err(io::Error::other(format!(
                        "its control file is over the limit of {} MiB",
                        LARGEST_CONTROL >> 20
                    )));
                }
                let mut bytes = Vec::new();
                entry
                    .read_to_end(&mut bytes)
                    .map(|_| ControlFlow::Break(bytes))
            },
        )?;
        if let Some(bytes) = found {
            return Ok(String::from_utf8_lossy(&bytes).into_owned());
        }
    }
    Err(io::Error::other("it has no control file").into())
}
