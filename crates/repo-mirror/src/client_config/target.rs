//! Works out the URL and the keyring by which clients use a repository.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use artifact_types::{RelativePath, redact_url};
use repo_spec::{Kind, Repository, Uri};
use url::Url;

use crate::{
    Error,
    error::Within,
    mirror::Mirror,
    upstream::{Origin, Repodata, SuiteRoot, join_keys},
};

/// Which copy of the repositories clients use.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct ConfigTarget {
    /// Whether clients use the mirror, and not the originals.
    pub mirror: bool,
    /// The URL at which the mirror's destination is served. Without it, clients read the mirror's
    /// folder.
    pub base_url: Option<String>,
    /// The keyring that clients check signatures with, in place of each repository's `signed_by`.
    pub keyring: Option<PathBuf>,
    /// Further keyrings that clients check signatures with.
    pub more_keyrings: Vec<PathBuf>,
}

impl ConfigTarget {
    /// Sets whether clients use the mirror, and not the originals.
    #[must_use]
    pub fn with_mirror(mut self, mirror: bool) -> Self {
        self.mirror = mirror;
        self
    }

    /// Sets the URL at which the mirror's destination is served, as text or as a [`Url`].
    #[must_use]
    pub fn with_base_url(mut self, url: impl Into<String>) -> Self {
        self.base_url = Some(url.into());
        self
    }

    /// Sets the keyring that clients check signatures with.
    #[must_use]
    pub fn with_keyring(mut self, keyring: impl Into<PathBuf>) -> Self {
        self.keyring = Some(keyring.into());
        self
    }

    /// Sets several keyrings that clients check signatures with.
    #[must_use]
    pub fn with_keyrings(mut self, keyrings: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        let mut keyrings = keyrings.into_iter().map(Into::into);
        self.keyring = keyrings.next();
        self.more_keyrings = keyrings.collect();
        self
    }
}

impl fmt::Debug for ConfigTarget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ConfigTarget")
            .field("mirror", &self.mirror)
            .field("base_url", &self.base_url.as_deref().map(redact_url))
            .field("keyring", &self.keyring)
            .field("more_keyrings", &self.more_keyrings)
            .finish()
    }
}

/// A repository as clients see it.
pub(super) struct ClientRepository<'a> {
    pub(super) repository: &'a Repository,
    /// The copy that clients use, as this machine can read it.
    pub(super) copy: Repository,
    /// Where clients read it. These and the two lists have no login.
    pub(super) urls: Vec<String>,
    pub(super) metalink: Option<String>,
    pub(super) mirrorlist: Option<String>,
    /// What clients check the signature of its root index with.
    pub(super) keyrings: Vec<PathBuf>,
    pub(super) armored_key: Option<&'a str>,
}

impl<'a> ClientRepository<'a> {
    pub(super) fn new(
        mirror: &Mirror,
        repository: &'a Repository,
        target: &ConfigTarget,
    ) -> Result<Self, Error> {
        let uses_mirror = target.mirror && repository.copy;
        let copy = if uses_mirror {
            located_in(mirror.folder_of(repository)?, repository.clone())
        } else {
            repository.clone()
        };

        // The given keyrings are for the mirrors. A repository that has none keeps its own keys.
        let mut keyrings = Vec::new();
        if uses_mirror || !target.mirror {
            keyrings.extend(target.keyring.iter().chain(&target.more_keyrings).cloned());
        }
        let mut armored_key = None;
        if keyrings.is_empty() {
            keyrings.extend(repository.keyrings().map(Path::to_owned));
            armored_key = repository.signed_by_key.as_deref();
        }

        // The reader has checked names and URLs, but a program may have changed them since.
        check_is_one_word(&repository.name, "a repository's name")?;
        let url_of = |uri: &Uri| {
            let url = match (uri, &target.base_url) {
                (Uri::Web(url), _) => without_login(url, mirror, repository),
                (Uri::Folder(folder), Some(base_url)) if uses_mirror => {
                    served_url(folder, &without_login(base_url, mirror, repository), mirror)?
                }
                (Uri::Folder(folder), _) => file_url(&absolute(folder)?)?,
            };
            check_is_one_word(&url, "a repository's URL")?;
            Ok::<_, Error>(url)
        };

        let view = Self {
            repository,
            urls: copy.roots().map(url_of).collect::<Result<_, _>>()?,
            metalink: copy.metalink.as_ref().map(url_of).transpose()?,
            mirrorlist: copy.mirrorlist.as_ref().map(url_of).transpose()?,
            copy,
            keyrings,
            armored_key,
        };
        view.warn_if_clients_will_refuse(mirror);
        Ok(view)
    }

    pub(super) fn has_keys(&self) -> bool {
        !self.keyrings.is_empty() || self.armored_key.is_some()
    }

