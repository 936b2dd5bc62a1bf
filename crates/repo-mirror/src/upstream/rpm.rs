use std::{
    collections::{HashMap, HashSet},
    fs::File,
    io::Seek,
    sync::Mutex,
};

use artifact_transfer::{Expected, Source};
use artifact_types::RelativePath;
use openpgp_signing::Keyring;
use rpm_md::{
    FileRecord, IndexKind, Package, PackageElement, Repomd, RichDependency, package_elements,
};

use super::{Indexes, Origin, RootFile, Upstream, now};
use crate::{Error, error::Within};

pub(crate) struct Repodata {
    pub(crate) repomd: Repomd,
    /// The key, the signature and `repomd.xml`, as far as they are there.
    pub(crate) root_files: Vec<RootFile>,
    pub(crate) packages: Vec<Package>,
    opened: Mutex<HashMap<String, File>>,
}

impl Repodata {
    /// Reads `repomd.xml` alone.
    pub(crate) fn read_root(origin: &Origin, keyring: Option<&Keyring>) -> Result<Self, Error> {
        let read = |suffix: &str| {
            origin.read_if_there(&RelativePath::root(), &format!("{}{suffix}", Repomd::PATH))
        };
        let repomd = read("")?.ok_or_else(|| {
            Error::invalid(&origin.root, format_args!("found no {}", Repomd::PATH))
        })?;
        let (signature, name) = (read(".asc")?, origin.name(&repomd.0));
        if let Some(keyring) = keyring {
            let (_, signature) = signature
                .as_ref()
                .ok_or("signed_by asks for a signature, and there is no repomd.xml.asc")
                .within(&name)?;
            keyring
                .verify_detached(&repomd.1, signature, now())
                .within(&name)?;
        }
        let repodata = Self {
            repomd: Repomd::read(&repomd.1[..]).within(&name)?,
            root_files: [read(".key")?, signature, Some(repomd)]
                .into_iter()
                .flatten()
                .collect(),
            packages: Vec::new(),
            opened: Mutex::default(),
        };
        repodata
            .repomd
            .find("primary")
            .ok_or("it lists no primary index")
            .within(name)?;
        Ok(repodata)
    }

    pub(super) fn load(origin: &Origin, keyring: Option<&Keyring>) -> Result<Self, Error> {
        let (mut repodata, mut packages) = (Self::read_root(origin, keyring)?, Vec::new());
        repodata.each_package(origin, IndexKind::Primary, |_, package| {
            packages.push(package)
        })?;
        repodata.packages = packages;
        Ok(repodata)
    }

    /// When its newest index was made.
    pub(crate) fn time(&self) -> Option<i64> {
        let text = String::from_utf8_lossy(&self.root_files.last()?.1);
        text.split("<timestamp>")
            .filter_map(|rest| rest.split(['<', '.']).next()?.trim().parse().ok())
            .max()
    }

    /// Goes through one index, if the repository has it.
    pub(crate) fn each_package(
        &self,
        origin: &Origin,
        kind: IndexKind,
        mut take: impl FnMut(PackageElement, Package),
    ) -> Result<(), Error> {
        let Some(record) = self.repomd.find(kind.name()) else {
            return Ok(());
        };
        let source = origin.source_of(record)?;
        let mut opened = self
            .opened
            .lock()
            .unwrap_or_else(std::sync::PoisonError::into_inner);
        let mut file = match opened.remove(&record.href) {
            Some(file) => file,
            None => origin.open(
                &record.href.parse().unwrap_or_else(|_| RelativePath::root()),
                std::slice::from_ref(&source),
                &expected_of(record),
            )?,
        };
        file.rewind().within(&source)?;
        for element in package_elements(&file).within(&source)? {
            let element = element.within(&source)?;
            let package = element.parse().within(&source)?;
            take(element, package);
        }
        opened.insert(record.href.clone(), file);
        Ok(())
    }

    /// An index: the copy that was read, or else upstream's.
    pub(crate) fn index_source(
        &self,
        origin: &Origin,
        record: &FileRecord,
    ) -> Result<Source, Error> {
        let opened = self
            .opened
            .lock()
            .unwrap_or_else(std::sync::PoisonError::into_inner);
        let copy = opened
            .get(&record.href)
            .and_then(|file| file.try_clone().ok());
        copy.map_or_else(
            || origin.source_of(record),
            |file| Ok(Source::file(&record.href, file)),
        )
    }
}

pub(crate) fn expected_of(record: &FileRecord) -> Expected {
    Expected::new(record.size, record.checksum.clone())
}

impl Origin {
    /// A repository on a server can never name a file on this machine.
    pub(crate) fn source_of(&self, record: &FileRecord) -> Result<Source, Error> {
        let base = match record.base.as_deref().map(url::Url::parse) {
            _ if record.href.starts_with("http://") || record.href.starts_with("https://") => {
                return Ok(Source::url(&record.href));
            }
            None => self.root.clone(),
            Some(Ok(url)) if matches!(url.scheme(), "http" | "https") => Source::url(url),
            Some(base) => {
                let folder = base
                    .ok()
                    .and_then(|url| url.to_file_path().ok())
                    .filter(|_| self.root.as_path().is_some());
                Source::path(
                    folder
                        .ok_or("its xml:base is not an http or https URL")
                        .within(&record.href)?,
                )
            }
        };
        Ok(base.follow(&record.href)?)
    }
}

/// Primary has only the paths that are often required. If a package needs another, filelists has to be read for it.
pub(super) fn add_required_files(upstreams: &mut [Upstream]) -> Result<(), Error> {
    let packages = || {
        upstreams.iter().flat_map(|upstream| {
            if let Indexes::Rpm(own) = &upstream.indexes {
                &own.packages[..]
            } else {
                &[]
            }
        })
    };
    let mut wanted: HashSet<Box<str>> = HashSet::new();
    for needed in packages()
        .flat_map(|package| package.requires.iter().chain(&package.recommends))
        .filter(|needed| needed.name.contains('/'))
    {
        let parsed = RichDependency::parse(&needed.name);
        wanted.extend(
            parsed
                .iter()
                .flat_map(RichDependency::leaves)
                .map(|leaf| leaf.name.clone())
                .filter(|name| name.starts_with('/')),
        );
    }
    for path in packages().flat_map(|package| {
        package
            .files
            .iter()
            .chain(package.provides.iter().map(|provided| &provided.name))
    }) {
        wanted.remove(path);
    }
    for Upstream {
        origin, indexes, ..
    } in upstreams.iter_mut().filter(|_| !wanted.is_empty())
    {
        let Indexes::Rpm(repodata) = indexes else {
            continue;
        };
        let mut found = HashMap::new();
        repodata.each_package(origin, IndexKind::Filelists, |_, mut listed| {
            listed.files.retain(|path| wanted.contains(path));
            listed.files.shrink_to_fit();
            found.insert(listed.id, listed.files);
        })?;
        for package in &mut repodata.packages {
            package
                .files
                .extend(found.remove(&package.id).unwrap_or_default());
        }
    }
    Ok(())
}
