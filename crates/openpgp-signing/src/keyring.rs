use pgp::{
    composed::{CleartextSignedMessage, Deserializable, DetachedSignature, SignedPublicKey},
    crypto::hash::HashAlgorithm,
    packet::{Signature, SignatureType},
    types::VerifyingKey,
};

use crate::{
    Error,
    validity::{Verdict, check_primary, check_subkey, created},
};

/// The public keys that are trusted. Times are seconds since 1970.
#[derive(Clone, Debug)]
pub struct Keyring(Vec<SignedPublicKey>);

/// Reads every item of a binary file, or of every armored block in a text.
pub(crate) fn parse_all<T: Deserializable>(bytes: &[u8]) -> Vec<T> {
    const BEGIN: &str = "-----BEGIN PGP ";
    if bytes.first().is_some_and(|first| first & 0x80 != 0) && !bytes.starts_with("\u{feff}".as_bytes()) {
        return T::from_bytes_many(bytes).into_iter().flatten().filter_map(Result::ok).collect();
    }
    let text = String::from_utf8_lossy(bytes);
    let blocks = text.match_indices(BEGIN).filter_map(|(start, _)| T::from_string_many(&text[start..]).ok());
    blocks.flat_map(|(items, _)| items.map_while(Result::ok)).collect()
}

fn parse_cleartext(signed: &str) -> Result<CleartextSignedMessage, Error> {
    CleartextSignedMessage::from_string(signed)
        .map(|(message, _)| message)
        .map_err(|_| Error::Malformed("a clearsigned text"))
}

/// The text inside a clearsigned file, whoever signed it.
pub fn unverified_text(signed: &str) -> Result<String, Error> {
    Ok(parse_cleartext(signed)?.signed_text().replace("\r\n", "\n"))
}

impl Keyring {
    /// Reads one or more keys, as `gpg --export` writes them. Keys of kinds that are not known are passed over.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        Some(parse_all(bytes))
            .filter(|keys| !keys.is_empty())
            .map(Self)
            .ok_or(Error::Malformed("an OpenPGP public key"))
    }

    /// Checks a signature that is apart from its data.
    pub fn verify_detached(&self, data: &[u8], signature: &[u8], now: i64) -> Result<(), Error> {
        let signatures: Vec<DetachedSignature> = parse_all(signature);
        self.verify(signatures.iter().map(|detached| &detached.signature), data, now)
    }

    /// Checks a clearsigned file, and returns the text that was signed and nothing else of it.
    pub fn verify_cleartext(&self, signed: &str, now: i64) -> Result<String, Error> {
        let message = parse_cleartext(signed)?;
        let text = message.signed_text();
        self.verify(message.signatures().iter(), text.as_bytes(), now).map(|()| text.replace("\r\n", "\n"))
    }

    fn verify<'a>(&self, signatures: impl Iterator<Item = &'a Signature>, data: &[u8], now: i64) -> Result<(), Error> {
        let mut reasons = Vec::new();
        for signature in signatures {
            let Err(reason) = self.judge(signature, data, now) else { return Ok(()) };
            let fingerprint = signature.issuer_fingerprint().first().map(ToString::to_string);
            let issuer = fingerprint.or_else(|| signature.issuer_key_id().first().map(ToString::to_string));
            reasons.push(format!("the key {} {reason}", issuer.unwrap_or_default().to_uppercase()));
        }
        Err(if reasons.is_empty() {
            Error::Malformed("an OpenPGP signature")
        } else {
            Error::Unverified(reasons.join("; "))
        })
    }

    fn judge(&self, signature: &Signature, data: &[u8], now: i64) -> Verdict {
        let lifetime = signature.signature_expiration_time().map_or(0, |lifetime| i64::from(lifetime.as_secs()));
        if !matches!(signature.typ(), Some(SignatureType::Binary | SignatureType::Text)) {
            return Err("made a signature that is not for a file");
        } else if matches!(
            signature.hash_alg(),
            Some(HashAlgorithm::Md5 | HashAlgorithm::Sha1 | HashAlgorithm::Ripemd160)
        ) {
            return Err("signed with a hash that is too weak");
        } else if lifetime > 0 && created(signature) + lifetime <= now {
            return Err("made a signature that has expired");
        }
        // A keyring may hold a key twice, and then the copy that has the revocation must win.
        let verdicts = self.0.iter().flat_map(|key| {
            let by_primary = check_made_by(signature, &key.primary_key, data)
                .map(|made| made.and_then(|()| check_primary(key, now)));
            let by_subkey = |subkey: &pgp::composed::SignedPublicSubKey| {
                Some(check_made_by(signature, &subkey.key, data)?.and_then(|()| check_subkey(key, subkey, now)))
            };
            key.public_subkeys.iter().filter_map(by_subkey).chain(by_primary).collect::<Vec<_>>()
        });
        verdicts
            .min_by_key(|verdict| (*verdict != Err("is revoked"), verdict.is_err()))
            .unwrap_or(Err("is not in the keyring"))
    }
}

/// `None` if the signature names another key.
fn check_made_by(signature: &Signature, key: &impl VerifyingKey, data: &[u8]) -> Option<Verdict> {
    let is_named = signature.issuer_key_id().contains(&&key.legacy_key_id())
        || signature.issuer_fingerprint().contains(&&key.fingerprint());
    is_named.then(|| signature.verify(key, data).map_err(|_| "did not sign this content"))
}
