//! Turns a key or signature file, binary or armored, into OpenPGP packets.
//!
//! The `pgp` crate reads one block of armor and insists on its exact form. Real files are several
//! blocks joined by `cat`, with prose between them, so the blocks are found and decoded here. As in
//! GnuPG, the words in the BEGIN and END lines do not count: the packets say what they are.

use std::io::Cursor;

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use config_input::Input;
use pgp::packet::{Packet, PacketParser, Signature};

const BEGIN: &str = "-----BEGIN PGP ";
const DASHES: &str = "-----";

/// Each signature may cost a pass over the signed data.
const MAX_SIGNATURES: usize = 64;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

pub(crate) fn is_binary(file: &[u8]) -> bool {
    // A packet's first byte has its top bit set. So do the byte-order marks, which start with 0xef,
    // 0xfe or 0xff, but no packet that is in use starts like them.
    matches!(file, [0x80..=0xee | 0xf0..=0xfd, ..])
}

/// The packets of every block in `file`. Packets that cannot be read are passed over.
pub(crate) fn packets(file: &[u8]) -> impl Iterator<Item = Packet> + use<> {
    let blocks = if is_binary(file) {
        vec![file.to_vec()]
    } else {
        let text = Input::from_bytes("", file).lossy_text();
        decode_blocks(&text.unwrap_or_default())
    };

    // Each block gets a parser of its own, so that damage in one does not spread to the next.
    blocks
        .into_iter()
        .flat_map(|block| PacketParser::new(Cursor::new(block)))
        .filter_map(Result::ok)
}

/// The first [`MAX_SIGNATURES`] signatures of a signature file.
pub(crate) fn signatures(file: &[u8]) -> Vec<Signature> {
    let mut signatures = Vec::new();
    for packet in packets(file) {
        match packet {
            Packet::Signature(signature) => signatures.push(signature),
            Packet::Marker(_) | Packet::Padding(_) => {}
            // This is a key or a message. The signatures inside it are not detached ones.
            _ => break,
        }
        if signatures.len() == MAX_SIGNATURES {
            break;
        }
    }
    signatures
}

fn decode_blocks(text: &str) -> Vec<Vec<u8>> {
    // Armor that was copied from a page or a terminal has spaces around its lines.
    let mut lines = text.lines().map(str::trim).peekable();
    let mut blocks = Vec::new();

    while let Some(line) = lines.next() {
        if !begins_block(line) {
            continue;
        }

        let mut encoded = String::new();
        while let Some(line) = lines.next_if(|line| !line.starts_with(DASHES)) {
            let is_header = line.contains(':');
            // RFC 9580, section 6.1, forbids refusing a block for its CRC.
            let is_crc = line.starts_with('=');
            if !is_header && !is_crc {
                encoded.push_str(line.trim_end_matches('='));
            }
        }
        if let Ok(block) = BASE64.decode(encoded) {
            blocks.push(block);
        }
    }
    blocks
}

fn begins_block(line: &str) -> bool {
    // If a file has no last line break, `cat` puts the next BEGIN on the line of its END.
    let Some((before, _)) = line.split_once(BEGIN) else {
        return false;
    };

    // GnuPG disarms the revocation certificates that it makes in advance with a colon.
    line.ends_with(DASHES) && !before.ends_with(':')
}
