//! Makes signatures with a secret key.

use std::{fmt, path::Path, sync::Arc};

use pgp::{
    composed::{ArmorOptions, CleartextSignedMessage, DetachedSignature, SignedSecretKey},
    packet::{SignatureConfig, SignatureType, Subpacket, SubpacketData},
    ser::Serialize,
    types::{self, KeyDetails, KeyVersion, Password, Timestamp},
};

use crate::{
    Error, crypto,
    key_file::{self, KeyFile},
    validity::{check_primary, check_subkey},
};

/// The `pgp` crate's own errors are not shown, as they might quote key material.
const LOCKED: Error =
    Error::CannotSign("the key is locked, and the passphrase is missing or wrong");

/// A secret key. It signs with its newest valid signing subkey, or else with the primary key.
///
/// Times are seconds since 1970.
#[derive(Clone)]
pub struct SigningKey {
    key: SignedSecretKey,
    passphrase: Arc<Password>,
}

/// Shows the fingerprint, and nothing secret.
impl fmt::Debug for SigningKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("SigningKey")
            .field("fingerprint", &self.key.fingerprint().to_string())
            .finish_non_exhaustive()
    }
}

impl SigningKey {
    /// Reads the first key of what `gpg --export-secret-keys` writes.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if there is no secret key. The passphrase is first tried when
    /// something is signed.
    pub fn parse(bytes: &[u8], passphrase: Option<&str>) -> Result<Self, Error> {
        let file = KeyFile::<SignedSecretKey>::parse(bytes)?;
        let Some(mut key) = file.keys.into_iter().next() else {
            return Err(Error::Malformed("an OpenPGP secret key"));
        };
        key.details.revocation_signatures = file
            .revocations
            .into_iter()
            .filter(|revocation| crypto::names_issuer(revocation, key.primary_key.public_key()))
            .collect();

        let passphrase = match passphrase {
            Some(text) => Password::from(text),
            None => Password::empty(),
        };
        Ok(Self {
            key,
            passphrase: Arc::new(passphrase),
        })
    }

    /// Reads the first key in a file, as [`parse`](Self::parse) does.
    ///
    /// # Errors
    ///
    /// Also returns [`Error::Unreadable`] if the file cannot be read or is larger than 64 MiB.
    pub fn open(path: &Path, passphrase: Option<&str>) -> Result<Self, Error> {
        Self::parse(&key_file::read(path)?, passphrase)
    }

    /// Exports the public key, in binary or armored.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if the key cannot be written.
    pub fn public_key(&self, is_armored: bool) -> Result<Vec<u8>, Error> {
        let public = self.key.to_public_key();
        let bytes = if is_armored {
            public.to_armored_bytes(ArmorOptions::default())
        } else {
            public.to_bytes()
        };
        bytes.map_err(|_| Error::Malformed("a key that can be exported"))
    }

    /// Makes an armored, detached signature of `data`.
    ///
    /// # Errors
    ///
    /// Returns [`Error::CannotSign`] if the passphrase is wrong or no part of the key may sign at
    /// `now`.
    pub fn sign_detached(&self, data: &[u8], now: i64) -> Result<String, Error> {
        let signature = match self.signing_subkey(now)? {
            Some(subkey) => detached_signature(subkey, &self.passphrase, data, now),
            None => detached_signature(&self.key.primary_key, &self.passphrase, data, now),
        };
        signature.map_err(|_| LOCKED)
    }

    /// Returns `text` as a clearsigned file.
    ///
    /// # Errors
    ///
    /// Fails as [`sign_detached`](Self::sign_detached) does.
    pub fn sign_cleartext(&self, text: &str, now: i64) -> Result<String, Error> {
        // The line break before the signature is not part of the text.
        let text = text.strip_suffix('\n').unwrap_or(text);

        let message = match self.signing_subkey(now)? {
            Some(subkey) => clearsigned(subkey, &self.passphrase, text, now),
            None => clearsigned(&self.key.primary_key, &self.passphrase, text, now),
        };
        message.map_err(|_| LOCKED)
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
            let mut subkeys = public.public_subkeys.iter();
            let Some(subkey) = subkeys.find(|subkey| subkey.key.fingerprint() == fingerprint)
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

fn detached_signature(
    key: &impl types::SigningKey,
    passphrase: &Password,
    data: &[u8],
    now: i64,
) -> pgp::errors::Result<String> {
    let config = signature_config(key, SignatureType::Binary, now)?;
    let signature = config.sign(key, passphrase, data)?;
    DetachedSignature::new(signature).to_armored_string(ArmorOptions::default())
}

fn clearsigned(
    key: &impl types::SigningKey,
    passphrase: &Password,
    text: &str,
    now: i64,
) -> pgp::errors::Result<String> {
    let config = signature_config(key, SignatureType::Text, now)?;
    let message = CleartextSignedMessage::new(text, config, key, passphrase)?;
    message.to_armored_string(ArmorOptions::default())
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