    /// A subset is signed with another key than its upstream, or not at all.
    fn warn_if_clients_will_refuse(&self, mirror: &Mirror) {
        if let Uri::Folder(folder) = &self.copy.uri
            && self.has_keys()
            && let Err(error) = self.check_signature(folder, mirror)
        {
            mirror.client.warn(format_args!(
                "clients with {} will refuse {}: {error}",
                self.describe_keys(),
                self.repository.name
            ));
        }
    }

    fn describe_keys(&self) -> String {
        if self.keyrings.is_empty() {
            return "its key".to_owned();
        }
        let paths: Vec<_> = self
            .keyrings
            .iter()
            .map(|path| path.to_string_lossy())
            .collect();
        paths.join(", ")
    }

    fn check_signature(&self, folder: &Path, mirror: &Mirror) -> Result<(), Error> {
        let suite_folder = folder.join(self.repository.release_folder());
        let is_signed = match self.repository.kind {
            Kind::Deb => ["InRelease", "Release.gpg"]
                .iter()
                .any(|name| suite_folder.join(name).exists()),
            Kind::Rpm => folder.join("repodata/repomd.xml.asc").exists(),
        };
        if !is_signed {
            // The configuration may be written before the first clone, and dnf is not told to check
            // a signature that is not there.
            if !suite_folder.is_dir() || self.repository.kind == Kind::Rpm {
                return Ok(());
            }
            return Err(Error::invalid(folder.display(), "it is not signed"));
        }

        // A keyring may be on the clients alone.
        if !self.keyrings.iter().all(|path| path.is_file()) {
            return Ok(());
        }
        let paths = self.keyrings.iter().map(PathBuf::as_path);
        let keyring = join_keys(paths, self.armored_key, &mirror.client)?
            .with_sha1_allowed(mirror.allow_sha1);

        let origin = Origin::new(&self.copy.uri, &mirror.client);
        match self.repository.kind {
            Kind::Deb => SuiteRoot::read(self.repository, &origin, Some(&keyring)).map(drop),
            Kind::Rpm => Repodata::read_root(&origin, Some(&keyring)).map(drop),
        }
    }
}

/// A mirror has one place, and none of upstream's certificates.
fn located_in(folder: PathBuf, mut repository: Repository) -> Repository {
    repository.uri = Uri::Folder(folder);
    repository.mirrors.clear();
    repository.metalink = None;
    repository.mirrorlist = None;
    repository.ca_file = None;
    repository.client_certificate = None;
    repository.client_key = None;
    repository
}

/// These files are printed, shared and readable by all, so a login has no place in them.
fn without_login(url: &str, mirror: &Mirror, repository: &Repository) -> String {
    let redacted = redact_url(url);
    if redacted != url {
        let place = match repository.kind {
            Kind::Deb => "/etc/apt/auth.conf.d",
            Kind::Rpm => "username= and password= of the .repo file",
        };
        mirror.client.warn(format_args!(
            "the login is left out of the URL of {}; clients need it in {place}",
            repository.name
        ));
    }
    redacted
}

/// The URL of the mirror in `folder`, given that the destination is served at `base_url`.
fn served_url(folder: &Path, base_url: &str, mirror: &Mirror) -> Result<String, Error> {
    let below_destination = match &mirror.destination {
        Some(destination) => folder.strip_prefix(destination).ok(),
        None => None,
    };
    let Some(path) = below_destination.and_then(Path::to_str) else {
        return Err(Error::invalid(
            folder.display(),
            "it is not below the destination, which the base URL stands for",
        ));
    };
    let path = RelativePath::root()
        .resolve(path)
        .within(folder.display())?;

    // The parser would drop a line break, and take `mirror:8080` for a URL of the scheme `mirror`.
    let url = format!("{}/{}", base_url.trim_end_matches('/'), path.to_url_path());
    let parsed = Url::parse(&url).within("the base URL")?;
    if url.contains(char::is_control) || parsed.cannot_be_a_base() {
        return Err(Error::invalid(
            "the base URL",
            "expected one line such as https://mirror.example.com",
        ));
    }
    Ok(parsed.into())
}

/// White space would end a value early, and a line break would add a line to the file.
pub(super) fn check_is_one_word(value: &str, what: &str) -> Result<(), Error> {
    if value.contains(|letter: char| letter.is_whitespace() || letter.is_control()) {
        return Err(Error::invalid(
            format_args!("{value:?}"),
            format_args!("clients cannot read {what} that has white space in it"),
        ));
    }
    Ok(())
}

pub(super) fn absolute(path: &Path) -> Result<PathBuf, Error> {
    if let Some(scheme) = artifact_types::url_scheme(&path.to_string_lossy()) {
        return Err(Error::invalid(
            format_args!("{scheme}://…"),
            "found a URL, expected a path",
        ));
    }
    std::path::absolute(path).within(path.display())
}

pub(super) fn file_url(path: &Path) -> Result<String, Error> {
    match Url::from_file_path(path) {
        Ok(url) => Ok(url.into()),
        Err(()) => Err(Error::invalid(path.display(), "it has no file URL")),
    }
}
