//! Reads `repomd.xml` and the indexes that it lists.

use std::{
    collections::HashMap,
    fs::File,
    io::Seek,
    panic,
    sync::{Mutex, MutexGuard, PoisonError, mpsc},
    thread,
};

use artifact_transfer::{Expected, Source};
use artifact_types::{Algorithm, Checksum, RelativePath};
use openpgp_signing::Keyring;
use rpm_md::{
    FileRecord, IndexKind, Package, PackageElement, Repomd, RepomdEntry, package_elements,
    repomd_xml,
};

use super::origin::{Origin, RootFile, is_stale_or_absent, now};
use crate::{
    Error,
    error::{NO_REPOMD, NOT_IN_METALINK, SIGNATURE_MISSING, Within},
};

/// The forms of comps, the quickest to read first.
const COMPS_KINDS: [&str; 4] = ["group", "group_gz", "group_zst", "group_xz"];
/// How many packages one thread unpacks before it hands them to the one that parses.
const BATCH_SIZE: usize = 256;

/// The metadata of an RPM repository. Indexes other than primary are fetched when they are needed.
pub(crate) struct Repodata {
    pub(crate) repomd: Repomd,
    /// The key, the signature and last `repomd.xml` itself, as far as they are there.
    pub(crate) root_files: Vec<RootFile>,
    pub(crate) packages: Vec<Package>,
    /// The indexes that were fetched, by their `href`, so that none is fetched twice.
    fetched: Mutex<HashMap<String, File>>,
}

/// An uncompressed index in memory.
pub(super) struct IndexText<'a> {
    /// Its type in `repomd.xml`, such as `primary`.
    pub(super) kind: &'a str,
    pub(super) text: String,
}

/// What the file of `record` must be.
pub(crate) fn expected_of(record: &FileRecord) -> Expected {
    Expected::new(record.size, record.checksum.clone())
}

/// The usual name of an uncompressed index of the type `kind`.
pub(crate) fn file_name_of(kind: &str) -> String {
    match kind {
        "group" => "comps.xml".to_owned(),
        "modules" => "modules.yaml".to_owned(),
        _ => format!("{kind}.xml"),
    }
}

impl Repodata {
    /// Reads the packages of the primary index.
    pub(crate) fn with_packages(mut self, origin: &Origin) -> Result<Self, Error> {
        self.packages = self.read_packages(origin)?;
        Ok(self)
    }

    /// Makes repodata of indexes in memory.
    pub(super) fn from_texts(indexes: Vec<IndexText<'_>>, origin: &Origin) -> Result<Self, Error> {
        let mut entries = Vec::new();
        let mut fetched = HashMap::new();
        for IndexText { kind, text } in indexes {
            let entry = RepomdEntry {
                kind: kind.to_owned(),
                href: format!("repodata/{}", file_name_of(kind)),
                size: text.len() as u64,
                checksum: Checksum::of(Algorithm::Sha256, text.as_bytes()),
            };
            let file = origin
                .client
                .open(&Source::bytes(kind, text), &Expected::default())?;
            fetched.insert(entry.href.clone(), file);
            entries.push(entry);
        }

        let repodata = Self {
            repomd: Repomd::read(repomd_xml(&entries, 0).as_bytes()).within("the lock")?,
            root_files: Vec::new(),
            packages: Vec::new(),
            fetched: Mutex::new(fetched),
        };
        repodata.with_packages(origin)
    }

    /// Unpacking and parsing take about as long, so each gets a thread.
    fn read_packages(&self, origin: &Origin) -> Result<Vec<Package>, Error> {
        let (sender, batches) = mpsc::sync_channel::<Vec<PackageElement>>(4);
        let parse = || -> Result<Vec<Package>, rpm_md::Error> {
            let elements = batches.into_iter().flatten();
            elements.map(|element| element.parse()).collect()
        };

        thread::scope(|scope| {
            let parser = scope.spawn(parse);
            let mut batch = Vec::new();
            let outcome = self.visit_elements(origin, IndexKind::Primary, |element| {
                batch.push(element);
                if batch.len() == BATCH_SIZE {
                    // Sending fails only if the parser has failed, which is reported below.
                    let _ = sender.send(std::mem::take(&mut batch));
                }
                Ok(())
            });
            let _ = sender.send(batch);
            drop(sender);

            let parsed = parser
                .join()
                .unwrap_or_else(|cause| panic::resume_unwind(cause));
            outcome?;
            parsed.within(format_args!("{}: primary", origin.root))
        })
    }

