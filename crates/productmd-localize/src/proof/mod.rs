//! Demands that a signature cover each file of a plan.
//!
//! Most files are covered by a checksum in a signed index. That checksum is put into the plan, so
//! fetching the file is what verifies it. Only a package's own signature must wait for its bytes.

mod coverage;
mod package;

use std::{collections::BTreeSet, io, path::Path};

use artifact_transfer::{Client, Expected, Item, Plan, parallel_map};
use artifact_types::{Checksum, ErrorKind, RelativePath};
use openpgp_signing::Keyring;
use rpm_md::Repomd;
use tempfile::NamedTempFile;

use self::coverage::Coverage;
use crate::{
    cause::Cause,
    checksums::expected_of_bytes,
    discovery::{Inventory, MAX_SMALL_INDEX_SIZE},
    glob::{Glob, any_matches},
    loaded::LoadedCompose,
    paths::{COMPOSE_ID, METADATA_FOLDER, is_package},
    reader::Reader,
    report::{Failure, SignatureReport},
    status,
};

const THREADS: usize = 16;

const NOT_COVERED: &str = "no valid signature covers it";

/// With the JSON files, these describe a compose. Pungi has no way to sign any of them.
const DESCRIPTIONS: [&str; 3] = [".composeinfo", COMPOSE_ID, status::FILE_NAME];

pub(crate) struct Proof {
    keyring: Keyring,
    reader: Reader,
    allow_unsigned: Vec<Glob>,
    coverage: Coverage,
    /// The packages that only their own signature can cover.
    pub(crate) packages: Vec<RelativePath>,
    pub(crate) report: SignatureReport,
}

/// Whether the keyring covers a file.
enum Verdict {
    /// It is covered if it has the checksum in this item.
    Covered(Box<Item>),
    /// It is at hand, and was found good.
    Verified,
    /// It is a package, which may have a signature inside.
    SignsItself,
    /// It needs no signature, and the report names it.
    AllowedUnsigned,
    Uncovered,
}

impl Proof {
    /// Returns `None` if `loaded` was opened without a keyring.
    pub(crate) fn trace(loaded: &LoadedCompose, inventory: &Inventory) -> Option<Self> {
        let keyring = loaded.keyring.clone()?;
        let coverage = Coverage::trace(inventory, &keyring, loaded.is_signed_in_registry);

        let mut report = SignatureReport::default();
        if !coverage.covers_metadata {
            report.unsigned = loaded
                .documents
                .iter()
                .map(|file| file.path.to_string())
                .collect();
        }
        Some(Self {
            keyring,
            reader: loaded.reader.clone(),
            allow_unsigned: loaded.allow_unsigned.clone(),
            coverage,
            packages: Vec::new(),
            report,
        })
    }

    /// Gives each file of `inventory` its signed checksum. One that nothing covers leaves the plan,
    /// and is a failure.
    pub(crate) fn enforce(&mut self, inventory: &mut Inventory) {
        // If the list does not count, naming every file would only bury the cause.
        if inventory.is_signed_list_refused {
            inventory.plan = Plan::default();
            inventory.beside = Plan::default();
            return;
        }

        let mut uncovered = Vec::new();
        for position in 0..inventory.plan.items().len() {
            let item = &inventory.plan.items()[position];
            match self.verdict_on(item, inventory) {
                Verdict::Covered(item) => inventory.replace(*item),
                Verdict::Verified => {}
                Verdict::SignsItself => self.packages.push(item.path.clone()),
                Verdict::AllowedUnsigned if !self.is_present(item) => {}
                Verdict::AllowedUnsigned => self.report.unsigned.push(item.path.to_string()),
                Verdict::Uncovered => uncovered.push(item.clone()),
            }
        }

        let present = parallel_map(&uncovered, THREADS, |item| self.is_present(item));
        for (item, is_present) in uncovered.iter().zip(present) {
            if is_present {
                inventory.failures.push(self.refusal(&item.path));
            }
        }
        let paths: BTreeSet<RelativePath> = uncovered.into_iter().map(|item| item.path).collect();
        inventory.remove(&paths);

        self.enforce_beside(inventory);
        self.report.unsigned.sort();
    }

    fn verdict_on(&self, item: &Item, inventory: &Inventory) -> Verdict {
        let path = &item.path;
        if inventory.rewritten.contains(path) {
            if self.is_made_from_verified_index(path, inventory) {
                return Verdict::Verified;
            }
        } else if let Some(checksum) = self.coverage.checksums.get(path) {
            return Verdict::Covered(Box::new(with_checksum(item, checksum)));
        } else if self.coverage.verified.contains(path) {
            return Verdict::Verified;
        } else if let Some(key_file) = self.trusted_key_file(item) {
            return Verdict::Covered(Box::new(key_file));
        }

        if any_matches(&self.allow_unsigned, path) || self.is_unsignable(path) {
            Verdict::AllowedUnsigned
        } else if is_package(path) {
            Verdict::SignsItself
        } else {
            Verdict::Uncovered
        }
    }

