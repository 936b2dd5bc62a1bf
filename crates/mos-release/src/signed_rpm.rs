//! Writes a copy of an RPM with another signature header.
//!
//! An RPM is a lead, a signature header, the main header and the payload. The signature covers the
//! main header, which has the payload's digest. The rpm crate would hold the payload in memory.
//!
//! A header is the magic, the number of its entries and the size of their data, followed by both. An
//! entry is four big-endian words: its tag, its type, the offset of its data, and a count.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, BufReader, Read, Write},
    path::Path,
};

use openpgp_signing::SigningKey;

use crate::error::Cause;

const LEAD_SIZE: usize = 96;
const MAGIC: [u8; 8] = [0x8e, 0xad, 0xe8, 1, 0, 0, 0, 0];
const PREAMBLE_SIZE: usize = 16;
const ENTRY_SIZE: usize = 16;

/// The signature header is padded to a multiple of this size.
const ALIGNMENT: usize = 8;

const REGION_TAG: u32 = 62;
/// rpm keeps the signatures of all algorithms but RSA under this tag.
const DSA_TAG: u32 = 267;
const RSA_TAG: u32 = 268;
/// The list of signatures that rpm 6 writes.
const OPENPGP_TAG: u32 = 278;
/// The old signatures of header and payload together.
const PGP_TAG: u32 = 1002;
const GPG_TAG: u32 = 1005;

/// The region, and each kind of signature that the package may have had.
const REPLACED_TAGS: [u32; 6] = [REGION_TAG, DSA_TAG, RSA_TAG, OPENPGP_TAG, PGP_TAG, GPG_TAG];

const INT16_TYPE: u32 = 3;
const INT32_TYPE: u32 = 4;
const INT64_TYPE: u32 = 5;
const BINARY_TYPE: u32 = 7;
/// A string, a list of strings, and a translated string. Each string ends with a zero byte.
const STRING_TYPES: [u32; 3] = [6, 8, 9];

/// The value of one tag.
struct Value {
    kind: u32,
    count: u32,
    bytes: Vec<u8>,
}

/// Writes the RPM at `path` to `output`, with a signature by `key` in place of any that it has.
pub(crate) fn write_signed(
    path: &Path,
    key: &SigningKey,
    output: &mut impl Write,
) -> Result<(), Cause> {
    let mut input = BufReader::new(File::open(path)?);
    let lead = read_bytes(&mut input, LEAD_SIZE)?;
    let old_signatures = read_header(&mut input)?;
    let padding = old_signatures.len().next_multiple_of(ALIGNMENT) - old_signatures.len();
    read_bytes(&mut input, padding)?;
    let header = read_header(&mut input)?;

    // The earliest date that the key allows makes a repeated upload the same file. rpm 4 takes
    // only one signature, so the last key signs, which in a rotation is the new one.
    let mut packets = key.sign_packets(&header, 0)?;
    let packet = packets.pop().ok_or("no key has signed it")?;
    let tag = if is_rsa(&packet) { RSA_TAG } else { DSA_TAG };
    let signature = Value {
        kind: BINARY_TYPE,
        count: u32::try_from(packet.len())?,
        bytes: packet,
    };

    let mut values = parse_values(&old_signatures).ok_or("its signature header is damaged")?;
    values.insert(tag, signature);

    for part in [lead, build_header(&values), header] {
        output.write_all(&part)?;
    }
    io::copy(&mut input, output)?;
    Ok(())
}

/// Returns whether an OpenPGP signature packet was made with an RSA key.
fn is_rsa(packet: &[u8]) -> bool {
    const RSA_ALGORITHMS: [u8; 2] = [1, 3];

    // In the old packet format the tag tells the size of the length. In the new one its first
    // byte does.
    let length_size = match packet {
        [0x88, ..] => 1,
        [0x89, ..] => 2,
        [_, 0..192, ..] => 1,
        [_, 255, ..] => 5,
        _ => 2,
    };
    match packet.get(1 + length_size..) {
        Some([_version, _type, algorithm, ..]) => RSA_ALGORITHMS.contains(algorithm),
        _ => false,
    }
}

fn read_bytes(input: &mut impl Read, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if input.take(length as u64).read_to_end(&mut bytes)? < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}

/// Reads the four words of an entry, or of a header's preamble.
fn read_words(bytes: &[u8]) -> Option<[u32; 4]> {
    let (words, _) = bytes.as_chunks();
    Some(words.first_chunk::<4>()?.map(u32::from_be_bytes))
}

fn write_words(words: [u32; 4]) -> Vec<u8> {
    words.map(u32::to_be_bytes).concat()
}

fn read_header(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut header = read_bytes(input, PREAMBLE_SIZE)?;
    let [_magic, _reserved, entry_count, data_size] = read_words(&header).unwrap_or_default();

    let size = entry_count as usize * ENTRY_SIZE + data_size as usize;
    header.extend(read_bytes(input, size)?);
    Ok(header)
}

/// This is also the alignment of a value.
fn element_size(kind: u32) -> usize {
    match kind {
        INT16_TYPE => 2,
        INT32_TYPE => 4,
        INT64_TYPE => 8,
        _ => 1,
    }
}

/// Returns the values that stay, by their tag.
fn parse_values(header: &[u8]) -> Option<BTreeMap<u32, Value>> {
    let [_magic, _reserved, entry_count, _data_size] = read_words(header)?;
    let body = header.get(PREAMBLE_SIZE..)?;
    let (entries, data) = body.split_at_checked(entry_count as usize * ENTRY_SIZE)?;

    let mut values = BTreeMap::new();
    for entry in entries.chunks(ENTRY_SIZE) {
        let [tag, kind, offset, count] = read_words(entry)?;
        if REPLACED_TAGS.contains(&tag) {
            continue;
        }

        let rest = data.get(offset as usize..)?;
        let size = if STRING_TYPES.contains(&kind) {
            let strings = rest.split_inclusive(|byte| *byte == 0);
            strings.take(count as usize).map(<[u8]>::len).sum()
        } else {
            count as usize * element_size(kind)
        };
        let bytes = rest.get(..size)?.to_vec();
        values.insert(tag, Value { kind, count, bytes });
    }
    Some(values)
}

fn build_header(values: &BTreeMap<u32, Value>) -> Vec<u8> {
    let mut entries = Vec::new();
    let mut data = Vec::new();
    for (&tag, value) in values {
        data.resize(data.len().next_multiple_of(element_size(value.kind)), 0);
        entries.extend(write_words([
            tag,
            value.kind,
            data.len() as u32,
            value.count,
        ]));
        data.extend(&value.bytes);
    }

    // The first entry points to a trailer, whose negative offset says how far the region spans.
    let entry_count = values.len() as u32 + 1;
    let entry_size = ENTRY_SIZE as u32;
    let span = (entry_count * entry_size).wrapping_neg();
    let region = write_words([REGION_TAG, BINARY_TYPE, data.len() as u32, entry_size]);
    data.extend(write_words([REGION_TAG, BINARY_TYPE, span, entry_size]));

    let sizes = [entry_count, data.len() as u32]
        .map(u32::to_be_bytes)
        .concat();
    let mut header = [MAGIC.to_vec(), sizes, region, entries, data].concat();
    header.resize(header.len().next_multiple_of(ALIGNMENT), 0);
    header
}
