//! Whether a key made a signature: the arithmetic, with no regard to time or trust.
//!
//! The digest is computed here (RFC 9580, section 5.2.4) and the `pgp` crate checks the signature
//! over it. Its own `verify` methods differ from gpgv, on which people rely, in two ways: they
//! refuse a wrong hash prefix, and they treat carriage returns differently in text mode.

use std::io::{self, BufRead, BufReader, Read};

use pgp::{
    crypto::hash::HashAlgorithm,
    packet::{Signature, SignatureType, SignatureVersion, SignatureVersionSpecific, UserId},
    ser::Serialize,
    types::{
        EcdsaPublicParams, EddsaLegacyPublicParams, KeyDetails, KeyVersion, PublicParams,
        VerifyingKey,
    },
};

/// Whether `signature` says that `key` made it.
pub(crate) fn names_issuer(signature: &Signature, key: &dyn VerifyingKey) -> bool {
    signature.issuer_key_id().contains(&&key.legacy_key_id())
        || signature.issuer_fingerprint().contains(&&key.fingerprint())
}

/// Names the curve or algorithm of `key` if its signatures cannot be checked.
pub(crate) fn unsupported_algorithm(key: &(impl KeyDetails + ?Sized)) -> Option<String> {
    match key.public_params() {
        PublicParams::ECDSA(EcdsaPublicParams::Unsupported { curve, .. })
        | PublicParams::EdDSALegacy(EddsaLegacyPublicParams::Unsupported { curve, .. }) => {
            Some(format!("the curve {curve}"))
        }
        PublicParams::Unknown { .. } | PublicParams::Elgamal(_) => {
            Some(format!("the algorithm {:?}", key.algorithm()))
        }
        _ => None,
    }
}

/// Whether `key` made `signature` over `content`. It fails only if `content` cannot be read.
pub(crate) fn verify(
    signature: &Signature,
    key: &dyn VerifyingKey,
    content: impl Read,
) -> io::Result<bool> {
    let Some(config) = signature.config() else {
        return Ok(false);
    };
    let Ok(mut hasher) = config.hash_alg.new_hasher() else {
        return Ok(false);
    };

    if let SignatureVersionSpecific::V6 { salt } = &config.version_specific {
        if config.hash_alg.salt_len() != Some(salt.len()) {
            return Ok(false);
        }
        hasher.update(salt);
    }
    if config.typ == SignatureType::Text {
        read_as_text(content, |bytes| hasher.update(bytes))?;
    } else {
        read_as_binary(content, |bytes| hasher.update(bytes))?;
    }

    // This fails if the signature has a critical subpacket that is not understood.
    let Ok(hashed_length) = config.hash_signature_data(&mut hasher) else {
        return Ok(false);
    };
    let Ok(trailer) = config.trailer(hashed_length) else {
        return Ok(false);
    };
    hasher.update(&trailer);

    let digest = hasher.finalize();
    Ok(verify_digest(signature, key, config.hash_alg, &digest))
}

fn verify_digest(
    signature: &Signature,
    key: &dyn VerifyingKey,
    hash: HashAlgorithm,
    digest: &[u8],
) -> bool {
    let is_v6 = signature.version() == SignatureVersion::V6;
    if is_v6 != (key.version() == KeyVersion::V6) {
        return false;
    }

    // The hash prefix is a hint that is not itself signed, and some vendors' signers get it wrong.
    // Only version 6 demands that it match.
    if is_v6 && signature.signed_hash_value() != digest.first_chunk().copied() {
        return false;
    }

    // GnuPG signs short digests with Ed25519, which the `pgp` crate refuses by the hash's name. The
    // name is no part of EdDSA, and weak hashes are judged by the keyring.
    let is_eddsa = matches!(key.public_params(), PublicParams::EdDSALegacy(_));
    let stated_hash = match hash {
        HashAlgorithm::Sha1 | HashAlgorithm::Sha224 if is_eddsa => HashAlgorithm::Sha256,
        _ => hash,
    };

    signature
        .signature()
        .is_some_and(|bytes| key.verify(stated_hash, digest, bytes).is_ok())
}

fn read_as_binary(content: impl Read, mut consume: impl FnMut(&[u8])) -> io::Result<()> {
    let mut reader = BufReader::with_capacity(64 << 10, content);
    loop {
        let chunk = reader.fill_buf()?;
        if chunk.is_empty() {
            return Ok(());
        }
        consume(chunk);
        let length = chunk.len();
        reader.consume(length);
    }
}

/// Ends each line with CR LF. As in GnuPG, any carriage returns at the end of a line or of the file
/// are dropped first, and one inside a line stays.
fn read_as_text(content: impl Read, mut consume: impl FnMut(&[u8])) -> io::Result<()> {
    let mut pending_returns = 0_u64;
    read_as_binary(content, |chunk| {
        for piece in chunk.split_inclusive(|byte| matches!(byte, b'\r' | b'\n')) {
            let text = match piece {
                [text @ .., b'\r' | b'\n'] => text,
                text => text,
            };
            if !text.is_empty() {
                for _ in 0..pending_returns {
                    consume(b"\r");
                }
                pending_returns = 0;
                consume(text);
            }

            match piece.last() {
                Some(b'\r') => pending_returns += 1,
                Some(b'\n') => {
                    pending_returns = 0;
                    consume(b"\r\n");
                }
                _ => {}
            }
        }
    })
}

/// The bytes that stand for a key in a signature on that key.
pub(crate) fn framed_key(key: &(impl KeyDetails + Serialize)) -> Vec<u8> {
    let body = key.to_bytes().unwrap_or_default();
    if key.version() == KeyVersion::V6 {
        [&[0x9b][..], &(body.len() as u32).to_be_bytes(), &body].concat()
    } else {
        [&[0x99][..], &(body.len() as u16).to_be_bytes(), &body].concat()
    }
}

/// The bytes that stand for a user ID in `certification`.
pub(crate) fn framed_user_id(user_id: &UserId, certification: &Signature) -> Vec<u8> {
    let body = user_id.id();
    match certification.version() {
        SignatureVersion::V2 | SignatureVersion::V3 => body.to_vec(),
        _ => [&[0xb4][..], &(body.len() as u32).to_be_bytes(), body].concat(),
    }
}
