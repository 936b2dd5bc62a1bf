//! Reads key files within limits, and joins what one file says about one key.

use std::path::Path;

use config_input::Input;
use pgp::{
    composed::{Deserializable, SignedPublicKey, SignedPublicSubKey},
    packet::{Packet, Signature, SignatureType},
    types::{Fingerprint, KeyDetails},
};

use crate::{Error, armor, crypto};

/// A packet of two bytes takes hundreds in memory, so the size of the file is no bound.
const MAX_PACKETS: usize = 200_000;

/// Reads a file of at most 64 MiB.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let bytes = Input::open(path).and_then(|input| input.bytes());
    bytes.map_err(|problems| {
        let messages = problems.into_iter().map(|problem| problem.message);
        Error::Unreadable(messages.collect())
    })
}

/// The keys of one kind in a file, and the revocations of primary keys wherever they stand.
#[derive(Clone, Debug)]
pub(crate) struct KeyFile<K> {
    /// A key may be here more than once, as it was exported at different times.
    pub(crate) keys: Vec<K>,
    /// A revocation certificate is a block of its own, and need not follow its key.
    pub(crate) revocations: Vec<Signature>,
}

impl<K: Deserializable> KeyFile<K> {
    pub(crate) fn parse(file: &[u8]) -> Result<Self, Error> {
        let mut revocations = Vec::new();
        let mut count = 0;
        let key_packets = armor::packets(file)
            .take(MAX_PACKETS + 1)
            .filter_map(|packet| {
                count += 1;
                match packet {
                    Packet::Signature(signature) if is_key_revocation(&signature) => {
                        revocations.push(signature);
                        None
                    }
                    // GnuPG's own keyrings have trust packets between a key's parts.
                    Packet::Trust(_) | Packet::Marker(_) | Packet::Padding(_) => None,
                    other => Some(Ok(other)),
                }
            });
        let keys = K::from_packets(key_packets.peekable())
            .filter_map(Result::ok)
            .collect();

        if count > MAX_PACKETS {
            return Err(Error::Unreadable(format!(
                "it has more than the limit of {MAX_PACKETS} OpenPGP packets"
            )));
        }
        Ok(Self { keys, revocations })
    }
}

fn is_key_revocation(signature: &Signature) -> bool {
    signature.typ() == Some(SignatureType::KeyRevocation)
}

impl KeyFile<SignedPublicKey> {
    /// The keys whose primary key or subkey `signature` names as its issuer.
    pub(crate) fn issuers_of(&self, signature: &Signature) -> Vec<SignedPublicKey> {
        let mut issuers: Vec<SignedPublicKey> = Vec::new();
        for key in &self.keys {
            let mut subkeys = key.public_subkeys.iter();
            let is_named = crypto::names_issuer(signature, &key.primary_key)
                || subkeys.any(|subkey| crypto::names_issuer(signature, &subkey.key));
            if !is_named {
                continue;
            }

            let fingerprint = key.fingerprint();
            if issuers.iter().all(|seen| seen.fingerprint() != fingerprint) {
                issuers.extend(self.merged(&fingerprint));
            }
        }
        issuers
    }

    /// One key with the signatures of all its copies, as `gpg --import` would join them. So neither
    /// a revocation nor a new date of expiry is lost by the order of the file.
    fn merged(&self, fingerprint: &Fingerprint) -> Option<SignedPublicKey> {
        let mut copies = self
            .keys
            .iter()
            .filter(|key| key.fingerprint() == *fingerprint)
            .cloned();
        let mut merged = copies.next()?;

        let mut subkeys = std::mem::take(&mut merged.public_subkeys);
        for copy in copies {
            let details = &mut merged.details;
            details.users.extend(copy.details.users);
            details
                .direct_signatures
                .extend(copy.details.direct_signatures);
            subkeys.extend(copy.public_subkeys);
        }
        for subkey in subkeys {
            add_subkey(&mut merged.public_subkeys, subkey);
        }

        // Those of other keys do no harm here, since each is verified before it counts.
        merged.details.revocation_signatures = self.revocations.clone();
        Some(merged)
    }
}

fn add_subkey(subkeys: &mut Vec<SignedPublicSubKey>, new: SignedPublicSubKey) {
    let fingerprint = new.key.fingerprint();
    let known = subkeys
        .iter_mut()
        .find(|subkey| subkey.key.fingerprint() == fingerprint);
    match known {
        Some(known) => known.signatures.extend(new.signatures),
        None => subkeys.push(new),
    }
}
