//! Follows the chains of checksums from each valid signature down to the files.

use std::{
    collections::{HashMap, HashSet},
    io::Cursor,
};

use artifact_types::{Checksum, RelativePath};
use openpgp_signing::{Keyring, unverified_text};

use crate::{
    discovery::{IndexKind, IndexRecord, Inventory, NamedFile},
    paths::signature_paths,
    signed_list::now,
};

/// What the keys of a keyring vouch for.
#[derive(Default)]
pub(crate) struct Coverage {
    /// Whether a signature covers the JSON files.
    pub(super) covers_metadata: bool,
    /// What each covered file must be.
    pub(super) checksums: HashMap<RelativePath, Checksum>,
    /// Likewise for the files beside `compose/`.
    pub(super) checksums_beside: HashMap<RelativePath, Checksum>,
    /// The indexes and the signatures whose bytes are at hand, and were found good.
    pub(super) verified: HashSet<RelativePath>,
    /// For a file that a signature would cover if it counted, why that does not.
    pub(super) rejections: HashMap<RelativePath, String>,
}

impl Coverage {
    /// `inventory` must have its packages recorded, and must not be filtered yet.
    pub(super) fn trace(
        inventory: &Inventory,
        keyring: &Keyring,
        is_signed_in_registry: bool,
    ) -> Self {
        let mut coverage = Self {
            covers_metadata: is_signed_in_registry,
            ..Self::default()
        };

        // Discovery keeps the signed list only if its signature counts and the metadata fits it.
        if let Some(list) = &inventory.signed_list {
            coverage.covers_metadata = true;
            coverage.checksums.extend(list.files.clone());
            coverage.checksums_beside.extend(list.beside.clone());
            coverage.verified.insert(list.path.clone());
        }
        if coverage.covers_metadata {
            coverage.add(inventory.named_by_metadata.iter());
        }

        for index in &inventory.indexes {
            coverage.check_own_signature(index, keyring);
        }

        // A `.treeinfo` that a list covers may have the checksum of a `repomd.xml`, and so on.
        let indexes = &inventory.indexes;
        while let Some(index) = indexes.iter().find(|index| coverage.newly_covers(index)) {
            coverage.accept(index);
        }
        coverage
    }

    fn check_own_signature(&mut self, index: &IndexRecord, keyring: &Keyring) {
        let text = String::from_utf8_lossy(&index.bytes);

        let outcome = match &index.signature {
            // dnf demands that the key of a repository be valid today.
            Some(signature) if index.kind == IndexKind::Repomd => {
                keyring.verify_detached(&index.bytes, signature, now())
            }
            Some(signature) => keyring
                .verify_artifact(Cursor::new(&index.bytes), signature, now())
                .map(drop),
            None if index.kind == IndexKind::ChecksumList && unverified_text(&text).is_ok() => {
                keyring.verify_cleartext_artifact(&text, now()).map(drop)
            }
            None => return,
        };

        match outcome {
            Ok(()) => {
                self.accept(index);
                self.verified.extend(index.signature_path.clone());
            }
            Err(error) => {
                let reason = format!("{}: {error}", index.path);
                let mut affected = vec![index.path.clone()];
                affected.extend(index.named().map(|file| file.path.clone()));
                affected.extend(signature_paths(&index.path));
                for path in affected {
                    self.rejections.insert(path, reason.clone());
                }
            }
        }
    }

    fn newly_covers(&self, index: &IndexRecord) -> bool {
        !self.verified.contains(&index.path)
            && self
                .checksums
                .get(&index.path)
                .is_some_and(|signed| *signed == Checksum::of(signed.algorithm(), &index.bytes))
    }

    fn accept(&mut self, index: &IndexRecord) {
        self.verified.insert(index.path.clone());
        self.add(index.named());
    }

    fn add<'a>(&mut self, files: impl Iterator<Item = &'a NamedFile>) {
        for file in files {
            if let Some(checksum) = &file.checksum {
                self.checksums
                    .entry(file.path.clone())
                    .or_insert_with(|| checksum.clone());
            }
        }
    }
}
