//! Converts detached signatures to the armored form that source packages carry.

use pgp::composed::{ArmorOptions, DetachedSignature};

use crate::{Error, armor};

/// Returns a detached signature with ASCII armor. One that has armor already is returned unchanged.
///
/// # Errors
///
/// Returns [`Error::Malformed`] if `signature` holds no OpenPGP signature.
pub fn armored_signature(signature: &[u8]) -> Result<Vec<u8>, Error> {
    const MALFORMED: Error = Error::Malformed("an OpenPGP signature");

    let packets = armor::signatures(signature);
    if packets.is_empty() {
        return Err(MALFORMED);
    }
    if !armor::is_binary(signature) {
        return Ok(signature.to_vec());
    }

    let mut armored = Vec::new();
    for packet in packets {
        let block = DetachedSignature::new(packet).to_armored_bytes(ArmorOptions::default());
        armored.extend(block.map_err(|_| MALFORMED)?);
    }
    Ok(armored)
}
