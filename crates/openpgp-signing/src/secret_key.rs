//! Makes a signature with one secret key of a file.

use pgp::{
    composed::SignedSecretKey,
    packet::{Signature, SignatureConfig, SignatureType, Subpacket, SubpacketData},
    types::{self, KeyDetails, KeyVersion, Password, Timestamp},
};

use crate::{
    Error, crypto,
    key_file::KeyFile,
    validity::{check_primary, check_subkey},
};

/// The `pgp` crate's own errors are not shown, as they might quote key material.
const LOCKED: Error =
    Error::CannotSign("the key is locked, and the passphrase is missing or wrong");

/// It signs with its newest valid signing subkey, or else with the primary key.
#[derive(Clone)]
pub(crate) struct SecretKey {
    pub(crate) key: SignedSecretKey,
}

impl SecretKey {
    /// Reads each key of a file once, in the file's order.
    pub(crate) fn parse_all(bytes: &[u8]) -> Result<Vec<Self>, Error> {
        let file = KeyFile::<SignedSecretKey>::parse(bytes)?;

        let mut keys: Vec<Self> = Vec::new();
        for mut key in file.keys {
            let is_repeat = keys
                .iter()
                .any(|seen| seen.key.fingerprint() == key.fingerprint());
            if is_repeat {
                continue;
            }

            // A revocation counts wherever in the file it stands.
            key.details.revocation_signatures = file
                .revocations
                .iter()
                .filter(|revocation| crypto::names_issuer(revocation, key.primary_key.public_key()))
                .cloned()
                .collect();
            keys.push(Self { key });
        }

        if keys.is_empty() {
            return Err(Error::Malformed("an OpenPGP secret key"));
        }
        Ok(keys)
    }

    pub(crate) fn check_can_sign(&self, now: i64) -> Result<(), Error> {
        self.signing_subkey(now)?;
        Ok(())
    }

    /// Returns whether a signature that is made at `signed` still counts at `now`.
    pub(crate) fn outlasts(&self, signed: i64, now: i64) -> bool {
        // A part that has expired in between is replaced by another, or by none.
        let Ok(first) = self.signing_subkey(signed) else {
            return false;
        };
        let Ok(last) = self.signing_subkey(now.max(signed)) else {
            return false;
        };
        first.map(KeyDetails::fingerprint) == last.map(KeyDetails::fingerprint)
    }

    pub(crate) fn sign(
        &self,
        kind: SignatureType,
        data: &[u8],
        passphrase: &Password,
        now: i64,
    ) -> Result<Signature, Error> {
        let primary = &self.key.primary_key;
        let signature = match self.signing_subkey(now)? {
            Some(subkey) => sign_with(subkey, kind, data, passphrase, now),
            None => sign_with(primary, kind, data, passphrase, now),
        };
        signature.map_err(|_| LOCKED)
    }

    /// The subkey to sign with, or `None` if the primary key signs.
    fn signing_subkey(&self, now: i64) -> Result<Option<&pgp::packet::SecretSubkey>, Error> {
        const UNSUPPORTED: Error = Error::CannotSign(
            "the key's curve or algorithm is not supported; use RSA, Ed25519 or a NIST curve",
        );

        let public = self.key.to_public_key();
        if crypto::unsupported_algorithm(&public.primary_key).is_some() {
            return Err(UNSUPPORTED);
        }

        // GnuPG exports subkeys in the order in which they were made.
        let mut has_unsupported_subkey = false;
        for secret in self.key.secret_subkeys.iter().rev() {
            let fingerprint = secret.key.fingerprint();
            let Some(subkey) = public
                .public_subkeys
                .iter()
                .find(|subkey| subkey.key.fingerprint() == fingerprint)
            else {
                continue;
            };
            if check_subkey(&public, subkey).is_ok_and(|expiry| !expiry.has_passed(now)) {
                return Ok(Some(&secret.key));
            }
            has_unsupported_subkey |= crypto::unsupported_algorithm(&subkey.key).is_some();
        }

        match check_primary(&public) {
            Ok(expiry) if !expiry.has_passed(now) => Ok(None),
            _ if has_unsupported_subkey => Err(UNSUPPORTED),
            _ => Err(Error::CannotSign(
                "the key is expired, revoked or not for signing",
            )),
        }
    }
}

fn sign_with(
    key: &impl types::SigningKey,
    kind: SignatureType,
    data: &[u8],
    passphrase: &Password,
    now: i64,
) -> pgp::errors::Result<Signature> {
    signature_config(key, kind, now)?.sign(key, passphrase, data)
}

fn signature_config(
    key: &impl types::SigningKey,
    kind: SignatureType,
    now: i64,
) -> pgp::errors::Result<SignatureConfig> {
    // Verifiers refuse a signature that is older than its key.
    let now = u32::try_from(now).unwrap_or(0);
    let time = Timestamp::from_secs(now.max(key.created_at().as_secs()));

    let mut config = SignatureConfig::from_key(rand::thread_rng(), key, kind)?;
    config.hashed_subpackets = vec![
        Subpacket::regular(SubpacketData::SignatureCreationTime(time))?,
        Subpacket::regular(SubpacketData::IssuerFingerprint(key.fingerprint()))?,
    ];

    // Old verifiers find the key by its ID alone. Version 6 forbids that subpacket.
    if key.version() <= KeyVersion::V4 {
        let issuer = SubpacketData::IssuerKeyId(key.legacy_key_id());
        config.unhashed_subpackets = vec![Subpacket::regular(issuer)?];
    }
    Ok(config)
}
