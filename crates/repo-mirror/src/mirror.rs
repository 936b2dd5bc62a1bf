use std::{path::PathBuf, thread, time::Duration};

use artifact_transfer::Client;
use repo_spec::{Kind, Repositories, Repository, Requirements, Uri};

use crate::{
    CloneOptions, CloneReport, Error, IndexedPackage, PackageSummary, Step, Unresolved, arch,
    catalog::Catalog,
    closure::{self, Selection},
    output,
    upstream::{self, Upstream},
};

const MOST_ATTEMPTS: u32 = 3;

/// Some repositories, and what is wanted of them. Each job reads their indexes anew.
#[non_exhaustive]
pub struct Mirror {
    /// The subset; without it, everything.
    pub requirements: Option<Requirements>,
    /// The arches, by Debian's or RPM's names. The default is x86_64.
    pub arches: Vec<String>,
    /// Whether source packages come too.
    pub sources: bool,
    /// Whether the translated descriptions of deb packages come too.
    pub locales: bool,
    /// Whether a subset also has what its packages recommend.
    pub recommends: bool,
    /// The folder that holds a mirror of each repository without a `path`, and that relative ones start from.
    pub destination: Option<PathBuf>,
    pub(crate) repositories: Repositories,
    pub(crate) client: Client,
}

impl Mirror {
    /// The whole of `repositories`, for x86_64.
    pub fn new(repositories: Repositories, client: &Client) -> Self {
        Self {
            requirements: None,
            arches: vec!["x86_64".to_owned()],
            sources: false,
            locales: false,
            recommends: false,
            destination: None,
            repositories: repositories.sorted(),
            client: client.clone(),
        }
    }

    /// The repositories, the strongest first.
    pub fn repositories(&self) -> &[Repository] {
        &self.repositories
    }

    /// The selection, by name.
    pub fn packages(&self) -> Result<Vec<PackageSummary>, Error> {
        self.with_selection(|catalog, selection| {
            let mut packages: Vec<PackageSummary> =
                selection.ids().map(|id| catalog.summary(id)).collect();
            packages.sort();
            packages.dedup();
            Ok(packages)
        })
    }

