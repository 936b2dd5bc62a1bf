//! Packs the trees of a folder into a bundle.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use artifact_transfer::Client;
use openpgp_signing::SigningKey;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    CHECKSUMS, MANIFEST, SIGNATURE, checksum_list, now,
    reader::read_manifest,
    rules::{self, Violation},
    writer::{Document, write_bundle},
};
use crate::{Base, Error, Manifest, ManifestFile, inventory::Inventory};

/// How a bundle is written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// An earlier bundle, or its `manifest.json`. The content that it lists is left out.
    pub since: Option<PathBuf>,
    /// The key that signs the manifest.
    pub key: Option<SigningKey>,
    /// The time of the signature, in seconds since 1970. The default is now.
    pub time: Option<i64>,
}

impl ExportOptions {
    /// Sets [`since`](Self::since).
    #[must_use]
    pub fn with_since(mut self, earlier: impl Into<Option<PathBuf>>) -> Self {
        self.since = earlier.into();
        self
    }

    /// Sets [`key`](Self::key).
    #[must_use]
    pub fn with_key(mut self, key: impl Into<Option<SigningKey>>) -> Self {
        self.key = key.into();
        self
    }

    /// Sets [`time`](Self::time).
    #[must_use]
    pub fn with_time(mut self, time: impl Into<Option<i64>>) -> Self {
        self.time = time.into();
        self
    }
}

/// What exporting wrote.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct ExportReport {
    /// The ID of the trees' state, which a later difference names as its base.
    pub id: String,
    /// If the bundle is a difference, the ID of its base.
    pub base: Option<String>,
    /// The number of files in the trees, with their records.
    pub files: u64,
    /// The number of distinct contents in the bundle.
    pub packed: u64,
    /// The size of the bundle, in bytes.
    pub bytes: u64,
    /// Whether the manifest is signed.
    pub is_signed: bool,
    /// The files that no record lists, and that are left out.
    pub unknown: Vec<String>,
}

/// Writes the trees in `folder` and below it to the file `bundle`. Each packed file is compared with
/// its record on the way, and the same trees give the same bytes.
///
/// # Errors
///
/// - [`Error::NoRecord`] if there is no tree.
/// - [`Error::Damaged`] if a file is missing or has changed.
/// - [`Error::BadBundle`] if the earlier bundle is damaged.
/// - [`Error::Signature`] if the key cannot sign.
/// - [`Error::Transfer`] if reading or writing fails, or the client is cancelled.
pub fn export(
    folder: &Path,
    bundle: &Path,
    options: &ExportOptions,
    client: &Client,
) -> Result<ExportReport, Error> {
    let earlier = options.since.as_deref().map(read_manifest).transpose()?;
    let mut inventory = Inventory::take(folder, client)?;
    inventory.warn_of_unknown_files(client);
    if let Err(Violation { path, cause }) = rules::check(&inventory.manifest) {
        let cause = cause.to_owned();
        return Err(Error::Damaged { path, cause });
    }

    inventory.manifest.base = earlier.as_ref().map(|earlier| Base { id: earlier.id() });
    let manifest = &inventory.manifest;
    let packed = files_to_pack(manifest, earlier.as_ref());

    let manifest_bytes =
        serde_json::to_vec(manifest).map_err(|error| Error::writing(bundle)(error.into()))?;
    let signature = sign(&manifest_bytes, bundle, options)?;
    let checksums = checksum_list(&manifest_bytes, signature.as_deref());

    let mut documents = vec![Document {
        name: MANIFEST,
        bytes: &manifest_bytes,
    }];
    if let Some(bytes) = &signature {
        documents.push(Document {
            name: SIGNATURE,
            bytes,
        });
    }
    documents.push(Document {
        name: CHECKSUMS,
        bytes: checksums.as_bytes(),
    });
    let bytes = write_bundle(bundle, &documents, folder, &packed, client)?;

    Ok(ExportReport {
        id: manifest.id(),
        base: manifest.base.as_ref().map(|base| base.id.clone()),
        files: manifest.files.len() as u64,
        packed: packed.len() as u64,
        bytes,
        is_signed: signature.is_some(),
        unknown: inventory.unknown.clone(),
    })
}

/// Returns one file for each content that the receiver does not have from the `earlier` bundle.
fn files_to_pack<'a>(manifest: &'a Manifest, earlier: Option<&Manifest>) -> Vec<&'a ManifestFile> {
    let mut known = HashSet::new();
    if let Some(earlier) = earlier {
        known.extend(earlier.files.iter().map(|file| &file.sha256));
    }

    let mut packed = Vec::new();
    for file in &manifest.files {
        if known.insert(&file.sha256) {
            packed.push(file);
        }
    }
    packed
}

fn sign(manifest: &[u8], bundle: &Path, options: &ExportOptions) -> Result<Option<Vec<u8>>, Error> {
    let Some(key) = &options.key else {
        return Ok(None);
    };

    match key.sign_detached(manifest, options.time.unwrap_or_else(now)) {
        Ok(signature) => Ok(Some(signature.into_bytes())),
        Err(cause) => Err(Error::Signature {
            bundle: bundle.to_owned(),
            cause,
        }),
    }
}