    /// Reads and verifies `repomd.xml` alone.
    pub(crate) fn read_root(origin: &Origin, keyring: Option<&Keyring>) -> Result<Self, Error> {
        let root = RelativePath::root();
        let Some(repomd_file) = origin.read_if_there(&root, Repomd::PATH)? else {
            return Err(Error::invalid(&origin.root, NO_REPOMD));
        };
        let name = origin.name_of(&repomd_file.path);
        check_against_metalink(&repomd_file, origin)?;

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

        let repomd = Repomd::read(repomd_file.text().as_bytes()).within(&name)?;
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
        self.visit_elements(origin, kind, |element| {
            let name = format_args!("{}: {}", origin.root, kind.name());
            let package = element.parse().within(name)?;
            visit(element, package)
        })
    }

    /// Does [`visit_packages`](Self::visit_packages) without parsing the packages.
    pub(super) fn visit_elements(
        &self,
        origin: &Origin,
        kind: IndexKind,
        mut visit: impl FnMut(PackageElement) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Some(record) = self.repomd.find(kind.name()) else {
            return Ok(());
        };
        let source = origin.source_of(record)?;

        for element in package_elements(self.open(origin, record)?).within(&source)? {
            visit(element.within(&source)?)?;
        }
        Ok(())
    }

    /// The text of `modules.yaml`, if the repository has modules.
    pub(crate) fn modules(&self, origin: &Origin) -> Result<Option<String>, Error> {
        match self.repomd.find("modules") {
            Some(record) => self.text_of(origin, record).map(Some),
            None => Ok(None),
        }
    }

    /// The text of comps, if the repository has groups and serves them in any form.
    pub(crate) fn comps(&self, origin: &Origin) -> Result<Option<String>, Error> {
        for kind in COMPS_KINDS {
            let Some(record) = self.repomd.find(kind) else {
                continue;
            };
            match self.text_of(origin, record) {
                Err(Error::Transfer(error)) if is_stale_or_absent(&error) => {}
                outcome => return outcome.map(Some),
            }
        }
        Ok(None)
    }

    fn text_of(&self, origin: &Origin, record: &FileRecord) -> Result<String, Error> {
        rpm_md::read_text(self.open(origin, record)?).within(origin.source_of(record)?)
    }

    /// Whether `repomd.xml` lists the index, and it [is served](Self::is_served).
    pub(crate) fn serves(&self, origin: &Origin, kind: IndexKind) -> Result<bool, Error> {
        match self.repomd.find(kind.name()) {
            Some(record) => self.is_served(origin, record),
            None => Ok(false),
        }
    }

    /// Fetches an index that clients can do without, and warns if it is stale or absent.
    pub(crate) fn is_served(&self, origin: &Origin, record: &FileRecord) -> Result<bool, Error> {
        match self.open(origin, record) {
            Ok(_) => Ok(true),
            Err(Error::Transfer(error)) if is_stale_or_absent(&error) => {
                origin
                    .client
                    .warn(format_args!("{error}; this index is left out"));
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    /// Opens an index at its start, and fetches it if that has not been done. All handles of one
    /// index share their position, so only the last one may be read.
    pub(crate) fn open(&self, origin: &Origin, record: &FileRecord) -> Result<File, Error> {
        let source = origin.source_of(record)?;
        let earlier = self.lock_fetched().remove(&record.href);
        let mut file = match earlier {
            Some(file) => file,
            None => open_index(origin, record, &source)?,
        };

        file.rewind().within(&source)?;
        let handle = file.try_clone().within(&source)?;
        self.lock_fetched().insert(record.href.clone(), file);
        Ok(handle)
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

/// A distribution's packages are a million small allocations, and freeing them takes an eighth of a
/// job. Nobody has to wait for that.
impl Drop for Repodata {
    fn drop(&mut self) {
        if self.packages.len() > BATCH_SIZE {
            let packages = std::mem::take(&mut self.packages);
            // If there is no thread to be had, they are freed here after all.
            let _ = thread::Builder::new().spawn(move || drop(packages));
        }
    }
}

/// A mirror that lags behind still has a good signature, and only the metalink shows it up.
fn check_against_metalink(repomd: &RootFile, origin: &Origin) -> Result<(), Error> {
    let accepted = &origin.repomd_checksums;
    let fits = |checksum: &Checksum| Checksum::of(checksum.algorithm(), &repomd.bytes) == *checksum;
    if accepted.is_empty() || accepted.iter().any(fits) {
        return Ok(());
    }
    Err(Error::invalid(
        origin.name_of(&repomd.path),
        NOT_IN_METALINK,
    ))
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
