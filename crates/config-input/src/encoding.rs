//! Tells the encoding of a file from its first bytes.

use std::io;

#[derive(Clone, Copy)]
pub(crate) enum Encoding {
    Utf8,
    Utf16 { unit_from_bytes: fn([u8; 2]) -> u16 },
}

/// The encoding, and the length of the byte-order mark.
pub(crate) fn detect(start: &[u8]) -> (Encoding, usize) {
    let little_endian = Encoding::Utf16 {
        unit_from_bytes: u16::from_le_bytes,
    };
    let big_endian = Encoding::Utf16 {
        unit_from_bytes: u16::from_be_bytes,
    };
    match start {
        [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
        [0xff, 0xfe, ..] => (little_endian, 2),
        [0xfe, 0xff, ..] => (big_endian, 2),
        // Every format that we read starts with an ASCII character, so a zero beside it means UTF-16.
        [1..=0x7f, 0, ..] => (little_endian, 0),
        [0, 1..=0x7f, ..] => (big_endian, 0),
        _ => (Encoding::Utf8, 0),
    }
}

pub(crate) fn decode_utf16(
    bytes: &[u8],
    unit_from_bytes: fn([u8; 2]) -> u16,
) -> io::Result<String> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let text: Result<String, _> =
        char::decode_utf16(pairs.iter().copied().map(unit_from_bytes)).collect();
    let broken = || {
        io::Error::new(
            io::ErrorKind::InvalidData,
            "it starts as UTF-16 but is not valid UTF-16",
        )
    };
    text.ok().filter(|_| odd_byte.is_empty()).ok_or_else(broken)
}
