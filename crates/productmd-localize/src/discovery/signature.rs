//! Reads `repomd.xml.asc`, and makes sure that it belongs to the `repomd.xml` beside it.
//!
//! A mirror in mid-sync serves one new file and one old one, and dnf refuses such a pair. No key is
//! needed to see this. Who signed is for dnf to check.

use artifact_transfer::Expected;
use artifact_types::ErrorKind;
use openpgp_signing::{Keyring, digest_prefix_matches};

use super::{
    context::{Context, Index, Lookup, MAX_SMALL_INDEX_SIZE},
    folder::Folder,
};
use crate::{report::Failure, signed_list::now};

pub(super) const SIGNATURE_PATH: &str = "repodata/repomd.xml.asc";

pub(super) const KEY_PATH: &str = "repodata/repomd.xml.key";

/// Returns the signature of `repomd`, or `None` if the source has none.
pub(super) fn read(
    context: &Context<'_>,
    folder: &Folder,
    repomd: &Index,
) -> Result<Option<Index>, Failure> {
    let Ok(path) = folder.path.resolve(SIGNATURE_PATH) else {
        return Ok(None);
    };
    let signature = match context.read_index(folder, &path, Expected::default()) {
        Ok(Lookup::Found(signature)) => signature,
        Ok(Lookup::Absent(_)) => return Ok(None),
        Err(error) => return Err(Failure::new(path, error)),
    };

    if !context.options.verify || belongs_to(context, folder, &signature, repomd)? {
        return Ok(Some(signature));
    }

    let failure = Failure::of_kind(
        path,
        ErrorKind::BadSignature,
        "it is not the signature of the repomd.xml beside it; if the source is being synchronised, \
         run again later",
    );
    // If the compose has a checksum for it, it was published so and the copy is faithful.
    if signature.item.expected.checksum.is_some() {
        context.client.warn(failure);
        return Ok(Some(signature));
    }
    Err(failure)
}

fn belongs_to(
    context: &Context<'_>,
    folder: &Folder,
    signature: &Index,
    repomd: &Index,
) -> Result<bool, Failure> {
    match digest_prefix_matches(&repomd.bytes, &signature.bytes) {
        Some(true) => Ok(true),
        // Some signers write wrong prefixes, which GnuPG overlooks. Then only the key can tell.
        Some(false) => Ok(verifies_with_key_file(context, folder, signature, repomd)),
        // A format that we cannot read is taken if `repomd.xml` has not changed in the meantime.
        None => {
            let expected = Expected::default().document(MAX_SMALL_INDEX_SIZE);
            match context.client.read(&repomd.item.source, &expected) {
                Ok(current) => Ok(current == repomd.bytes),
                Err(error) => Err(Failure::new(&repomd.item.path, error)),
            }
        }
    }
}

fn verifies_with_key_file(
    context: &Context<'_>,
    folder: &Folder,
    signature: &Index,
    repomd: &Index,
) -> bool {
    let Ok(path) = folder.path.resolve(KEY_PATH) else {
        return false;
    };
    let Ok(Lookup::Found(key)) = context.read_index(folder, &path, Expected::default()) else {
        return false;
    };
    let Ok(keyring) = Keyring::parse(&key.bytes) else {
        return false;
    };

    keyring
        .verify_detached(&repomd.bytes, &signature.bytes, now())
        .is_ok()
}
