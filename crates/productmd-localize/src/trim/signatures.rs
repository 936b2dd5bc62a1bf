//! Keeps a copy from carrying a signature or a list of checksums that does not fit it.
//!
//! A signature is of exact bytes. So the metadata of a signed compose is copied as it is where that
//! can be done, and otherwise whatever vouches for a changed file is left out.

use std::collections::BTreeSet;

use artifact_transfer::{Expected, Item};
use artifact_types::RelativePath;
use productmd_model::{Compose, DocumentKind, FormatVersion};

use super::metadata::drop_files;
use crate::{
    checksums::expected_of_bytes,
    discovery::{IndexKind, Inventory},
    error::Error,
    loaded::LoadedCompose,
    paths::{metadata_path, signature_paths},
    signed_list::SignedList,
};

/// What becomes of the signed files.
#[derive(Default)]
pub(crate) struct Signatures {
    /// Whether the JSON files are copied byte for byte, and not written anew.
    pub(crate) keeps_metadata: bool,
    /// Whether the copy has the signed list of the source.
    pub(crate) keeps_signed_list: bool,
    /// The signatures and lists of the source that are left out.
    pub(crate) stale: BTreeSet<RelativePath>,
}

/// Whether the packages have left the metadata, to save memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Drained {
    /// The metadata still has them.
    No,
    /// They have left it, and the filter had kept all.
    Whole,
    /// They have left it, and the filter had taken some out.
    Filtered,
}

impl Signatures {
    /// Takes the stale files out of the plan and the metadata, and adds the signed list if it fits.
    pub(crate) fn settle(
        loaded: &mut LoadedCompose,
        inventory: &mut Inventory,
        drained: Drained,
    ) -> Result<Self, Error> {
        let documents: BTreeSet<RelativePath> = loaded
            .documents
            .iter()
            .map(|file| file.path.clone())
            .collect();
        let is_signed =
            inventory.signed_list.is_some() || !vouching_for(&documents, inventory).is_empty();
        let keeps_metadata = is_signed && is_metadata_unchanged(loaded, drained);

        let mut changed = inventory.rewritten.clone();
        if !keeps_metadata {
            // The files of one arch are copied as they are, beside those that we write.
            changed.extend(
                documents
                    .into_iter()
                    .filter(|path| inventory.plan.get(path).is_none()),
            );
        }
        let mut stale = vouching_for(&changed, inventory);
        inventory.remove(&stale);
        drop_files(&mut loaded.compose, &stale)?;

        let mut keeps_signed_list = false;
        if let Some(list) = inventory.signed_list.take() {
            keeps_signed_list = keeps_metadata && fits(&list, loaded, inventory);
            if keeps_signed_list {
                let expected = expected_of_bytes(&list.content.bytes);
                let source = list.content.into_source(&list.source);
                inventory.add(Item::new(list.path, source, expected));
            } else {
                stale.insert(list.path);
            }
        }

        for path in &stale {
            loaded.client.warn(format_args!(
                "{path} is left out, since the copy differs from what it vouches for"
            ));
        }
        Ok(Self {
            keeps_metadata,
            keeps_signed_list,
            stale,
        })
    }
}

/// Returns the lists in the plan that name any of `files`, and the signatures of both.
fn vouching_for(files: &BTreeSet<RelativePath>, inventory: &Inventory) -> BTreeSet<RelativePath> {
    let mut vouching = BTreeSet::new();
    for record in &inventory.indexes {
        if record.kind == IndexKind::ChecksumList
            && record.files.iter().any(|file| files.contains(&file.path))
        {
            vouching.insert(record.path.clone());
        }
    }

    let signatures: Vec<RelativePath> = files
        .iter()
        .chain(&vouching)
        .flat_map(signature_paths)
        .collect();
    vouching.extend(signatures);
    vouching.retain(|path| inventory.plan.get(path).is_some());
    vouching
}

/// Tells whether the copy would get the same content, in the same format and place.
fn is_metadata_unchanged(loaded: &LoadedCompose, drained: Drained) -> bool {
    let compose = &loaded.compose;
    if compose.kinds().count() != loaded.documents.len() || drained == Drained::Filtered {
        return false;
    }

    let mut as_read = Compose::default();
    for ((kind, input), file) in loaded.inputs.iter().zip(&loaded.documents) {
        let is_in_place = metadata_path(*kind).is_ok_and(|path| path == file.path);
        if !is_in_place || compose.format(*kind) != Some(FormatVersion::V1_2) {
            return false;
        }

        if *kind == DocumentKind::Rpms && drained == Drained::Whole {
            as_read.rpms.clone_from(&compose.rpms);
        } else if as_read.read(input).is_err() {
            return false;
        }
    }
    as_read == *compose
}

/// Tells whether the copy has every file of `list`, with the bytes that were signed.
fn fits(list: &SignedList, loaded: &LoadedCompose, inventory: &Inventory) -> bool {
    for path in list.files.keys() {
        let is_document = loaded.documents.iter().any(|file| file.path == *path);
        let is_copied = inventory.plan.get(path).is_some() && !inventory.rewritten.contains(path);
        if !is_document && !is_copied {
            return false;
        }
    }

    // The plan has no checksums for these, and `STATUS` may well have changed since.
    for (path, checksum) in &list.beside {
        let Some(item) = inventory.beside.get(path) else {
            return false;
        };
        let expected = Expected::new(None, Some(checksum.clone()));
        if loaded.client.measure(&item.source, &expected).is_err() {
            return false;
        }
    }
    true
}
