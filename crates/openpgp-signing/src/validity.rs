//! Whether a key or a subkey may sign at some time, by the signatures that its primary key has made on it.

use pgp::{
    composed::{SignedPublicKey, SignedPublicSubKey},
    packet::{Signature, SignatureType},
    types::{KeyDetails, Tag},
};

pub(crate) type Verdict = Result<(), &'static str>;

pub(crate) fn created(signature: &Signature) -> i64 {
    signature.created().map_or(0, |time| time.as_secs().into())
}

fn check_age(key: &impl KeyDetails, binding: Option<&Signature>, now: i64) -> Verdict {
    let lifetime = binding
        .and_then(Signature::key_expiration_time)
        .map(|lifetime| i64::from(lifetime.as_secs()));
    let is_over = lifetime.is_some_and(|lifetime| {
        lifetime > 0 && i64::from(key.created_at().as_secs()) + lifetime <= now
    });
    if is_over { Err("has expired") } else { Ok(()) }
}

pub(crate) fn is_revoked(key: &SignedPublicKey) -> bool {
    key.details
        .revocation_signatures
        .iter()
        .any(|revocation| revocation.verify_key(&key.primary_key).is_ok())
}

/// Returns the newest self-signature that states what the key is for, if the key stands.
fn check_standing(key: &SignedPublicKey, now: i64) -> Result<Option<&Signature>, &'static str> {
    let primary = &key.primary_key;
    if is_revoked(key) {
        return Err("is revoked");
    }
    let on_names = key.details.users.iter().flat_map(|user| {
        let is_own = |signature: &&Signature| {
            signature
                .verify_certification(primary, Tag::UserId, &user.id)
                .is_ok()
        };
        user.signatures
            .iter()
            .filter(|signature| signature.typ() != Some(SignatureType::CertRevocation))
            .filter(is_own)
    });
    let direct = || {
        key.details
            .direct_signatures
            .iter()
            .filter(|signature| signature.verify_key(primary).is_ok())
    };
    let binding = on_names
        .max_by_key(|signature| created(signature))
        .or_else(|| direct().max_by_key(|signature| created(signature)));
    check_age(primary, binding, now).map(|()| binding)
}

pub(crate) fn check_primary(key: &SignedPublicKey, now: i64) -> Verdict {
    let flags = check_standing(key, now)?.map(Signature::key_flags);
    // Old keys state no purpose at all.
    if flags.is_some_and(|flags| flags.certify() && !flags.sign()) {
        Err("is not for signing")
    } else {
        Ok(())
    }
}

pub(crate) fn check_subkey(
    key: &SignedPublicKey,
    subkey: &SignedPublicSubKey,
    now: i64,
) -> Verdict {
    check_standing(key, now)?;
    let own = subkey.signatures.iter().filter(|signature| {
        signature
            .verify_subkey_binding(&key.primary_key, &subkey.key)
            .is_ok()
    });
    let (revocations, bindings): (Vec<_>, Vec<_>) =
        own.partition(|signature| signature.typ() == Some(SignatureType::SubkeyRevocation));
    if !revocations.is_empty() {
        return Err("is revoked");
    }
    let binding = bindings
        .into_iter()
        .max_by_key(|signature| created(signature))
        .ok_or("is not bound to its primary key")?;
    let agrees = binding.embedded_signature().is_some_and(|back| {
        back.verify_primary_key_binding(&subkey.key, &key.primary_key)
            .is_ok()
    });
    if binding.key_flags().sign() && agrees {
        check_age(&subkey.key, Some(binding), now)
    } else {
        Err("is not for signing")
    }
}
