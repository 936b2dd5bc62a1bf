//! Follows the chain from `repomd.xml` to the indexes, and from the primary index to the packages.

use artifact_transfer::{Error as TransferError, Expected, Item, Source};
use artifact_types::RelativePath;
use productmd_model::{Artifact, Compose, Location, RpmCategory};
use rpm_md::{FileRecord, Repomd};

use super::{
    context::{Context, Index, Lookup},
    folder::Folder,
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
    };

    if let Ok(path) = repository.folder.path.resolve(Repomd::PATH)
        && !context.options.excluded.contains(&path)
        && let Err(failure) = reader.read_repomd(&path)
    {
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

        self.read_signature(&index)?;
        self.findings.indexes.push(index.into_item());

        for record in &repomd.files {
            if let Err(failure) = self.add_index(record) {
                self.findings.failures.push(failure);
            }
        }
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

    fn read_signature(&mut self, repomd: &Index) -> Result<(), Failure> {
        let folder = &self.repository.folder;

        match signature::read(self.context, folder, repomd)? {
            // No metadata demands a signature, so it needs no checksum either.
            Some(signature) => self.findings.signature = Some(signature.into_item().optional()),
            None => self.findings.unsigned_repomd = Some(repomd.item.path.clone()),
        }

        let key = self.context.optional_item(folder, signature::KEY_PATH);
        self.findings.files.extend(key);
        Ok(())
    }

    fn add_index(&mut self, record: &FileRecord) -> Result<(), Failure> {
        let index = self.item_of(record)?;
        if record.kind == "primary" {
            self.read_primary(&index)
                .map_err(|error| Failure::new(&index.path, error))?;
        }

        // This also compares a primary index with whatever else is stated for its path.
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
            match self.item_of(&record) {
                Ok(package) => self.findings.files.push(package),
                Err(failure) => self.findings.failures.push(failure),
            }
        }
        if on_other_servers > 0 {
            self.context.client.warn(format_args!(
                "the repository {} leaves {on_other_servers} packages to another server",
                self.repository.folder.path
            ));
        }

        // A download is kept, so that it is not fetched twice.
        let mut at_hand = primary.clone();
        if primary.source.as_path().is_none() {
            at_hand.source = Source::file(primary.source.to_string(), file);
        }
        self.findings.indexes.push(at_hand);
        Ok(())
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
