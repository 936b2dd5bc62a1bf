//! Checks the sizes that an RPM file's headers state, before a parser allocates memory for them.
//!
//! An RPM file is a 96-byte lead, a signature header, padding to a multiple of 8 bytes, the main
//! header and the payload. Each header is a 16-byte preamble, a table of 16-byte entries, and the
//! data that the entries point into. All numbers are big-endian.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom},
    path::Path,
};

use crate::Error;

const LEAD_MAGIC: u32 = 0xedab_eedb;
const HEADER_MAGIC: u32 = 0x8ead_e801;
const LEAD_SIZE: u64 = 96;
const PREAMBLE_SIZE: u64 = 16;
const ENTRY_SIZE: u64 = 16;

/// The largest header of one kind that rpm itself reads.
struct HeaderLimits {
    name: &'static str,
    max_entries: u64,
    max_data_size: u64,
}

const SIGNATURE_HEADER: HeaderLimits = HeaderLimits {
    name: "signature header",
    max_entries: 32,
    max_data_size: 64 << 20,
};

const MAIN_HEADER: HeaderLimits = HeaderLimits {
    name: "main header",
    max_entries: 0xffff,
    max_data_size: (256 << 20) - 1,
};

/// Checks that the headers of the RPM file at `path` state sizes that can be true.
///
/// Call it before parsing a package: a parser allocates what a header states, so one damaged byte
/// can make it ask for gigabytes. This function reads only the tables of the two headers.
///
/// # Errors
///
/// Returns [`Error::Package`], which names the file, if the file cannot be read or is no RPM, or if
/// a header states a size or a number of entries past rpm's limits or past the end of the file.
pub fn check_header_sizes(path: impl AsRef<Path>) -> Result<(), Error> {
    let path = path.as_ref();
    let checked = File::open(path).and_then(|file| check_file(&file));
    checked.map_err(|cause| Error::Package {
        path: path.to_owned(),
        cause,
    })
}

/// Does [`check_header_sizes`] for an open file, and leaves that at its start.
///
/// # Errors
///
/// Returns [`Error::Read`] where [`check_header_sizes`] fails.
pub fn check_header_sizes_of(mut file: &File) -> Result<(), Error> {
    file.rewind()?;
    check_file(file)?;
    Ok(file.rewind()?)
}

fn check_file(file: &File) -> io::Result<()> {
    let file_size = file.metadata()?.len();
    let mut reader = BufReader::new(file);

    if file_size < LEAD_SIZE || read_u32(&mut reader)? != LEAD_MAGIC {
        return Err(invalid("it does not start like an RPM file".to_owned()));
    }

    let signature_end = check_header(&mut reader, &SIGNATURE_HEADER, LEAD_SIZE, file_size)?;
    let main_start = signature_end.next_multiple_of(8);
    check_header(&mut reader, &MAIN_HEADER, main_start, file_size)?;
    Ok(())
}

/// Checks the header at the offset `start`, and returns the offset of its end.
fn check_header(
    reader: &mut BufReader<&File>,
    limits: &HeaderLimits,
    start: u64,
    file_size: u64,
) -> io::Result<u64> {
    let name = limits.name;
    if start + PREAMBLE_SIZE > file_size {
        return Err(invalid(format!("the file ends before its {name}")));
    }

    reader.seek(SeekFrom::Start(start))?;
    if read_u32(reader)? != HEADER_MAGIC {
        return Err(invalid(format!("found no {name} at byte {start}")));
    }
    let _reserved = read_u32(reader)?;
    let entries = u64::from(read_u32(reader)?);
    let data_size = u64::from(read_u32(reader)?);

    if entries > limits.max_entries {
        return Err(invalid(format!(
            "its {name} states {entries} entries, and rpm's limit is {}",
            limits.max_entries
        )));
    }
    if data_size > limits.max_data_size {
        return Err(invalid(format!(
            "its {name} states {data_size} bytes, and rpm's limit is {}",
            limits.max_data_size
        )));
    }
    let end = start + PREAMBLE_SIZE + entries * ENTRY_SIZE + data_size;
    if end > file_size {
        return Err(invalid(format!(
            "its {name} states that it ends at byte {end}, but the file has {file_size} bytes"
        )));
    }

    check_entries(reader, name, entries, data_size)?;
    Ok(end)
}

/// Each entry states a count of its own, which a parser also allocates.
fn check_entries(
    reader: &mut impl Read,
    header_name: &str,
    entries: u64,
    data_size: u64,
) -> io::Result<()> {
    let mut total_size = 0;
    for _ in 0..entries {
        let tag = read_u32(reader)?;
        let value_type = read_u32(reader)?;
        let offset = u64::from(read_u32(reader)?);
        let count = u64::from(read_u32(reader)?);

        // rpm lets no two entries share data, so together they must fit as well.
        let size = count * min_value_size(value_type);
        total_size += size;
        if offset + size > data_size || total_size > data_size {
            return Err(invalid(format!(
                "tag {tag} of its {header_name} states {count} value(s) at offset {offset}, \
                 which do not fit into the header's {data_size} bytes"
            )));
        }
    }
    Ok(())
}

/// The fewest bytes that one value of a type takes. A string has at least its terminator.
fn min_value_size(value_type: u32) -> u64 {
    const INT16: u32 = 3;
    const INT32: u32 = 4;
    const INT64: u32 = 5;

    match value_type {
        INT16 => 2,
        INT32 => 4,
        INT64 => 8,
        _ => 1,
    }
}

fn read_u32(reader: &mut impl Read) -> io::Result<u32> {
    let mut bytes = [0; 4];
    reader.read_exact(&mut bytes)?;
    Ok(u32::from_be_bytes(bytes))
}

fn invalid(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}
