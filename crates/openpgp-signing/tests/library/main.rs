//! Tests on keys and signatures that GnuPG made; `../keys/README.md` describes them.

mod armor;
#[cfg(feature = "interop")]
mod interop;
mod signing;
mod verification;

use std::io::Cursor;

use openpgp_signing::Keyring;

const CONTENT: &[u8] = b"content\n";
/// The fingerprint of `public.asc`.
const PRIMARY: &str = "A937192747AB09F8868E1B1752C15022C4FAA6FB";
const IN_2020: i64 = 1_600_000_000;
const IN_2023: i64 = 1_700_000_000;
const IN_2033: i64 = 2_000_000_000;

fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/keys/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn text(name: &str) -> String {
    String::from_utf8(file(name)).unwrap()
}

/// The keyring that `cat` makes of some files.
fn keyring(names: &[&str]) -> Keyring {
    let joined: Vec<u8> = names.iter().flat_map(|name| file(name)).collect();
    Keyring::parse(&joined).unwrap()
}

#[track_caller]
fn signer(keys: &[&str], signature: &str, now: i64) -> String {
    keyring(keys)
        .signer_of(Cursor::new(CONTENT), &file(signature), now)
        .unwrap()
}

#[track_caller]
fn assert_refused(keys: &[&str], signature: &str, now: i64, reason: &str) {
    let error = keyring(keys)
        .verify_detached(CONTENT, &file(signature), now)
        .unwrap_err();
    assert!(error.to_string().ends_with(reason), "{keys:?}: {error}");
}

/// Damages the two unsigned bytes that repeat the start of the digest, in a binary signature of
/// version 4.
fn with_wrong_hash_prefix(mut signature: Vec<u8>) -> Vec<u8> {
    // The low bits of an old-style packet header give the size of its length field.
    let header_size = 1 + (1 << (signature[0] & 0b11));
    // The version, the type and the two algorithms come first.
    let mut position = header_size + 4;
    for _subpacket_area in ["hashed", "unhashed"] {
        let size = u16::from_be_bytes([signature[position], signature[position + 1]]);
        position += 2 + usize::from(size);
    }
    signature[position] ^= 0xff;
    signature
}