    /// A filter makes an index from the one of its name, or from those that `repomd.xml` names.
    fn is_made_from_verified_index(&self, path: &RelativePath, inventory: &Inventory) -> bool {
        let verified = &self.coverage.verified;
        if verified.contains(path) {
            return true;
        }

        let has_original = inventory.indexes.iter().any(|index| index.path == *path);
        let repository = path.parent().parent();
        let repomd = repository.resolve(Repomd::PATH);
        !has_original && repomd.is_ok_and(|repomd| verified.contains(&repomd))
    }

    fn is_unsignable(&self, path: &RelativePath) -> bool {
        let is_of_one_arch = path.components().next() == Some(METADATA_FOLDER)
            && self.report.unsigned.contains(&path.to_string());
        !self.coverage.covers_metadata && (DESCRIPTIONS.contains(&path.as_str()) || is_of_one_arch)
    }

    /// A file of public keys needs no signature if the keyring has them all. Clients import from it.
    fn trusted_key_file(&self, item: &Item) -> Option<Item> {
        let name = item.path.file_name();
        if name != "repomd.xml.key" && !name.starts_with("RPM-GPG-KEY") {
            return None;
        }

        let expected = item.expected.clone().document(MAX_SMALL_INDEX_SIZE);
        let content = self.reader.read(&item.source, &expected).ok()?;
        if !self.keyring.includes(&Keyring::parse(&content.bytes).ok()?) {
            return None;
        }
        let expected = expected_of_bytes(&content.bytes);
        let source = content.into_source(&item.source);
        Some(Item::new(item.path.clone(), source, expected))
    }

    /// Many optional files are guesses, and one that is not there needs no signature.
    fn is_present(&self, item: &Item) -> bool {
        if !item.is_optional {
            return true;
        }
        let first_bytes = Expected::default().document(4096);
        match self.reader.read(&item.source, &first_bytes) {
            Ok(_) => true,
            Err(error) => !error.means_absent(),
        }
    }

    fn enforce_beside(&mut self, inventory: &mut Inventory) {
        for item in std::mem::take(&mut inventory.beside).items() {
            let shown = format!("../{}", item.path);
            let is_description = DESCRIPTIONS.contains(&item.path.as_str());

            let item = if let Some(checksum) = self.coverage.checksums_beside.get(&item.path) {
                with_checksum(item, checksum)
            } else if is_description || any_matches(&self.allow_unsigned, &item.path) {
                self.report.unsigned.push(shown);
                item.clone()
            } else {
                let failure = Failure::of_kind(shown, ErrorKind::BadSignature, NOT_COVERED);
                inventory.failures.push(failure);
                continue;
            };
            if let Err(error) = inventory.beside.add(item) {
                inventory.failures.push(Failure::new("..", error));
            }
        }
    }

    fn refusal(&self, path: &RelativePath) -> Failure {
        match self.coverage.rejections.get(path) {
            Some(reason) => Failure::of_kind(
                path,
                ErrorKind::BadSignature,
                format_args!("{NOT_COVERED} ({reason})"),
            ),
            None => Failure::of_kind(path, ErrorKind::BadSignature, NOT_COVERED),
        }
    }

    /// Checks the own signature of the package at `path` of the compose, whose bytes are in `file`.
    pub(crate) fn check_package(&self, path: &RelativePath, file: &Path) -> Result<(), Failure> {
        package::check(file, &self.keyring, &self.reader.client).map_err(|cause| {
            let mut failure = self.refusal(path);
            failure.error = format!("{}: {cause}", failure.error);
            failure
        })
    }

    /// Does [`check_package`](Self::check_package) for a package that is not copied anywhere.
    pub(crate) fn check_source_of(&self, package: &Item) -> Result<(), Failure> {
        if let Some(file) = package.source.as_path() {
            return self.check_package(&package.path, file);
        }

        match download(package, &self.reader.client) {
            Ok(copy) => self.check_package(&package.path, copy.path()),
            Err(cause) if package.is_optional && cause.kind == ErrorKind::NotFound => Ok(()),
            Err(cause) => Err(Failure::new(&package.path, cause)),
        }
    }
}

/// A signature is checked in a file with a name, which a plain download does not have.
fn download(item: &Item, client: &Client) -> Result<NamedTempFile, Cause> {
    let mut copy = NamedTempFile::new()?;
    let mut content = client.open(&item.source, &item.expected)?;
    io::copy(&mut content, &mut copy)?;
    Ok(copy)
}

/// The signed checksum takes the place of any other. A plan would keep the longer of the two, and
/// whoever can change the unsigned metadata could choose that.
fn with_checksum(item: &Item, checksum: &Checksum) -> Item {
    let mut item = item.clone();
    item.expected.checksum = Some(checksum.clone());
    item
}
