//! The description of a job: which repositories, what of them, and where their mirrors go.

use std::{
    collections::BTreeSet,
    convert::Infallible,
    num::NonZeroUsize,
    path::{Path, PathBuf},
    sync::Arc,
};

use artifact_transfer::Client;
use repo_spec::{Kind, Lock, Repositories, Repository, Requirements};

use crate::{Error, error::Within};

const DEFAULT_ARCH: &str = "x86_64";

/// Some repositories, and what is wanted of them.
///
/// Describe it with the `with_*` methods, then call a job such as [`packages`](Self::packages) or
/// [`clone_repositories`](Self::clone_repositories). Each job reads the indexes anew.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mirror {
    /// What a subset must have. Without requirements, everything is selected.
    pub requirements: Option<Requirements>,
    /// The arches, by Debian's or RPM's names. The default is x86_64.
    pub arches: Vec<String>,
    /// Whether a repository that has all its arches in one index, as RPM repodata does, is cut down
    /// to `arches`. By default a whole mirror keeps all that such an index names.
    pub filters_arches: bool,
    /// How many versions of each package a whole repository is cut down to.
    pub newest: Option<NonZeroUsize>,
    /// Whether source packages are selected too.
    pub sources: bool,
    /// Whether the translated descriptions of deb packages are mirrored too.
    pub locales: bool,
    /// Whether a subset also has what its packages recommend.
    pub recommends: bool,
    /// Whether a repository's signature counts if it uses SHA-1. By default it does not.
    pub allow_sha1: bool,
    /// The folder for the mirrors of repositories without a `path`. Relative paths start from it.
    pub destination: Option<PathBuf>,
    pub(crate) repositories: Repositories,
    /// If there is one, it takes the place of the repositories' indexes.
    pub(crate) lock: Option<Arc<Lock>>,
    pub(crate) client: Client,
}

impl Mirror {
    /// Describes the whole of `repositories`, for x86_64.
    pub fn new(repositories: Repositories, client: &Client) -> Self {
        Self {
            requirements: None,
            arches: vec![DEFAULT_ARCH.to_owned()],
            filters_arches: false,
            newest: None,
            sources: false,
            locales: false,
            recommends: false,
            allow_sha1: false,
            destination: None,
            repositories: repositories.sorted(),
            lock: None,
            client: client.clone(),
        }
    }

    /// Describes the whole of `repositories`, each for the arches that it states, or else for
    /// x86_64. That is how apt reads `[arch=…]`.
    pub fn for_stated_arches(repositories: Repositories, client: &Client) -> Self {
        let mut arches = BTreeSet::new();
        for repository in &repositories {
            if repository.arches.is_empty() {
                arches.insert(DEFAULT_ARCH);
            }
            let stated = repository.arches.iter().filter(|arch| *arch != "source");
            arches.extend(stated.map(|arch| Kind::Rpm.arch_name(arch)));
        }
        let arches: Vec<String> = arches.into_iter().map(str::to_owned).collect();
        if arches.is_empty() {
            return Self::new(repositories, client);
        }

        // A repository that states no arch would otherwise be used for those of all the others.
        let Ok(repositories) = repositories.try_retain(|repository| {
            if repository.arches.is_empty() && arches.len() > 1 {
                repository.arches.push(DEFAULT_ARCH.to_owned());
            }
            Ok::<_, Infallible>(true)
        });
        Self::new(repositories, client).with_arches(arches)
    }

    /// Describes the packages of `lock`. Its jobs read no index from upstream, and a clone fetches
    /// only the files that the mirror does not hold.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Invalid`] if the lock has no repository, or two of one name.
    pub fn from_lock(lock: Lock, client: &Client) -> Result<Self, Error> {
        let repositories = lock.to_repositories().within("the lock")?;

        // A lock states no arches, so they are those of its packages.
        let packages = lock.packages();
        let mut arches: BTreeSet<&str> = packages.map(|(_, package)| &*package.arch).collect();
        arches.retain(|arch| !matches!(*arch, "all" | "noarch" | "source" | "src" | "nosrc"));
        arches.insert(DEFAULT_ARCH);

        let mut mirror = Self::new(repositories, client)
            .with_arches(arches)
            .with_sources(true);
        mirror.lock = Some(Arc::new(lock));
        Ok(mirror)
    }

    /// Limits the mirror to what `requirements` ask for, and all that this depends on.
    #[must_use]
    pub fn with_requirements(mut self, requirements: impl Into<Option<Requirements>>) -> Self {
        self.requirements = requirements.into();
        self
    }

    /// Replaces the arches. They may have Debian's or RPM's names.
    #[must_use]
    pub fn with_arches(mut self, arches: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.arches = arches.into_iter().map(Into::into).collect();
        self
    }

    /// Sets whether a repository that has all its arches in one index is cut down to the arches.
    #[must_use]
    pub fn with_filters_arches(mut self, filters_arches: bool) -> Self {
        self.filters_arches = filters_arches;
        self
    }

