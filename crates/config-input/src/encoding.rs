//! Tells the encoding of a file from its first bytes.

use std::io;

/// The length of the longest byte-order mark, which is that of UTF-8.
pub(crate) const MAX_BOM_LENGTH: u64 = 3;

#[derive(Clone, Copy)]
pub(crate) enum Encoding {
    Utf8,
    Utf16 { unit_from_bytes: fn([u8; 2]) -> u16 },
}

/// What the first bytes of a file say about it.
pub(crate) struct Detected {
    pub(crate) encoding: Encoding,
    pub(crate) bom_length: usize,
}

pub(crate) fn detect(start: &[u8]) -> Detected {
    let little_endian = Encoding::Utf16 {
        unit_from_bytes: u16::from_le_bytes,
    };
    let big_endian = Encoding::Utf16 {
        unit_from_bytes: u16::from_be_bytes,
    };

    let (encoding, bom_length) = match start {
        [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
        [0xff, 0xfe, ..] => (little_endian, 2),
        [0xfe, 0xff, ..] => (big_endian, 2),
        // Every format that we read starts with an ASCII character, so a zero beside it means UTF-16.
        [1..=0x7f, 0, ..] => (little_endian, 0),
        [0, 1..=0x7f, ..] => (big_endian, 0),
        _ => (Encoding::Utf8, 0),
    };
    Detected {
        encoding,
        bom_length,
    }
}

pub(crate) fn decode_utf16(
    bytes: &[u8],
    unit_from_bytes: fn([u8; 2]) -> u16,
) -> io::Result<String> {
    let invalid = || {
        io::Error::new(
            io::ErrorKind::InvalidData,
            "it starts as UTF-16 but is not valid UTF-16",
        )
    };

    let (pairs, odd_byte) = bytes.as_chunks();
    if !odd_byte.is_empty() {
        return Err(invalid());
    }

    let units = pairs.iter().copied().map(unit_from_bytes);
    let text: Result<String, _> = char::decode_utf16(units).collect();
    text.map_err(|_| invalid())
}
