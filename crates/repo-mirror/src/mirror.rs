//! The description of a job: which repositories, what of them, and where their mirrors go.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use artifact_transfer::Client;
use repo_spec::{Kind, Repositories, Repository, Requirements};

use crate::{Error, arch};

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
    pub(crate) client: Client,
}

impl Mirror {
    /// Describes the whole of `repositories`, for x86_64.
    pub fn new(repositories: Repositories, client: &Client) -> Self {
        Self {
            requirements: None,
            arches: vec!["x86_64".to_owned()],
            sources: false,
            locales: false,
            recommends: false,
            allow_sha1: false,
            destination: None,
            repositories: repositories.sorted(),
            client: client.clone(),
        }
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
            .map(|name| arch::native_name(kind, name))
            .collect()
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
