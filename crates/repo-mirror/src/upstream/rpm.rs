//! Reads `repomd.xml` and the indexes that it lists.

use std::{
    collections::HashMap,
    fs::File,
    io::Seek,
    sync::{Mutex, MutexGuard, PoisonError},
};

use artifact_transfer::{Expected, Source};
use artifact_types::RelativePath;
use openpgp_signing::Keyring;
use rpm_md::{FileRecord, IndexKind, Package, PackageElement, Repomd, package_elements};

use super::origin::{Origin, RootFile, now};
use crate::{
    Error,
    error::{NO_REPOMD, SIGNATURE_MISSING, Within},
};

pub(crate) struct Repodata {
    pub(crate) repomd: Repomd,
    /// The key, the signature and last `repomd.xml` itself, as far as they are there.
    pub(crate) root_files: Vec<RootFile>,
    pub(crate) packages: Vec<Package>,
    /// The indexes that were fetched, by their `href`, so that none is fetched twice.
    fetched: Mutex<HashMap<String, File>>,
}

/// What the file of `record` must be.
pub(crate) fn expected_of(record: &FileRecord) -> Expected {
    Expected::new(record.size, record.checksum.clone())
}

impl Repodata {
    /// Reads `repomd.xml` and the packages of the primary index.
    pub(super) fn load(origin: &Origin, keyring: Option<&Keyring>) -> Result<Self, Error> {
        let mut repodata = Self::read_root(origin, keyring)?;

        let mut packages = Vec::new();
        repodata.visit_packages(origin, IndexKind::Primary, |_, package| {
            packages.push(package);
            Ok(())
        })?;
        repodata.packages = packages;
        Ok(repodata)
    }

    /// Reads and verifies `repomd.xml` alone.
    pub(crate) fn read_root(origin: &Origin, keyring: Option<&Keyring>) -> Result<Self, Error> {
        let root = RelativePath::root();
        let Some(repomd_file) = origin.read_if_there(&root, Repomd::PATH)? else {
            return Err(Error::invalid(&origin.root, NO_REPOMD));
        };
        let name = origin.name_of(&repomd_file.path);

        let signature = origin.read_if_there(&root, "repodata/repomd.xml.asc")?;
        if let Some(keyring) = keyring {
            let Some(signature) = &signature else {
                return Err(Error::invalid(
                    name,
                    format_args!("{SIGNATURE_MISSING}, and there is no repomd.xml.asc"),
                ));
            };
            keyring
                .verify_detached(&repomd_file.bytes, &signature.bytes, now())
                .within(&name)?;
        }

        let repomd = Repomd::read(&repomd_file.bytes[..]).within(&name)?;
        if repomd.find("primary").is_none() {
            return Err(Error::invalid(name, "it lists no primary index"));
        }

        // zypper looks for the key beside the signature. It is copied, and never trusted.
        let key = origin.read_if_there(&root, "repodata/repomd.xml.key")?;
        Ok(Self {
            repomd,
            root_files: [key, signature, Some(repomd_file)]
                .into_iter()
                .flatten()
                .collect(),
            packages: Vec::new(),
            fetched: Mutex::default(),
        })
    }

    /// When the newest index was made, in seconds since 1970.
    pub(crate) fn time(&self) -> Option<i64> {
        let repomd = self.root_files.last()?.text();

        let mut newest = None;
        for element in repomd.split("<timestamp>").skip(1) {
            // Old versions of createrepo write a fraction.
            let seconds = element.split(['<', '.']).next().unwrap_or_default();
            newest = newest.max(seconds.trim().parse().ok());
        }
        newest
    }

    /// Streams the packages of one index to `visit`, if the repository has that index.
    pub(crate) fn visit_packages(
        &self,
        origin: &Origin,
        kind: IndexKind,
        mut visit: impl FnMut(PackageElement, Package) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Some(record) = self.repomd.find(kind.name()) else {
            return Ok(());
        };
        let source = origin.source_of(record)?;

        let mut fetched = self.lock_fetched();
        let mut file = match fetched.remove(&record.href) {
            Some(file) => file,
            None => open_index(origin, record, &source)?,
        };
        file.rewind().within(&source)?;

        for element in package_elements(&file).within(&source)? {
            let element = element.within(&source)?;
            let package = element.parse().within(&source)?;
            visit(element, package)?;
        }

        fetched.insert(record.href.clone(), file);
        Ok(())
    }

    /// Where a mirror gets an index: from the copy that was fetched already, or else from upstream.
    pub(crate) fn index_source(
        &self,
        origin: &Origin,
        record: &FileRecord,
    ) -> Result<Source, Error> {
        if let Some(file) = self.lock_fetched().get(&record.href)
            && let Ok(copy) = file.try_clone()
        {
            return Ok(Source::file(artifact_types::redact_url(&record.href), copy));
        }
        origin.source_of(record)
    }

    fn lock_fetched(&self) -> MutexGuard<'_, HashMap<String, File>> {
        self.fetched.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn open_index(origin: &Origin, record: &FileRecord, source: &Source) -> Result<File, Error> {
    let expected = expected_of(record);
    if let Ok(path) = record.href.parse()
        && let Some(file) = origin.open_cached(&path, &expected)
    {
        return Ok(file);
    }
    Ok(origin.open_index(source, &expected)?)
}
