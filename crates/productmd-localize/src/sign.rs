//! Signs a compose on disk: one list of checksums, from which a chain leads to every file.

use std::collections::{BTreeMap, HashSet};

use artifact_transfer::{AUTOMATIC_WORKERS, Error as TransferError, Expected, Item, OutputTree};
use artifact_types::{Checksum, RelativePath};
use openpgp_signing::SigningKey;
use productmd_model::ChecksumList;

use crate::{
    discovery::{DiscoveryOptions, IndexKind, Inventory, discover},
    error::Error,
    loaded::{LoadedCompose, ReadFrom},
    paths::{SIGNED_LIST, path_in},
    report::{Failure, SignReport},
    signed_list::now,
};

/// How a compose is signed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SignOptions {
    /// The time of the signature, in seconds since 1970. The default is the clock's.
    pub timestamp: Option<i64>,
}

impl SignOptions {
    /// Sets the time of the signature, in seconds since 1970.
    #[must_use]
    pub fn with_timestamp(mut self, seconds: i64) -> Self {
        self.timestamp = Some(seconds);
        self
    }
}

struct FileToSign {
    /// Its path from the root of the compose, as the list has it.
    name: String,
    item: Item,
}

impl FileToSign {
    fn new(prefix: &str, mut item: Item) -> Self {
        // The list has SHA-256, whichever checksum the file is verified with.
        item.expected.measures_sha256 = true;
        let name = format!("{prefix}{}", item.path);
        Self { name, item }
    }
}

impl LoadedCompose {
    /// Verifies a compose on disk, and writes `COMPOSE-CHECKSUM` into its root.
    ///
    /// That is a clearsigned list of the SHA-256 of the metadata, of each index, and of each file
    /// that no index has a strong checksum for. `gpgv` and `sha256sum -c` can check it.
    ///
    /// # Errors
    ///
    /// - [`Error::Incomplete`] if the input is not on disk, or is a single file.
    /// - [`Error::MixedComposes`] if the metadata files do not agree on the compose id.
    /// - [`Error::Files`] if a file is missing or wrong.
    /// - [`Error::Signing`] if the key cannot sign.
    /// - [`Error::Transfer`] if the list cannot be written.
    pub fn sign(&self, key: &SigningKey, options: &SignOptions) -> Result<SignReport, Error> {
        let is_whole = !self.extent.folders.is_empty() && !self.extent.skips_packages;
        let root = match self.root.as_path() {
            Some(root) if is_whole => root,
            _ => {
                return Err(Error::Incomplete(
                    "only a whole compose or tree on disk can be signed",
                ));
            }
        };
        self.check_same_id()?;

        // A wrong passphrase should show before terabytes are read.
        let timestamp = options.timestamp.unwrap_or_else(now);
        key.sign_cleartext("", timestamp).map_err(Error::Signing)?;

        let mut tree = OutputTree::open(root, &RelativePath::root(), &self.client)?;
        let (list, verified) = self.checksums_to_sign()?;
        self.check_source_unchanged()?;
        let signed = key
            .sign_cleartext(&list.to_string(), timestamp)
            .map_err(Error::Signing)?;

        let path = path_in(&RelativePath::root(), SIGNED_LIST)?;
        let target = path.under(root);
        tree.stage(&path, |writer| {
            let outcome = writer.write_all(signed.as_bytes());
            outcome.map_err(|cause| TransferError::Write {
                path: target.clone(),
                cause,
            })
        })?;
        tree.commit()?;

        Ok(SignReport {
            file: target.display().to_string(),
            listed: list.entries.len() as u64,
            covered: verified,
        })
    }

    /// Returns the list, and the number of files that it covers.
    fn checksums_to_sign(&self) -> Result<(ChecksumList, u64), Error> {
        let options = DiscoveryOptions {
            searches: true,
            records_packages: true,
            reads_signed_list: false,
            ..DiscoveryOptions::new(AUTOMATIC_WORKERS)
        };
        let read_from = self.read_from();
        let inventory = discover(self, read_from, &options);
        if !inventory.failures.is_empty() {
            return Err(Error::Files(inventory.failures));
        }

        let mut files = Vec::new();
        for document in &self.documents {
            let item = Item::new(
                document.path.clone(),
                document.content.clone(),
                Expected::default(),
            );
            files.push(FileToSign::new("", item));
        }
        for item in inventory.plan.items() {
            files.push(FileToSign::new("", item.clone()));
        }
        if read_from == ReadFrom::LocalPaths {
            for item in inventory.beside.items() {
                files.push(FileToSign::new("../", item.clone()));
            }
        }

        let mut checksums = self.measure_for_signing(files, &inventory)?;
        let covered = checksums.len() as u64;
        for path in covered_by_indexes(&inventory) {
            checksums.remove(path);
        }

        let mut list = ChecksumList::default();
        list.entries.extend(checksums);
        Ok((list, covered))
    }

    /// Verifies each file, and returns the SHA-256 of those that are there.
    fn measure_for_signing(
        &self,
        files: Vec<FileToSign>,
        inventory: &Inventory,
    ) -> Result<BTreeMap<String, Checksum>, Error> {
        let outcomes = self.client.measure_all(&files, AUTOMATIC_WORKERS, |file| {
            (&file.item.source, &file.item.expected)
        });
        self.client.check_cancelled()?;

        let mut checksums = BTreeMap::new();
        let mut failures = Vec::new();
        for (FileToSign { name, item }, outcome) in files.into_iter().zip(outcomes) {
            match outcome {
                Ok(measured) => {
                    checksums.insert(name, measured.checksum);
                }
                Err(error) if error.means_absent() && inventory.may_be_absent(&item) => {}
                Err(error) => failures.push(Failure::new(name, error)),
            }
        }

        if !failures.is_empty() {
            return Err(Error::Files(failures));
        }
        Ok(checksums)
    }
}

/// Returns the files that need no line of their own, since the metadata or an index has a strong
/// checksum for them.
fn covered_by_indexes(inventory: &Inventory) -> HashSet<&str> {
    // A filter may leave a list of checksums out of a copy, so no file relies on one.
    let indexes = inventory
        .indexes
        .iter()
        .filter(|index| index.kind != IndexKind::ChecksumList);
    let named = indexes
        .flat_map(|index| index.named())
        .chain(&inventory.named_by_metadata);

    let mut covered: HashSet<&str> = named
        .filter(|file| file.checksum.is_some())
        .map(|file| file.path.as_str())
        .collect();
    for index in &inventory.indexes {
        covered.remove(index.path.as_str());
    }
    covered
}
