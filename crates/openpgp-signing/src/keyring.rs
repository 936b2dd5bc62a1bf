//! Decides whether a file's signatures count.

use std::{
    io::{Cursor, Read, Seek},
    path::Path,
};

use pgp::{
    composed::SignedPublicKey,
    crypto::hash::HashAlgorithm,
    packet::{Signature, SignatureType},
    types::{KeyDetails, VerifyingKey},
};

use crate::{
    Error, armor,
    cleartext::Cleartext,
    crypto,
    error::Rejection,
    key_file::{self, KeyFile},
    validity::{self, Expiry, creation_time},
};

/// The public keys that are trusted. Times are seconds since 1970.
#[derive(Clone, Debug)]
pub struct Keyring {
    file: KeyFile<SignedPublicKey>,
    allows_sha1: bool,
}

/// The key behind a signature that counts, and what a user should be warned of.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signer {
    /// The fingerprint of the primary key, in upper-case hexadecimal.
    pub fingerprint: String,
    /// When the signature says that it was made.
    pub signed_at: i64,
    /// When the key expired, if it has done so since it signed.
    pub expired_at: Option<i64>,
    /// Whether the signature uses SHA-1, which [`Keyring::with_sha1_allowed`] has let through.
    pub used_sha1: bool,
}

/// The moment at which the signing key must not have expired.
#[derive(Clone, Copy)]
enum KeyValid {
    Now,
    WhenSigned,
}

