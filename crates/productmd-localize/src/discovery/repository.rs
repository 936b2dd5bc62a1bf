//! Follows the chain from `repomd.xml` to the indexes, and from the primary index to the packages.

use std::{fs::File, mem};

use artifact_transfer::{Error as TransferError, Expected, Item, Source};
use artifact_types::RelativePath;
use productmd_model::{Artifact, Compose, Location, RpmCategory};
use rpm_md::{FileRecord, Repomd};

use super::{
    context::{Context, Index, Lookup},
    folder::Folder,
    index_record::{IndexKind, IndexRecord, NamedFile},
    inventory::Findings,
    signature,
};
use crate::{
    cause::Cause,
    checksums::{expected_of, repeats_digest},
    report::Failure,
    unavailable::Unavailable,
};

/// A folder that may have `repodata`.
pub(super) struct Repository {
    pub(super) folder: Folder,
    /// Whether some metadata says that it holds packages.
    pub(super) has_packages: bool,
    expected_repomd: Expected,
}

impl Repository {
    pub(super) fn new(folder: Folder) -> Self {
        Self {
            folder,
            has_packages: false,
            expected_repomd: Expected::default(),
        }
    }

    /// Takes the size and the checksum of a repository's location, which describe `repomd.xml`.
    pub(super) fn expect_repomd_of(&mut self, location: &Location) {
        if self.expected_repomd.checksum.is_some() || repeats_digest(location) {
            return;
        }

        self.expected_repomd = expected_of(location);
        // Writers put 0 on folders that they did not measure.
        if self.expected_repomd.size == Some(0) {
            self.expected_repomd.size = None;
        }
    }
}

/// Returns the kind of package that a variant's `repository` holds.
pub(crate) fn package_category(repository: &Artifact<'_>) -> Option<RpmCategory> {
    match repository.category? {
        "repository" => Some(RpmCategory::Binary),
        "debug_repository" => Some(RpmCategory::Debug),
        "source_repository" => Some(RpmCategory::Source),
        _ => None,
    }
}

/// Tells whether the variant's `packages` path or `rpms.json` says that `repository` has packages.
///
/// Pungi also names a repository for a variant without any, such as an ostree one, and never
/// creates it.
pub(crate) fn has_packages(compose: &Compose, repository: &Artifact<'_>) -> bool {
    let path_category = repository.category.unwrap_or_default();
    let packages_path = path_category.replace("repository", "packages");
    if let Some(info) = &compose.info
        && let Some(variant) = info.variants.get(repository.variant)
        && variant.path(&packages_path, repository.arch).is_some()
    {
        return true;
    }

    if let Some(rpms) = &compose.rpms
        && let Some(arches) = rpms.entries.get(repository.variant)
        && let Some(listed) = arches.get(repository.arch)
    {
        let category = package_category(repository);
        return listed.iter().any(|rpm| Some(rpm.category) == category);
    }
    false
}

/// Finds the files of one repository.
pub(super) fn read(context: &Context<'_>, repository: &Repository) -> Findings {
    let mut reader = RepositoryReader {
        context,
        repository,
        findings: Findings::default(),
        named: Vec::new(),
        packages: Vec::new(),
    };
    let excluded = &context.options.excluded;
    let folder = &repository.folder.path;

    if let Ok(path) = folder.resolve(Repomd::PATH)
        && !excluded.covers_repository(folder)
        && let Err(failure) = reader.read_repomd(&path)
    {
        // Repodata that is not wanted is only read for the checksums of the packages.
        if excluded.filter.excludes_path(&path) {
            return Findings::default();
        }
        reader.findings.failures.push(failure);
    }

    let mut findings = reader.findings;
    if !findings.failures.is_empty() {
        findings.broken_repository = Some(repository.folder.path.clone());
    }
    findings
}

/// Returns the files that [`read`] will ask for first.
pub(super) fn indexes_to_prefetch(context: &Context<'_>, repository: &Repository) -> Vec<Item> {
    let folder = &repository.folder;
    if context.options.excluded.covers_repository(&folder.path) {
        return Vec::new();
    }
    let stated = repository.expected_repomd.clone();
    let Some(repomd) = context.index_to_prefetch(folder, Repomd::PATH, stated) else {
        return Vec::new();
    };

    let mut indexes = vec![repomd];
    indexes.extend(context.index_to_prefetch(
        folder,
        signature::SIGNATURE_PATH,
        Expected::default(),
    ));
    indexes
}

struct RepositoryReader<'a> {
    context: &'a Context<'a>,
    repository: &'a Repository,
    findings: Findings,
    named: Vec<NamedFile>,
    packages: Vec<NamedFile>,
}

