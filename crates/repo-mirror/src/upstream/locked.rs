//! Builds the indexes of a repository from a lock, without asking its server.
//!
//! The rest of a job then cannot tell them from indexes that were fetched.

use std::sync::{Arc, OnceLock};

use apt_format::Release;
use artifact_transfer::{Client, Expected, Item, Source};
use artifact_types::{RelativePath, url_scheme};
use repo_spec::{Kind, LockedFile, LockedRepository, Repository};
use rpm_md::IndexKind;

use super::{
    deb::{Index, Suite},
    failover::{MAX_STANDBY_MIRRORS, Places},
    model::{Indexes, LockedFiles, Upstream},
    origin::{MAX_EXCESS_SIZE, Origin, client_for, source_of_uri},
    rpm::Repodata,
    suite_root::SuiteRoot,
};
use crate::{Error, error::Within};

pub(super) fn upstream_of(locked: &LockedRepository, client: &Client) -> Result<Upstream, Error> {
    let repository = &locked.repository;
    let client = client_for(repository, client)?;
    let origin = Origin::new(&repository.uri, &client);

    let indexes = match repository.kind {
        Kind::Deb => Indexes::Deb(suite_of(locked)?),
        Kind::Rpm => Indexes::Rpm(Repodata::from_texts(rpm_indexes_of(locked), &origin)?),
    };
    Ok(Upstream {
        repository: repository.clone(),
        origin,
        indexes,
        locked_files: Some(files_of(locked, &client)?),
    })
}

fn suite_of(locked: &LockedRepository) -> Result<Suite, Error> {
    let repository = &locked.repository;
    let mut release = Release::default();
    for (name, value) in &locked.release {
        release.set(name, value);
    }

    for package in &locked.packages {
        let mut indexes = package.indexes.iter();
        if package.indexes.is_empty() || !indexes.all(|path| locked.indexes.contains(path)) {
            return Err(Error::invalid(
                format_args!("{}: {}", repository.name, package.name),
                "the lock does not put it into the repository's indexes; write the lock anew",
            ));
        }
    }

    let mut indexes = Vec::new();
    for path in &locked.indexes {
        let packages = locked.packages.iter();
        let listed = packages.filter(|package| package.indexes.contains(path));
        let text = listed.map(|package| package.entry.join("\n") + "\n\n");
        indexes.push(Index::new(path.clone(), text.collect()));
    }

    let root = SuiteRoot {
        folder: RelativePath::root()
            .resolve(&repository.release_folder())
            .within(&repository.name)?,
        release,
        files: Vec::new(),
    };
    Ok(Suite::of_indexes(root, indexes))
}

/// The type and the text of each index.
fn rpm_indexes_of(locked: &LockedRepository) -> Vec<(&str, String)> {
    let packages = &locked.packages;
    let primary = packages.iter().map(|package| package.entry.join("\n"));
    let filelists = packages
        .iter()
        .filter_map(|package| package.filelists.clone());

    let mut indexes = vec![
        framed(IndexKind::Primary, primary.collect()),
        framed(IndexKind::Filelists, filelists.collect()),
    ];
    for (kind, lines) in &locked.metadata {
        indexes.push((kind, lines.join("\n") + "\n"));
    }
    indexes
}

fn framed(kind: IndexKind, elements: Vec<String>) -> (&'static str, String) {
    let (opening, closing) = kind.frame(elements.len());
    (
        kind.name(),
        [opening, elements.join("\n"), closing].concat(),
    )
}

fn files_of(locked: &LockedRepository, client: &Client) -> Result<LockedFiles, Error> {
    let finder = Arc::new(Finder {
        repository: locked.repository.clone(),
        client: client.clone(),
        roots: OnceLock::new(),
    });

    let mut files = LockedFiles::new();
    for file in locked.packages.iter().flat_map(|package| package.files()) {
        let checksum = file.checksum().within(&file.path)?;
        let expected = Expected::new(Some(file.size), Some(checksum));
        let item = Item::new(file.path.clone(), finder.lazy_source_of(file), expected);
        files.insert(file.path.clone(), item);
    }
    Ok(files)
}

/// Finds the places that may have a locked file.
struct Finder {
    repository: Repository,
    client: Client,
    roots: OnceLock<Vec<Source>>,
}

impl Finder {
    /// A list of mirrors is fetched only once a file is needed that the mirror does not hold.
    fn lazy_source_of(self: &Arc<Self>, file: &LockedFile) -> Source {
        if self.repository.metalink.is_none() && self.repository.mirrorlist.is_none() {
            return self.source_of(file);
        }

        let finder = Arc::clone(self);
        let file = file.clone();
        Source::deferred(file.url.clone(), move || {
            // The downloader ignores the mirrors of a deferred source, so the file is fetched here.
            let expected = Expected::new(None, file.checksum().ok())
                .document(file.size.saturating_add(MAX_EXCESS_SIZE));
            let content = finder.client.open(&finder.source_of(&file), &expected)?;
            Ok(Source::file(&file.url, content))
        })
    }

    fn source_of(&self, file: &LockedFile) -> Source {
        let roots = self.roots.get_or_init(|| self.find_roots()).iter();
        let mut places: Vec<Source> = roots
            .take(MAX_STANDBY_MIRRORS)
            .filter_map(|root| root.join(&file.path).ok())
            .collect();

        // The same URL from a root is the better one, since that has the login.
        let same_url = places
            .iter()
            .position(|place| place.to_string() == file.url);
        let first = match same_url {
            Some(position) => places.remove(position),
            None if url_scheme(&file.url).is_some() => Source::url(&file.url),
            None => Source::path(&file.url),
        };
        first.with_mirrors(places)
    }

    fn find_roots(&self) -> Vec<Source> {
        match Places::of(&self.repository, &self.client) {
            Ok(places) => places.roots,
            Err(error) => {
                self.client
                    .warn(format_args!("{error}; only the locked URLs are tried"));
                self.repository.roots().map(source_of_uri).collect()
            }
        }
    }
}
