//! Whether a key or subkey may sign, and until when, by the signatures that it carries.
//!
//! Anyone can attach a signature to a key, so each one is verified before it is believed. Of
//! several self-signatures the newest counts, which is how an owner moves the date of expiry.

use pgp::{
    composed::{SignedPublicKey, SignedPublicSubKey},
    packet::{PublicKey, Signature, SignatureType},
    types::{KeyDetails, VerifyingKey},
};

use crate::{
    crypto::{self, framed_key, framed_user_id},
    error::Rejection,
};

/// When a key stops being valid, in seconds since 1970, if it ever does.
#[derive(Clone, Copy)]
pub(crate) struct Expiry(pub(crate) Option<i64>);

impl Expiry {
    fn of(key: &impl KeyDetails, self_signature: Option<&Signature>) -> Self {
        let created = i64::from(key.created_at().as_secs());
        match self_signature.and_then(Signature::key_expiration_time) {
            Some(lifetime) if lifetime.as_secs() > 0 => {
                Self(Some(created + i64::from(lifetime.as_secs())))
            }
            _ => Self(None),
        }
    }

    fn earlier(self, other: Self) -> Self {
        Self([self.0, other.0].into_iter().flatten().min())
    }

    pub(crate) fn has_passed(self, time: i64) -> bool {
        self.0.is_some_and(|end| end <= time)
    }
}

pub(crate) fn creation_time(signature: &Signature) -> i64 {
    signature.created().map_or(0, |time| time.as_secs().into())
}

/// Checks that the primary key of `key` may sign.
pub(crate) fn check_primary(key: &SignedPublicKey) -> Result<Expiry, Rejection> {
    if is_revoked_by(key, &key.primary_key) {
        return Err(Rejection::Revoked);
    }

    let self_signature = newest_self_signature(key);
    if let Some(flags) = self_signature.map(Signature::key_flags) {
        // Old keys state no purpose at all, and may do anything.
        if flags.certify() && !flags.sign() {
            return Err(Rejection::NotForSigning);
        }
    }
    Ok(Expiry::of(&key.primary_key, self_signature))
}

/// Checks that `subkey` may sign for `key`. A subkey is revoked and expires with its primary key.
pub(crate) fn check_subkey(
    key: &SignedPublicKey,
    subkey: &SignedPublicSubKey,
) -> Result<Expiry, Rejection> {
    let primary = &key.primary_key;
    if is_revoked_by(key, primary) {
        return Err(Rejection::Revoked);
    }

    let both_keys = [framed_key(primary), framed_key(&subkey.key)].concat();
    let mut bindings = Vec::new();
    for signature in &subkey.signatures {
        if !is_made_by(signature, primary, &both_keys) {
            continue;
        }
        match signature.typ() {
            Some(SignatureType::SubkeyRevocation) => return Err(Rejection::Revoked),
            Some(SignatureType::SubkeyBinding) => bindings.push(signature),
            _ => {}
        }
    }
    let binding = newest(bindings).ok_or(Rejection::Unbound)?;

    // The subkey must sign the binding back, or anyone could claim another's signing subkey.
    let has_back_signature = binding.embedded_signature().is_some_and(|back| {
        back.typ() == Some(SignatureType::KeyBinding) && is_made_by(back, &subkey.key, &both_keys)
    });
    if !binding.key_flags().sign() || !has_back_signature {
        return Err(Rejection::NotForSigning);
    }

    let primary_expiry = Expiry::of(primary, newest_self_signature(key));
    Ok(Expiry::of(&subkey.key, Some(binding)).earlier(primary_expiry))
}

/// Whether `revoker` has made one of the revocations that `key` carries.
pub(crate) fn is_revoked_by(key: &SignedPublicKey, revoker: &PublicKey) -> bool {
    let framed = framed_key(&key.primary_key);
    let revocations = &key.details.revocation_signatures;
    revocations
        .iter()
        .any(|revocation| is_made_by(revocation, revoker, &framed))
}

/// The fingerprints of the other keys that the owner of `key` has allowed to revoke it.
pub(crate) fn designated_revokers(key: &SignedPublicKey) -> Vec<&[u8]> {
    direct_self_signatures(key)
        .into_iter()
        .filter_map(Signature::revocation_key)
        .map(|revoker| &revoker.fingerprint[..])
        .collect()
}

/// The self-signature that states what the primary key is for and when it expires.
fn newest_self_signature(key: &SignedPublicKey) -> Option<&Signature> {
    let framed = framed_key(&key.primary_key);

    let mut certifications = Vec::new();
    for user in &key.details.users {
        for signature in &user.signatures {
            if signature.typ() == Some(SignatureType::CertRevocation) {
                continue;
            }
            let certified = [&framed[..], &framed_user_id(&user.id, signature)].concat();
            if is_made_by(signature, &key.primary_key, &certified) {
                certifications.push(signature);
            }
        }
    }

    newest(certifications).or_else(|| newest(direct_self_signatures(key)))
}

fn direct_self_signatures(key: &SignedPublicKey) -> Vec<&Signature> {
    let framed = framed_key(&key.primary_key);
    key.details
        .direct_signatures
        .iter()
        .filter(|signature| signature.typ() == Some(SignatureType::Key))
        .filter(|signature| is_made_by(signature, &key.primary_key, &framed))
        .collect()
}

fn newest(signatures: Vec<&Signature>) -> Option<&Signature> {
    signatures
        .into_iter()
        .max_by_key(|signature| creation_time(signature))
}

fn is_made_by(signature: &Signature, key: &dyn VerifyingKey, content: &[u8]) -> bool {
    // A popular key carries thousands of other people's signatures, which need no arithmetic.
    let is_anonymous =
        signature.issuer_key_id().is_empty() && signature.issuer_fingerprint().is_empty();
    if !is_anonymous && !crypto::names_issuer(signature, key) {
        return false;
    }
    matches!(crypto::verify(signature, key, content), Ok(true))
}