impl RepositoryReader<'_> {
    fn read_repomd(&mut self, path: &RelativePath) -> Result<(), Failure> {
        let folder = &self.repository.folder;
        let stated = self.repository.expected_repomd.clone();
        let index = match self.context.read_index(folder, path, stated) {
            Ok(Lookup::Found(index)) => index,
            Ok(Lookup::Absent(cause)) => return self.note_absent_repomd(path, &cause),
            Err(error) => return Err(Failure::new(path, error)),
        };
        let repomd = Repomd::read(&index.bytes[..]).map_err(|error| Failure::new(path, error))?;

        let mut record = IndexRecord::new(path, IndexKind::Repomd, &index.bytes);
        record.signature = self.read_signature(&index)?;
        record.signature_path = self
            .findings
            .signature
            .as_ref()
            .map(|item| item.path.clone());
        self.findings.indexes.push(index.into_item());

        for file in &repomd.files {
            if let Err(failure) = self.add_index(file) {
                self.findings.failures.push(failure);
            }
        }

        record.files = mem::take(&mut self.named);
        record.packages = mem::take(&mut self.packages);
        self.findings.records.push(record);
        Ok(())
    }

    /// In format 1.2 only the repodata has the checksums of packages. Going on without it would
    /// switch verification off, and leave a repository that no client can use.
    fn note_absent_repomd(
        &mut self,
        path: &RelativePath,
        cause: &TransferError,
    ) -> Result<(), Failure> {
        if self.repository.has_packages {
            let message = format!(
                "{cause}; the metadata says that this repository has packages, so the source is \
                 incomplete or is being synchronised"
            );
            return Err(Failure::of_kind(path, cause.kind(), message));
        }

        let findings = &mut self.findings;
        findings
            .unavailable
            .extend(Unavailable::from_error(path, cause));
        findings.absent_repomd = Some(Unavailable {
            path: path.clone(),
            kind: cause.kind(),
            cause: cause.to_string(),
        });
        Ok(())
    }

    /// Returns the bytes of the signature, if there is one.
    fn read_signature(&mut self, repomd: &Index) -> Result<Option<Vec<u8>>, Failure> {
        let folder = &self.repository.folder;
        let key = self.context.optional_item(folder, signature::KEY_PATH);
        self.findings.files.extend(key);

        let Some(signature) = signature::read(self.context, folder, repomd)? else {
            return Ok(None);
        };
        let bytes = signature.bytes.clone();
        // No metadata demands a signature, so it needs no checksum either.
        self.findings.signature = Some(signature.into_item().optional());
        Ok(Some(bytes))
    }

    fn add_index(&mut self, record: &FileRecord) -> Result<(), Failure> {
        let index = self.item_of(record)?;
        let options = self.context.options;
        let wants_deltas = options.searches
            && !options.listed_only
            && !options.excluded.filter.excludes_path(&index.path);

        let outcome = match record.kind.as_str() {
            "primary" => self.read_primary(&index),
            "prestodelta" | "deltainfo" if wants_deltas => self.read_deltas(&index),
            _ => Ok(()),
        };
        outcome.map_err(|error| Failure::new(&index.path, error))?;

        // This also compares an index that was read with whatever else is stated for its path.
        self.named.push(NamedFile::of(&index));
        self.findings.files.push(index);
        Ok(())
    }

    fn read_primary(&mut self, primary: &Item) -> Result<(), Cause> {
        let file = self.context.open_primary(primary)?;

        let mut on_other_servers = 0;
        for record in rpm_md::package_files(&file)? {
            let record = record?;
            // Clients fetch these from where `xml:base` or the URL says, also from a copy.
            if record.base.is_some() || record.href.contains("://") {
                on_other_servers += 1;
                continue;
            }
            let Some(package) = self.package_of(&record, primary) else {
                continue;
            };
            match self.context.listed.position(&package.path) {
                Some(position) => self.findings.statements.push((position, package.expected)),
                None => self.findings.files.push(package),
            }
        }
        if on_other_servers > 0 {
            self.context.client.warn(format_args!(
                "the repository {} leaves {on_other_servers} packages to another server",
                self.repository.folder.path
            ));
        }

        self.keep_at_hand(primary, file);
        Ok(())
    }

    /// Mirrors often leave deltas out, and dnf then takes the whole package.
    fn read_deltas(&mut self, index: &Item) -> Result<(), Cause> {
        let file = self.context.open_primary(index)?;

        for record in rpm_md::delta_files(&file)? {
            // In a registry, a folder has only the deltas that were published.
            let failure_count = self.findings.failures.len();
            let delta = self.package_of(&record, index);
            self.findings.failures.truncate(failure_count);
            self.findings.dispensable.extend(delta.map(Item::optional));
        }

        self.keep_at_hand(index, file);
        Ok(())
    }

    /// Returns the item for a file that `index` names, or notes why there is none.
    fn package_of(&mut self, record: &FileRecord, index: &Item) -> Option<Item> {
        let package = match self.item_of(record) {
            Ok(package) => package,
            Err(failure) => {
                self.findings.failures.push(failure);
                return None;
            }
        };

        if self.context.options.records_packages {
            // A chain of checksums is as strong as its weakest link.
            let mut named = NamedFile::of(&package);
            if NamedFile::of(index).checksum.is_none() {
                named.checksum = None;
            }
            self.packages.push(named);
        }
        Some(package)
    }

    /// A download is kept, so that it is not fetched twice.
    fn keep_at_hand(&mut self, index: &Item, file: File) {
        let mut at_hand = index.clone();
        if index.source.as_path().is_none() {
            let modified = file.metadata().and_then(|metadata| metadata.modified());
            at_hand.source = Source::file(index.source.to_string(), file);
            if let Ok(time) = modified {
                at_hand.source = at_hand.source.with_modified(time);
            }
        }
        self.findings.indexes.push(at_hand);
    }

    fn item_of(&self, record: &FileRecord) -> Result<Item, Failure> {
        let folder = &self.repository.folder;
        let path = folder.path.resolve(&record.href).map_err(|error| {
            Failure::of_kind(
                &folder.path,
                error.kind(),
                format_args!("repodata: {error}"),
            )
        })?;

        let expected = Expected::new(record.size, record.checksum.clone());
        self.context
            .item(folder, &path, expected)
            .map_err(|error| Failure::new(&path, error))
    }
}