impl Keyring {
    /// Reads keys as `gpg --export` writes them: binary, or any number of armored blocks.
    ///
    /// Copies of one key are joined, and a revocation counts wherever in the file it stands. Keys
    /// of unknown kinds are passed over.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if there is no key, and [`Error::Unreadable`] for more than
    /// 200,000 packets.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let file = KeyFile::parse(bytes)?;
        if file.keys.is_empty() {
            return Err(Error::Malformed("an OpenPGP public key"));
        }
        Ok(Self {
            file,
            allows_sha1: false,
        })
    }

    /// Reads the keys in a file, as [`parse`](Self::parse) does.
    ///
    /// # Errors
    ///
    /// Also returns [`Error::Unreadable`] if the file cannot be read or is larger than 64 MiB.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::parse(&key_file::read(path)?)
    }

    /// Sets whether signatures with SHA-1 count. By default they do not, since SHA-1 collisions can
    /// be computed. MD5 and RIPEMD-160 never count.
    #[must_use]
    pub fn with_sha1_allowed(mut self, is_allowed: bool) -> Self {
        self.allows_sha1 = is_allowed;
        self
    }

    /// Checks a detached signature of `data`. The key must still be valid at `now`, as apt demands
    /// for a repository's index.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `signature` holds no signature, and [`Error::Unverified`] if
    /// none of its signatures counts.
    pub fn verify_detached(&self, data: &[u8], signature: &[u8], now: i64) -> Result<(), Error> {
        self.signer_of(Cursor::new(data), signature, now)?;
        Ok(())
    }

    /// Checks a detached signature of data of any size, which is read from its start. Returns the
    /// fingerprint of the signer's primary key, in upper-case hexadecimal.
    ///
    /// # Errors
    ///
    /// Fails as [`verify_detached`](Self::verify_detached) does.
    pub fn signer_of(
        &self,
        data: impl Read + Seek,
        signature: &[u8],
        now: i64,
    ) -> Result<String, Error> {
        let signatures = armor::signatures(signature);
        let signer = self.verify_any(&signatures, data, now, KeyValid::Now)?;
        Ok(signer.fingerprint)
    }

    /// Checks a detached signature of something that is signed once and kept, such as a tarball, a
    /// tag or a commit. As with gpgv, the key may have expired since; [`Signer::expired_at`] then
    /// says so.
    ///
    /// # Errors
    ///
    /// Fails as [`verify_detached`](Self::verify_detached) does. A revoked key never counts, and
    /// neither does one that had expired before it signed.
    pub fn verify_artifact(
        &self,
        data: impl Read + Seek,
        signature: &[u8],
        now: i64,
    ) -> Result<Signer, Error> {
        let signatures = armor::signatures(signature);
        self.verify_any(&signatures, data, now, KeyValid::WhenSigned)
    }

    /// Checks a clearsigned file, and returns the text that was signed and nothing else of it.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if the file is not clearsigned, and [`Error::Unverified`] if
    /// none of its signatures counts at `now`.
    pub fn verify_cleartext(&self, signed: &str, now: i64) -> Result<String, Error> {
        self.verify_text(signed, now, KeyValid::Now)
    }

    /// Checks a clearsigned file that is signed once and kept, such as a release's list of checksums.
    /// The key may have expired since, as for [`verify_artifact`](Self::verify_artifact).
    ///
    /// # Errors
    ///
    /// Fails as [`verify_cleartext`](Self::verify_cleartext) does.
    pub fn verify_cleartext_artifact(&self, signed: &str, now: i64) -> Result<String, Error> {
        self.verify_text(signed, now, KeyValid::WhenSigned)
    }

    /// Tells whether every primary key of `other` is in this keyring too.
    pub fn includes(&self, other: &Self) -> bool {
        other.file.keys.iter().all(|key| {
            self.file
                .keys
                .iter()
                .any(|known| known.fingerprint() == key.fingerprint())
        })
    }

    fn verify_text(&self, signed: &str, now: i64, key_valid: KeyValid) -> Result<String, Error> {
        let Cleartext { text, signatures } = Cleartext::parse(signed)?;

        // What is signed has CR LF line ends, whichever type the signature states.
        let canonical = Cursor::new(text.replace('\n', "\r\n"));
        self.verify_any(&signatures, canonical, now, key_valid)?;
        Ok(text)
    }

    /// One signature that counts is enough. One that needs no warning is preferred.
    fn verify_any(
        &self,
        signatures: &[Signature],
        mut data: impl Read + Seek,
        now: i64,
        key_valid: KeyValid,
    ) -> Result<Signer, Error> {
        if signatures.is_empty() {
            return Err(Error::Malformed("an OpenPGP signature"));
        }

        let mut with_warning = None;
        let mut reasons = Vec::new();
        for signature in signatures {
            match self.verify_one(signature, &mut data, now, key_valid) {
                Ok(signer) if signer.expired_at.is_none() && !signer.used_sha1 => {
                    return Ok(signer);
                }
                Ok(signer) => with_warning = Some(signer),
                Err(reason) => reasons.push(format!("{} {reason}", describe_issuer(signature))),
            }
        }
        with_warning.ok_or_else(|| Error::Unverified(reasons.join("; ")))
    }

    fn verify_one(
        &self,
        signature: &Signature,
        data: &mut (impl Read + Seek),
        now: i64,
        key_valid: KeyValid,
    ) -> Result<Signer, Rejection> {
        check_signature_fields(signature, now)?;
        let (key, expiry) = self.find_signing_key(signature, data)?;

        let has_expired = expiry.has_passed(now);
        match key_valid {
            KeyValid::Now if has_expired => return Err(Rejection::KeyExpired),
            KeyValid::WhenSigned if expiry.has_passed(creation_time(signature)) => {
                return Err(Rejection::KeyExpiredBeforeSigning);
            }
            KeyValid::Now | KeyValid::WhenSigned => {}
        }

        // This comes last, so that nobody is told to allow SHA-1 where that would not help.
        let used_sha1 = signature.hash_alg() == Some(HashAlgorithm::Sha1);
        if used_sha1 && !self.allows_sha1 {
            return Err(Rejection::Sha1);
        }

        Ok(Signer {
            fingerprint: key.fingerprint().to_string().to_uppercase(),
            signed_at: creation_time(signature),
            expired_at: if has_expired { expiry.0 } else { None },
            used_sha1,
        })
    }

    /// Finds the key that made `signature` over `data` and may sign. Several keys may have the
    /// issuer's ID, since anyone can attach a copy of another's subkey to their key.
    fn find_signing_key(
        &self,
        signature: &Signature,
        data: &mut (impl Read + Seek),
    ) -> Result<(SignedPublicKey, Expiry), Rejection> {
        let mut outcome = Err(Rejection::UnknownKey);
        for key in self.file.issuers_of(signature) {
            match self.check_key(&key, signature, data) {
                Err(Rejection::Revoked) => return Err(Rejection::Revoked),
                _ if outcome.is_ok() => {}
                Ok(expiry) => outcome = Ok((key, expiry)),
                Err(reason) => outcome = Err(reason),
            }
        }
        outcome
    }

    fn check_key(
        &self,
        key: &SignedPublicKey,
        signature: &Signature,
        data: &mut (impl Read + Seek),
    ) -> Result<Expiry, Rejection> {
        // Without the primary key's algorithm, not even the binding of a subkey can be checked.
        if let Some(algorithm) = crypto::unsupported_algorithm(&key.primary_key) {
            return Err(Rejection::Unsupported(algorithm));
        }
        if self.is_revoked_by_designated_revoker(key) {
            return Err(Rejection::Revoked);
        }

        match key
            .public_subkeys
            .iter()
            .find(|subkey| crypto::names_issuer(signature, &subkey.key))
        {
            Some(subkey) => {
                check_made_by(signature, &subkey.key, data)?;
                validity::check_subkey(key, subkey)
            }
            None => {
                check_made_by(signature, &key.primary_key, data)?;
                validity::check_primary(key)
            }
        }
    }

    /// As in GnuPG, such a revocation can count only if the revoker's key is in the keyring too.
    fn is_revoked_by_designated_revoker(&self, key: &SignedPublicKey) -> bool {
        let revokers = validity::designated_revokers(key);
        self.file.keys.iter().any(|other| {
            revokers.contains(&other.fingerprint().as_bytes())
                && validity::is_revoked_by(key, &other.primary_key)
        })
    }
}

