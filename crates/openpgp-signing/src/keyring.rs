use std::io::{BufReader, Cursor, Read, Seek};

use pgp::{
    composed::{
        ArmorOptions, CleartextSignedMessage, Deserializable, DetachedSignature, SignedPublicKey,
    },
    crypto::hash::HashAlgorithm,
    packet::{Signature, SignatureType},
    types::{KeyDetails, VerifyingKey},
};

use crate::{
    Error,
    validity::{Verdict, check_primary, check_subkey, created, is_revoked},
};

/// Each signature may cost a pass over the data.
const MOST_SIGNATURES: usize = 64;

/// The public keys that are trusted. Times are seconds since 1970.
#[derive(Clone, Debug)]
pub struct Keyring(Vec<SignedPublicKey>);

fn is_binary(bytes: &[u8]) -> bool {
    // No packet that we know starts like a byte-order mark.
    matches!(bytes, [0x80..=0xee | 0xf0..=0xfd, ..])
}

/// Reads every item of a binary file, or of every armored block in a text.
pub(crate) fn parse_all<T: Deserializable>(bytes: &[u8]) -> Vec<T> {
    const BEGIN: &str = "-----BEGIN PGP ";
    if is_binary(bytes) {
        return T::from_bytes_many(bytes)
            .into_iter()
            .flatten()
            .filter_map(Result::ok)
            .collect();
    }
    // Armor that was copied from a page or a terminal has spaces around its lines.
    let saved = config_input::Input::from_bytes("", bytes)
        .lossy_text()
        .unwrap_or_default();
    let text: String = saved.lines().flat_map(|line| [line.trim(), "\n"]).collect();
    let blocks = text
        .match_indices(BEGIN)
        .filter_map(|(start, _)| T::from_string_many(&text[start..]).ok());
    blocks
        .flat_map(|(items, _)| items.map_while(Result::ok))
        .collect()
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

/// A detached signature with ASCII armor. One that has it already is returned unchanged.
pub fn armored_signature(signature: &[u8]) -> Result<Vec<u8>, Error> {
    const MALFORMED: Error = Error::Malformed("an OpenPGP signature");
    let parsed: Vec<DetachedSignature> = parse_all(signature);
    if parsed.is_empty() {
        return Err(MALFORMED);
    } else if !is_binary(signature) {
        return Ok(signature.to_vec());
    }
    let blocks = parsed.iter().map(|one| {
        one.to_armored_bytes(ArmorOptions::default())
            .map_err(|_| MALFORMED)
    });
    Ok(blocks.collect::<Result<Vec<_>, _>>()?.concat())
}

impl Keyring {
    /// Reads one or more keys, as `gpg --export` writes them. Keys of kinds that are not known are passed over.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        Some(parse_all(bytes))
            .filter(|keys| !keys.is_empty())
            .map(Self)
            .ok_or(Error::Malformed("an OpenPGP public key"))
    }

    /// Like [`parse`](Self::parse), for a file of at most 64 MiB.
    pub fn open(path: &std::path::Path) -> Result<Self, Error> {
        let bytes = config_input::Input::open(path).and_then(|input| input.bytes());
        Self::parse(&bytes.map_err(|problems| {
            Error::Unreadable(problems.into_iter().map(|own| own.message).collect())
        })?)
    }

    /// Checks a signature that is apart from its data.
    pub fn verify_detached(&self, data: &[u8], signature: &[u8], now: i64) -> Result<(), Error> {
        self.signer_of(Cursor::new(data), signature, now).map(drop)
    }

    /// Does [`verify_detached`](Self::verify_detached) for data of any size, which it reads from the start. It returns
    /// the fingerprint of the signer's primary key, in upper-case hexadecimal.
    pub fn signer_of(
        &self,
        data: impl Read + Seek,
        signature: &[u8],
        now: i64,
    ) -> Result<String, Error> {
        let signatures: Vec<DetachedSignature> = parse_all(signature);
        self.verify(
            signatures.iter().map(|detached| &detached.signature),
            data,
            now,
        )
    }

    /// Checks a clearsigned file, and returns the text that was signed and nothing else of it.
    pub fn verify_cleartext(&self, signed: &str, now: i64) -> Result<String, Error> {
        let message = parse_cleartext(signed)?;
        let text = message.signed_text();
        self.verify(message.signatures().iter(), Cursor::new(&text), now)
            .map(|_| text.replace("\r\n", "\n"))
    }

    fn verify<'a>(
        &self,
        signatures: impl Iterator<Item = &'a Signature>,
        mut data: impl Read + Seek,
        now: i64,
    ) -> Result<String, Error> {
        let mut reasons = Vec::new();
        for signature in signatures.take(MOST_SIGNATURES) {
            let reason = match self.judge(signature, &mut data, now) {
                Ok(key) => return Ok(key.fingerprint().to_string().to_uppercase()),
                Err(reason) => reason,
            };
            let fingerprint = signature
                .issuer_fingerprint()
                .first()
                .map(ToString::to_string);
            let issuer =
                fingerprint.or_else(|| signature.issuer_key_id().first().map(ToString::to_string));
            reasons.push(format!(
                "the key {} {reason}",
                issuer.unwrap_or_default().to_uppercase()
            ));
        }
        Err(if reasons.is_empty() {
            Error::Malformed("an OpenPGP signature")
        } else {
            Error::Unverified(reasons.join("; "))
        })
    }

    fn judge(
        &self,
        signature: &Signature,
        data: &mut (impl Read + Seek),
        now: i64,
    ) -> Result<&SignedPublicKey, &'static str> {
        let lifetime = signature
            .signature_expiration_time()
            .map_or(0, |lifetime| i64::from(lifetime.as_secs()));
        if !matches!(
            signature.typ(),
            Some(SignatureType::Binary | SignatureType::Text)
        ) {
            return Err("made a signature that is not for a file");
        } else if matches!(
            signature.hash_alg(),
            Some(HashAlgorithm::Md5 | HashAlgorithm::Sha1 | HashAlgorithm::Ripemd160)
        ) {
            return Err("signed with a hash that is too weak");
        } else if lifetime > 0 && created(signature) + lifetime <= now {
            return Err("made a signature that has expired");
        }
        let mut verdicts = Vec::new();
        for key in &self.0 {
            for subkey in &key.public_subkeys {
                let made = check_made_by(signature, &subkey.key, data);
                verdicts.extend(made.map(|made| {
                    made.and_then(|()| check_subkey(key, subkey, now))
                        .map(|()| key)
                }));
            }
            let made = check_made_by(signature, &key.primary_key, data);
            verdicts
                .extend(made.map(|made| made.and_then(|()| check_primary(key, now)).map(|()| key)));
        }
        // A keyring may hold a key twice, and then the copy that has the revocation must win.
        let rank =
            |verdict: &Result<_, _>| (!matches!(verdict, Err("is revoked")), verdict.is_err());
        match verdicts
            .into_iter()
            .min_by_key(rank)
            .unwrap_or(Err("is not in the keyring"))?
        {
            // The revoked copy may be older than the subkey that signed.
            signer
                if self
                    .0
                    .iter()
                    .any(|key| key.fingerprint() == signer.fingerprint() && is_revoked(key)) =>
            {
                Err("is revoked")
            }
            signer => Ok(signer),
        }
    }
}

/// `None` if the signature names another key.
fn check_made_by(
    signature: &Signature,
    key: &impl VerifyingKey,
    data: &mut (impl Read + Seek),
) -> Option<Verdict> {
    let is_named = signature.issuer_key_id().contains(&&key.legacy_key_id())
        || signature.issuer_fingerprint().contains(&&key.fingerprint());
    is_named.then(|| {
        data.rewind()
            .map_err(|_| "signed content that cannot be read")?;
        signature
            .verify(key, BufReader::new(data))
            .map_err(|_| "did not sign this content")
    })
}
