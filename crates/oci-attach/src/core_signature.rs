//! Signs the core of a compose, and checks that it is signed.

use artifact_types::Checksum;
use oci_registry::{Blob, Manifest, PushPlan, Repository, Sealed};
use openpgp_signing::Keyring;

use crate::{Error, PushOptions, artifact_type, signature};

/// Returns the referrer that signs `core`, if the options have a key.
pub(crate) fn make(core: &Sealed, options: &PushOptions) -> Result<Option<Sealed>, Error> {
    if options.signing_key().is_none() {
        return Ok(None);
    }

    // The image specification asks for one placeholder layer in an artifact without files.
    let layers = vec![Blob::empty().descriptor];
    let manifest = Manifest::artifact(artifact_type::SIGNATURE, layers).about(core);
    let manifest = options.annotate(manifest, Some(options.now()));
    signature::seal(manifest, options).map(Some)
}

/// Signs `core`, which is in the registry, unless the key has done so before.
pub(crate) fn push(
    repository: &Repository,
    core: &Sealed,
    options: &PushOptions,
) -> Result<(), Error> {
    let Some(own_keyring) = signature::own_keyring(options)? else {
        return Ok(());
    };
    if objections(repository, core.digest(), &own_keyring)?.is_none() {
        return Ok(());
    }
    let Some(referrer) = make(core, options)? else {
        return Ok(());
    };

    let mut plan = PushPlan::default();
    plan.add_manifest(referrer.clone(), None);
    repository.push_all(&plan)?;
    Ok(repository.list_referrers(core.digest(), &[referrer])?)
}

/// Says why no signature of `core` counts, or returns `None` if one does.
pub(crate) fn objections(
    repository: &Repository,
    core: &Checksum,
    keyring: &Keyring,
) -> Result<Option<String>, Error> {
    let mut reasons = Vec::new();

    for entry in repository.referrers(core, None)? {
        if !artifact_type::may_be(&entry, artifact_type::SIGNATURE) {
            continue;
        }
        let sealed = match repository.manifest(&entry.digest) {
            Ok(sealed) => sealed,
            Err(error) if error.is_bad_content() => continue,
            Err(error) => return Err(error.into()),
        };

        // A pipeline that signs its status does not vouch for the core.
        if sealed.manifest().artifact_type() != Some(artifact_type::SIGNATURE) {
            continue;
        }
        match signature::verify(sealed.manifest(), core, keyring) {
            Ok(()) => return Ok(None),
            Err(reason) => reasons.push(reason),
        }
    }

    if reasons.is_empty() {
        return Ok(Some("it has no signature".to_owned()));
    }
    Ok(Some(reasons.join("; ")))
}
