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
    failover::{MAX_STANDBY_MIRRORS, MirrorList},
    model::{Indexes, LockedFiles, Upstream},
    origin::{MAX_EXCESS_SIZE, Origin, client_for, source_of_uri},
    rpm::{IndexText, Repodata},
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
        let mut text = String::new();
        for package in &locked.packages {
            if package.indexes.contains(path) {
                text.push_str(&package.entry.join("\n"));
                text.push_str("\n\n");
            }
        }
        indexes.push(Index::new(path.clone(), text));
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

fn rpm_indexes_of(locked: &LockedRepository) -> Vec<IndexText<'_>> {
    let mut primary = Vec::new();
    let mut filelists = Vec::new();
    for package in &locked.packages {
        primary.push(package.entry.join("\n"));
        filelists.extend(package.filelists.clone());
    }

    let mut indexes = vec![
        package_index(IndexKind::Primary, &primary),
        package_index(IndexKind::Filelists, &filelists),
    ];
    for (kind, lines) in &locked.metadata {
        let text = lines.join("\n") + "\n";
        indexes.push(IndexText { kind, text });
    }
    indexes
}

/// Puts the root element around the `elements` of the packages.
fn package_index(kind: IndexKind, elements: &[String]) -> IndexText<'static> {
    let (opening, closing) = kind.frame(elements.len());
    IndexText {
        kind: kind.name(),
        text: [opening, elements.join("\n"), closing].concat(),
    }
}

fn files_of(locked: &LockedRepository, client: &Client) -> Result<LockedFiles, Error> {
    let locator = Arc::new(Locator {
        repository: locked.repository.clone(),
        client: client.clone(),
        roots: OnceLock::new(),
    });

    let mut files = LockedFiles::new();
    for file in locked.packages.iter().flat_map(|package| package.files()) {
        let checksum = file.checksum().within(&file.path)?;
        let expected = Expected::new(Some(file.size), Some(checksum));
        let item = Item::new(file.path.clone(), locator.lazy_source_of(file), expected);
        files.insert(file.path.clone(), item);
    }
    Ok(files)
}

/// Finds the places that may have a locked file.
struct Locator {
    repository: Repository,
    client: Client,
    roots: OnceLock<Vec<Source>>,
}

impl Locator {
    /// A list of mirrors is fetched only once a file is needed that the mirror does not hold.
    fn lazy_source_of(self: &Arc<Self>, file: &LockedFile) -> Source {
        if self.repository.metalink.is_none() && self.repository.mirrorlist.is_none() {
            return self.source_of(file);
        }

        let locator = Arc::clone(self);
        let file = file.clone();
        Source::deferred(file.url.clone(), move || {
            // The downloader ignores the mirrors of a deferred source, so the file is fetched here.
            let expected = Expected::new(None, file.checksum().ok())
                .document(file.size.saturating_add(MAX_EXCESS_SIZE));
            let content = locator.client.open(&locator.source_of(&file), &expected)?;
            Ok(Source::file(&file.url, content))
        })
    }

    fn source_of(&self, file: &LockedFile) -> Source {
        let roots = self.roots.get_or_init(|| self.find_roots()).iter();
        let mut sources: Vec<Source> = roots
            .take(MAX_STANDBY_MIRRORS)
            .filter_map(|root| root.join(&file.path).ok())
            .collect();

        // The same URL from a root is the better one, since that has the login.
        let same_url = sources
            .iter()
            .position(|source| source.to_string() == file.url);
        let first = match same_url {
            Some(position) => sources.remove(position),
            None if url_scheme(&file.url).is_some() => Source::url(&file.url),
            None => Source::path(&file.url),
        };
        first.with_mirrors(sources)
    }

    fn find_roots(&self) -> Vec<Source> {
        match MirrorList::of(&self.repository, &self.client) {
            Ok(mirrors) => mirrors.roots,
            Err(error) => {
                self.client
                    .warn(format_args!("{error}; only the locked URLs are tried"));
                self.repository.roots().map(source_of_uri).collect()
            }
        }
    }
}
