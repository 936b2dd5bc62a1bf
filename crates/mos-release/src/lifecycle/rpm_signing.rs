//! Signs an RPM, by writing a copy with another signature header.
//!
//! An RPM is a lead, a signature header, the main header and the payload. The signature covers the
//! main header, which has the payload's digest. The rpm crate would hold the payload in memory.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, BufReader, Read, Write},
    path::{Path, PathBuf},
};

use openpgp_signing::SigningKey;

use super::{Releases, plan::Plan};
use crate::{
    Error,
    error::{About, Cause},
    lint::rpm::Header,
};

const LEAD_SIZE: usize = 96;
const MAGIC: [u8; 8] = [0x8e, 0xad, 0xe8, 1, 0, 0, 0, 0];
const ENTRY_SIZE: usize = 16;

const REGION_TAG: u32 = 62;
/// rpm keeps the signatures of all algorithms but RSA under this tag.
const DSA_TAG: u32 = 267;
const RSA_TAG: u32 = 268;
/// The region, and each kind of signature that the package may have had.
const REPLACED_TAGS: [u32; 6] = [REGION_TAG, DSA_TAG, RSA_TAG, 278, 1002, 1005];

const BINARY_TYPE: u32 = 7;

/// The value of one tag.
struct Value {
    kind: u32,
    count: u32,
    bytes: Vec<u8>,
}

impl Releases {
    /// Returns the file to upload for the RPM at `path`, which is a signed copy if the policy says so.
    pub(super) fn signed_copy(&self, plan: &mut Plan, path: PathBuf) -> Result<PathBuf, Error> {
        if !self.policy.sign_rpms {
            return Ok(path);
        }
        let Some(key) = &self.options.key else {
            return Err(Error::Unfit(
                "the policy has sign_rpms, so an upload needs --sign-key".to_owned(),
            ));
        };
        // This bounds the sizes of the headers, and names the user's file if it is damaged.
        Header::read(&path)?.verify_digests(&path)?;

        let mut copy = tempfile::NamedTempFile::new_in(&self.root).about(&self.root)?;
        write_signed(&path, key, &mut copy).about(&path)?;
        let signed = copy.path().to_owned();
        plan.signed_rpms.push(copy.into_temp_path());
        Ok(signed)
    }
}

fn write_signed(path: &Path, key: &SigningKey, output: &mut impl Write) -> Result<(), Cause> {
    let mut input = BufReader::new(File::open(path)?);
    let lead = read_bytes(&mut input, LEAD_SIZE)?;
    let old_signatures = read_header(&mut input)?;
    read_bytes(
        &mut input,
        old_signatures.len().next_multiple_of(8) - old_signatures.len(),
    )?;
    let header = read_header(&mut input)?;

    // The earliest date that the key allows makes a repeated upload the same file. rpm 4 takes
    // only one signature, so the last key signs, which in a rotation is the new one.
    let packet = key
        .sign_packets(&header, 0)?
        .pop()
        .ok_or("no key has signed it")?;
    let tag = if is_rsa(&packet) { RSA_TAG } else { DSA_TAG };

    let mut values = parse_values(&old_signatures).ok_or("its signature header is damaged")?;
    values.insert(
        tag,
        Value {
            kind: BINARY_TYPE,
            count: u32::try_from(packet.len())?,
            bytes: packet,
        },
    );

    for part in [lead, build_header(&values), header] {
        output.write_all(&part)?;
    }
    io::copy(&mut input, output)?;
    Ok(())
}

/// The algorithm is the third byte after the packet's tag and its length of 1, 2 or 5 bytes.
fn is_rsa(packet: &[u8]) -> bool {
    let length_size = match packet {
        [0x88, ..] => 1,
        [0x89, ..] => 2,
        [_, 0..192, ..] => 1,
        [_, 255, ..] => 5,
        _ => 2,
    };
    matches!(packet.get(1 + length_size + 2), Some(1 | 3))
}

fn read_bytes(input: &mut impl Read, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if input.take(length as u64).read_to_end(&mut bytes)? < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}

fn word_at(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// A header is the magic, the number of its entries, the size of their data, and then both.
fn read_header(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut header = read_bytes(input, ENTRY_SIZE)?;
    let entries = word_at(&header, 8).unwrap_or(0) as usize;
    let data_size = word_at(&header, 12).unwrap_or(0) as usize;
    header.extend(read_bytes(input, entries * ENTRY_SIZE + data_size)?);
    Ok(header)
}

/// Integers of 16, 32 and 64 bits are aligned to their size.
fn element_size(kind: u32) -> usize {
    match kind {
        3 => 2,
        4 => 4,
        5 => 8,
        _ => 1,
    }
}

/// Returns the values that stay, by their tag.
fn parse_values(header: &[u8]) -> Option<BTreeMap<u32, Value>> {
    const STRING_TYPES: [u32; 3] = [6, 8, 9];

    let data_start = (word_at(header, 8)? as usize + 1) * ENTRY_SIZE;
    let mut values = BTreeMap::new();
    for entry in header.get(ENTRY_SIZE..data_start)?.chunks(ENTRY_SIZE) {
        let tag = word_at(entry, 0)?;
        if REPLACED_TAGS.contains(&tag) {
            continue;
        }

        let kind = word_at(entry, 4)?;
        let count = word_at(entry, 12)?;
        let data = header.get(data_start + word_at(entry, 8)? as usize..)?;
        let mut size = count as usize * element_size(kind);
        if STRING_TYPES.contains(&kind) {
            let strings = data.split_inclusive(|byte| *byte == 0);
            size = strings.take(count as usize).map(<[u8]>::len).sum();
        }
        values.insert(
            tag,
            Value {
                kind,
                count,
                bytes: data.get(..size)?.to_vec(),
            },
        );
    }
    Some(values)
}

fn build_header(values: &BTreeMap<u32, Value>) -> Vec<u8> {
    let entry = |words: [u32; 4]| words.map(u32::to_be_bytes).concat();
    let mut entries = Vec::new();
    let mut data = Vec::new();
    for (tag, value) in values {
        data.resize(data.len().next_multiple_of(element_size(value.kind)), 0);
        entries.extend(entry([*tag, value.kind, data.len() as u32, value.count]));
        data.extend(&value.bytes);
    }

    // The first entry points to a trailer, which says how many entries the region spans.
    let count = values.len() as u32 + 1;
    let entry_size = ENTRY_SIZE as u32;
    let region = entry([REGION_TAG, BINARY_TYPE, data.len() as u32, entry_size]);
    data.extend(entry([
        REGION_TAG,
        BINARY_TYPE,
        (count * entry_size).wrapping_neg(),
        entry_size,
    ]));

    let sizes = [count, data.len() as u32].map(u32::to_be_bytes).concat();
    let mut header = [MAGIC.to_vec(), sizes, region, entries, data].concat();
    header.resize(header.len().next_multiple_of(8), 0);
    header
}
