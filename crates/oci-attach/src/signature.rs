//! Signs referrers with OpenPGP, and checks them.
//!
//! The signature is an annotation of the referrer itself, so no reader can see an attachment before
//! its signature. It covers the rest of the manifest, and with that the digests of the files and of
//! the core. The core is signed by a referrer that has no files, so its digest does not depend on
//! who signs it.

use std::io::Cursor;

use artifact_types::Checksum;
use oci_registry::{Manifest, Sealed};
use openpgp_signing::Keyring;
use productmd_model::Timestamp;

use crate::{Error, PushOptions};

const ANNOTATION: &str = "org.productmd.signature";

/// Keeps a signature that the key made for another purpose from counting here.
const STATEMENT_HEADER: &[u8] = b"productmd referrer 1\n";

/// Seals `manifest`, with a signature if the options have a key.
pub(crate) fn seal(manifest: Manifest, options: &PushOptions) -> Result<Sealed, Error> {
    let Some(key) = options.signing_key() else {
        return Ok(manifest.seal());
    };

    let signature = key
        .sign_detached(&statement(&manifest), options.now().as_second())
        .map_err(|cause| Error::Signing { cause })?;
    Ok(manifest.with_annotation(ANNOTATION, signature).seal())
}

/// Returns a keyring with the public half of the signing key, if the options have one.
pub(crate) fn own_keyring(options: &PushOptions) -> Result<Option<Keyring>, Error> {
    let Some(key) = options.signing_key() else {
        return Ok(None);
    };

    let failed = |cause| Error::Signing { cause };
    let public_key = key.public_key(false).map_err(failed)?;
    Ok(Some(Keyring::parse(&public_key).map_err(failed)?))
}

/// Checks that a key of `keyring` signed `referrer` for `core`, or says why not.
pub(crate) fn verify(
    referrer: &Manifest,
    core: &Checksum,
    keyring: &Keyring,
) -> Result<(), String> {
    let Some(signature) = referrer.annotations().get(ANNOTATION) else {
        return Err("it is not signed".to_owned());
    };
    if referrer.subject().map(|subject| &subject.digest) != Some(core) {
        return Err("it was signed for another compose".to_owned());
    }

    // A compose is signed once and kept, so its key may have expired since.
    let statement = Cursor::new(statement(referrer));
    let now = Timestamp::now().as_second();
    match keyring.verify_artifact(statement, signature.as_bytes(), now) {
        Ok(signer) => {
            tracing::debug!(signer.fingerprint, "verified a signature");
            Ok(())
        }
        Err(error) => Err(error.to_string()),
    }
}

/// The manifest is written anew from what was parsed, so all that a reader uses of it is covered.
fn statement(manifest: &Manifest) -> Vec<u8> {
    let unsigned = manifest.clone().without_annotation(ANNOTATION).seal();
    [STATEMENT_HEADER, unsigned.as_bytes()].concat()
}
