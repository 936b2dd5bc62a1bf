use pgp::{
    composed::{ArmorOptions, CleartextSignedMessage, DetachedSignature, SignedSecretKey},
    packet::{SignatureConfig, SignatureType, Subpacket, SubpacketData},
    types::{self, KeyDetails, KeyVersion, Password, Timestamp},
};

use crate::{
    Error,
    keyring::parse_all,
    validity::{check_primary, check_subkey},
};

const FAILED: Error =
    Error::CannotSign("the key is locked, and the passphrase is missing or wrong");

/// A secret key. It signs with its newest subkey that may, or else with the primary key. Times are seconds since 1970.
#[derive(Clone)]
pub struct SigningKey {
    key: SignedSecretKey,
    passphrase: std::sync::Arc<Password>,
}

/// Evaluates `$body` with the key or subkey that signs, which have different types.
macro_rules! with_signer {
    ($own:ident, $now:ident, |$key:ident| $body:expr) => {
        match $own.subkey($now)? {
            Some(index) => {
                let $key = &$own.key.secret_subkeys[index].key;
                $body
            }
            None => {
                let $key = &$own.key.primary_key;
                $body
            }
        }
    };
}

impl SigningKey {
    /// Reads the first key of what `gpg --export-secret-keys` writes.
    pub fn parse(bytes: &[u8], passphrase: Option<&str>) -> Result<Self, Error> {
        let key = parse_all(bytes)
            .into_iter()
            .next()
            .ok_or(Error::Malformed("an OpenPGP secret key"))?;
        Ok(Self {
            key,
            passphrase: passphrase
                .map_or_else(Password::empty, Password::from)
                .into(),
        })
    }

    /// The public key, in binary or armored.
    pub fn public_key(&self, is_armored: bool) -> Result<Vec<u8>, Error> {
        let public = self.key.to_public_key();
        let bytes = if is_armored {
            public.to_armored_bytes(ArmorOptions::default())
        } else {
            pgp::ser::Serialize::to_bytes(&public)
        };
        bytes.map_err(|_| Error::Malformed("a key that can be exported"))
    }

    /// An armored signature of `data`.
    pub fn sign_detached(&self, data: &[u8], now: i64) -> Result<String, Error> {
        let signature = with_signer!(self, now, |key| config(key, SignatureType::Binary, now)
            .and_then(|config| config.sign(key, &self.passphrase, data)));
        signature
            .and_then(|signature| {
                DetachedSignature::new(signature).to_armored_string(ArmorOptions::default())
            })
            .map_err(|_| FAILED)
    }

    /// `text` with a signature around it.
    pub fn sign_cleartext(&self, text: &str, now: i64) -> Result<String, Error> {
        // The line break before the signature is not part of the text.
        let text = text.strip_suffix('\n').unwrap_or(text);
        let message = with_signer!(self, now, |key| {
            config(key, SignatureType::Text, now)
                .and_then(|config| CleartextSignedMessage::new(text, config, key, &self.passphrase))
        });
        message
            .and_then(|message| message.to_armored_string(ArmorOptions::default()))
            .map_err(|_| FAILED)
    }

    fn subkey(&self, now: i64) -> Result<Option<usize>, Error> {
        let public = self.key.to_public_key();
        let usable = public
            .public_subkeys
            .iter()
            .filter(|subkey| check_subkey(&public, subkey, now).is_ok());
        let position = |fingerprint| {
            self.key
                .secret_subkeys
                .iter()
                .position(|secret| secret.key.fingerprint() == fingerprint)
        };
        match usable
            .filter_map(|subkey| position(subkey.key.fingerprint()))
            .max()
        {
            None if check_primary(&public, now).is_err() => Err(Error::CannotSign(
                "the key is expired, revoked or not for signing",
            )),
            newest => Ok(newest),
        }
    }
}

fn config(
    key: &impl types::SigningKey,
    kind: SignatureType,
    now: i64,
) -> pgp::errors::Result<SignatureConfig> {
    // Verifiers refuse a signature that is older than its key.
    let time = Timestamp::from_secs(
        u32::try_from(now)
            .unwrap_or(0)
            .max(key.created_at().as_secs()),
    );
    let mut config = SignatureConfig::from_key(rand::thread_rng(), key, kind)?;
    config.hashed_subpackets = vec![
        Subpacket::regular(SubpacketData::SignatureCreationTime(time))?,
        Subpacket::regular(SubpacketData::IssuerFingerprint(key.fingerprint()))?,
    ];
    if key.version() <= KeyVersion::V4 {
        config.unhashed_subpackets = vec![Subpacket::regular(SubpacketData::IssuerKeyId(
            key.legacy_key_id(),
        ))?];
    }
    Ok(config)
}
