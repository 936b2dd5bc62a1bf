//! Tells without a key whether a detached signature was made for some data.

use pgp::{
    composed::{Deserializable, DetachedSignature},
    line_writer::LineBreak,
    normalize_lines::NormalizedReader,
    packet::{Signature, SignatureType, SignatureVersionSpecific},
};

/// Each signature costs a pass over the data.
const MAX_SIGNATURES: usize = 64;

/// Tells whether a signature in `signature_file` seems to be for `data`. Returns `None` if the file
/// holds no signature that can be judged.
///
/// A signature carries the first two bytes of the digest that it signs (RFC 9580, section 5.2.3).
/// Comparing them shows a stale signature beside a new file. It says nothing about who signed, and
/// anyone can forge it, so trust needs a [`Keyring`](crate::Keyring).
pub fn digest_prefix_matches(data: &[u8], signature_file: &[u8]) -> Option<bool> {
    let (signatures, _headers) = DetachedSignature::from_reader_many(signature_file).ok()?;

    let mut verdict = None;
    for detached in signatures.map_while(Result::ok).take(MAX_SIGNATURES) {
        let Some(digest) = signed_digest(&detached.signature, data) else {
            continue;
        };
        if digest.starts_with(&detached.signature.signed_hash_value()?) {
            return Some(true);
        }
        verdict = Some(false);
    }
    verdict
}

/// Computes the digest that `signature` would sign for `data` (RFC 9580, section 5.2.4).
fn signed_digest(signature: &Signature, data: &[u8]) -> Option<Box<[u8]>> {
    let config = signature.config()?;
    let mut hasher = config.hash_alg.new_hasher().ok()?;

    if let SignatureVersionSpecific::V6 { salt } = &config.version_specific {
        hasher.update(salt);
    }
    if signature.typ() == Some(SignatureType::Text) {
        let with_crlf = NormalizedReader::new(data, LineBreak::Crlf);
        config.hash_data_to_sign(&mut hasher, with_crlf).ok()?;
    } else {
        hasher.update(data);
    }

    let hashed_length = config.hash_signature_data(&mut hasher).ok()?;
    hasher.update(&config.trailer(hashed_length).ok()?);
    Some(hasher.finalize())
}