/// Checks what can be told from the signature alone.
fn check_signature_fields(signature: &Signature, now: i64) -> Result<(), Rejection> {
    let Some(config) = signature.config() else {
        let version = u8::from(signature.version());
        let format = format!("version {version} of the signature format");
        return Err(Rejection::Unsupported(format));
    };

    if !matches!(config.typ, SignatureType::Binary | SignatureType::Text) {
        return Err(Rejection::NotForFile);
    }
    match config.hash_alg {
        HashAlgorithm::Md5 | HashAlgorithm::Ripemd160 => return Err(Rejection::WeakHash),
        hash if hash.new_hasher().is_err() => {
            return Err(Rejection::Unsupported(format!("the hash {hash}")));
        }
        _ => {}
    }

    // A lifetime of zero means that the signature never expires.
    if let Some(lifetime) = signature.signature_expiration_time()
        && lifetime.as_secs() > 0
        && creation_time(signature) + i64::from(lifetime.as_secs()) <= now
    {
        return Err(Rejection::SignatureExpired);
    }
    Ok(())
}

fn check_made_by(
    signature: &Signature,
    key: &dyn VerifyingKey,
    data: &mut (impl Read + Seek),
) -> Result<(), Rejection> {
    if let Some(algorithm) = crypto::unsupported_algorithm(key) {
        return Err(Rejection::Unsupported(algorithm));
    }

    data.rewind().map_err(Rejection::Unreadable)?;
    if !crypto::verify(signature, key, data).map_err(Rejection::Unreadable)? {
        return Err(Rejection::WrongContent);
    }

    if creation_time(signature) < i64::from(key.created_at().as_secs()) {
        return Err(Rejection::NewerThanSignature);
    }
    Ok(())
}

/// "the key FINGERPRINT", or its ID if the signature states no more.
fn describe_issuer(signature: &Signature) -> String {
    let issuer = if let Some(fingerprint) = signature.issuer_fingerprint().first() {
        fingerprint.to_string()
    } else if let Some(id) = signature.issuer_key_id().first() {
        id.to_string()
    } else {
        return "the key".to_owned();
    };
    format!("the key {}", issuer.to_uppercase())
}