    /// Hands the selection to `read`, the strongest repository first, without copying what the indexes say.
    pub fn with_packages<T>(
        &self,
        read: impl FnOnce(&[IndexedPackage<'_>]) -> T,
    ) -> Result<T, Error> {
        self.with_selection(|catalog, selection| {
            let entries = selection.ids().map(|id| &catalog.entries[id]);
            let packages = entries.map(|entry| IndexedPackage {
                entry,
                upstream: &catalog.upstreams[entry.upstream],
            });
            Ok(read(&packages.collect::<Vec<_>>()))
        })
    }

    /// The `Release` of a deb repository, verified as its `signed_by` says.
    pub fn release_of(
        repository: &Repository,
        client: &Client,
    ) -> Result<apt_format::Release, Error> {
        let (origin, keyring) = (
            upstream::Origin::new(&repository.uri, client, None),
            upstream::keyring_of(repository)?,
        );
        Ok(upstream::read_release(repository, &origin, keyring.as_ref())?.release)
    }

    /// A small file below a repository's root, if it is there. Nothing verifies it.
    pub fn file_of(
        repository: &Repository,
        path: &str,
        client: &Client,
    ) -> Result<Option<Vec<u8>>, Error> {
        let origin = upstream::Origin::new(&repository.uri, client, None);
        Ok(origin
            .read_if_there(&artifact_types::RelativePath::root(), path)?
            .map(|(_, bytes)| bytes))
    }

    /// The chain from a request to the package `name`.
    pub fn why(&self, name: &str) -> Result<Vec<Step>, Error> {
        self.with_selection(|catalog, selection| {
            selection
                .chain_to(catalog, name)
                .ok_or_else(|| Error::Unclear(format!("the selection has no package {name:?}")))
        })
    }

    /// The dependencies that nothing satisfies: of the requirements and what they lead to, or else of every package.
    pub fn unresolved(&self) -> Result<Vec<Unresolved>, Error> {
        self.warn_of_unsigned();
        closure::unresolved(self, &Catalog::new(&upstream::load_all(self, true)?)?)
    }

    /// Brings the mirror of each repository up to date. Nothing is written unless every request can be met.
    pub fn clone_repositories(&self, options: &CloneOptions) -> Result<Vec<CloneReport>, Error> {
        self.repositories
            .iter()
            .try_for_each(|repository| self.check_folder(repository))?;
        self.warn_of_unsigned();
        let attempt = || {
            let upstreams: Vec<Upstream> = upstream::load_all(self, self.requirements.is_some())?;
            let catalog = Catalog::new(&upstreams)?;
            output::clone_all(self, &catalog, &Selection::new(self, &catalog)?, options)
        };
        for _ in 1..MOST_ATTEMPTS {
            match attempt() {
                Err(Error::Transfer(error)) if error.is_mismatch() || error.is_not_found() => {
                    self.client.warn(format_args!(
                        "{error}; the upstream may be changing, so it is read again"
                    ));
                    thread::sleep(Duration::from_secs(1));
                }
                outcome => return outcome,
            }
        }
        attempt()
    }

    fn with_selection<T>(
        &self,
        report: impl FnOnce(&Catalog<'_>, &Selection) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.warn_of_unsigned();
        let upstreams = upstream::load_all(self, self.requirements.is_some())?;
        let catalog = Catalog::new(&upstreams)?;
        report(&catalog, &Selection::new(self, &catalog)?)
    }

    /// A subset written over its own source would lose the packages that it leaves out.
    fn check_folder(&self, repository: &Repository) -> Result<(), Error> {
        let Ok(folder) = self.folder_of(repository)?.canonicalize() else {
            return Ok(());
        };
        let is_there = |other: &&Repository| matches!(&other.uri, Uri::Folder(source) if source.canonicalize().is_ok_and(|source| source == folder));
        self.repositories.iter().find(is_there).map_or(Ok(()), |source| {
            Err(Error::Unclear(format!(
                "the mirror of {} would overwrite the source of {} in {}; choose another folder",
                repository.name,
                source.name,
                folder.display()
            )))
        })
    }

    fn warn_of_unsigned(&self) {
        let unsigned = self
            .repositories
            .iter()
            .filter(|repository| repository.signed_by.is_none());
        let names: Vec<&str> = unsigned
            .map(|repository| repository.name.as_str())
            .collect();
        if !names.is_empty() {
            self.client.warn(format_args!(
                "signatures are not checked without a keyring (signed_by): {}",
                names.join(", ")
            ));
        }
    }

    pub(crate) fn arches_of(&self, kind: Kind) -> std::collections::BTreeSet<&str> {
        self.arches
            .iter()
            .map(|arch| arch::native_name(kind, arch))
            .collect()
    }

    /// Suites of one archive share a folder and its pool. Other repositories with one `path` get a folder each in it.
    pub(crate) fn folder_of(&self, repository: &Repository) -> Result<PathBuf, Error> {
        let base = self.destination.clone().unwrap_or_default();
        let Some(path) = &repository.path else {
            let nowhere = || {
                Error::Unclear(format!(
                    "the repository {} has no path, and no destination is given",
                    repository.name
                ))
            };
            return Ok(self
                .destination
                .as_ref()
                .ok_or_else(nowhere)?
                .join(&repository.name));
        };
        let can_share = |other: &Repository| {
            let is_same_archive =
                [repository.kind, other.kind] == [Kind::Deb; 2] && other.uri == repository.uri;
            other.name == repository.name
                || (is_same_archive && other.release_folder() != repository.release_folder())
        };
        let is_free = self
            .repositories
            .iter()
            .filter(|other| other.path.as_ref() == Some(path))
            .all(can_share);
        Ok(if is_free {
            base.join(path)
        } else {
            base.join(path).join(&repository.name)
        })
    }
}