    /// Cuts whole repositories down to the newest versions of each package.
    #[must_use]
    pub fn with_newest(mut self, count: impl Into<Option<NonZeroUsize>>) -> Self {
        self.newest = count.into();
        self
    }

    /// Sets whether source packages are selected too.
    #[must_use]
    pub fn with_sources(mut self, sources: bool) -> Self {
        self.sources = sources;
        self
    }

    /// Sets whether the translated descriptions of deb packages are mirrored too.
    #[must_use]
    pub fn with_locales(mut self, locales: bool) -> Self {
        self.locales = locales;
        self
    }

    /// Sets whether a subset also has what its packages recommend.
    #[must_use]
    pub fn with_recommends(mut self, recommends: bool) -> Self {
        self.recommends = recommends;
        self
    }

    /// Sets whether a repository's signature counts if it uses SHA-1.
    #[must_use]
    pub fn with_allow_sha1(mut self, allow_sha1: bool) -> Self {
        self.allow_sha1 = allow_sha1;
        self
    }

    /// Sets the folder that the mirrors go into.
    #[must_use]
    pub fn with_destination(mut self, folder: impl Into<PathBuf>) -> Self {
        self.destination = Some(folder.into());
        self
    }

    /// Returns the repositories, the strongest first.
    pub fn repositories(&self) -> &[Repository] {
        &self.repositories
    }

    /// The arches, as repositories of `kind` name them.
    pub(crate) fn arches_of(&self, kind: Kind) -> BTreeSet<&str> {
        self.arches
            .iter()
            .map(|name| kind.arch_name(name))
            .collect()
    }

    /// Those of the arches that `repository` is used for.
    pub(crate) fn arches_for(&self, repository: &Repository) -> BTreeSet<&str> {
        let kind = repository.kind;
        let mut arches = self.arches_of(kind);
        if !repository.arches.is_empty() {
            arches.retain(|arch| {
                repository
                    .arches
                    .iter()
                    .any(|stated| kind.arch_name(stated) == *arch)
            });
        }
        arches
    }

    pub(crate) fn wants_sources_of(&self, repository: &Repository) -> bool {
        self.sources || repository.sources
    }

    /// The repositories, without those that are only for other arches.
    pub(crate) fn repositories_in_use(&self) -> Vec<&Repository> {
        let is_in_use = |repository: &&Repository| {
            repository.arches.is_empty()
                || self.lock.is_some()
                || repository.sources
                || !self.arches_for(repository).is_empty()
        };
        self.repositories.iter().filter(is_in_use).collect()
    }

    /// The repositories that get a mirror.
    pub(crate) fn repositories_to_copy(&self) -> Vec<&Repository> {
        let mut repositories = self.repositories_in_use();
        repositories.retain(|repository| repository.copy);
        repositories
    }

    /// Whether the packages are chosen together, so that the mirrors depend on each other.
    pub(crate) fn is_subset(&self) -> bool {
        self.requirements.is_some() || self.lock.is_some()
    }

    /// The folder that holds the mirror of `repository`.
    pub(crate) fn folder_of(&self, repository: &Repository) -> Result<PathBuf, Error> {
        for folder in [&self.destination, &repository.path].into_iter().flatten() {
            check_is_local(folder, repository)?;
        }

        let Some(path) = &repository.path else {
            let Some(destination) = &self.destination else {
                return Err(Error::Unclear(format!(
                    "the repository {} has no path, and no destination is given",
                    repository.name
                )));
            };
            return Ok(destination.join(&repository.name));
        };

        // Files of fuel-mirror give one path to all their repositories.
        let folder = self.destination.clone().unwrap_or_default().join(path);
        let has_rival = self.repositories.iter().any(|other| {
            other.name != repository.name
                && other.path == repository.path
                && !can_share_folder(repository, other)
        });
        if has_rival {
            return Ok(folder.join(&repository.name));
        }
        Ok(folder)
    }
}

/// Suites of one apt archive share its pool, and their indexes are in different folders.
fn can_share_folder(left: &Repository, right: &Repository) -> bool {
    match (left.kind, right.kind) {
        (Kind::Deb, Kind::Deb) => {
            left.uri == right.uri && left.release_folder() != right.release_folder()
        }
        (Kind::Deb | Kind::Rpm, Kind::Rpm) | (Kind::Rpm, Kind::Deb) => false,
    }
}

/// `s3://bucket/path` would otherwise become a local folder named `s3:`.
fn check_is_local(folder: &Path, repository: &Repository) -> Result<(), Error> {
    match artifact_types::url_scheme(&folder.to_string_lossy()) {
        Some(scheme) => Err(Error::Unclear(format!(
            "the mirror of {} would go to a URL ({scheme}://…); expected a local folder",
            repository.name
        ))),
        None => Ok(()),
    }
}
