//! Works out the URL and the keyring by which clients use a repository.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use artifact_types::{RelativePath, redact_url};
use openpgp_signing::Keyring;
use repo_spec::{Kind, Repository, Uri};
use url::Url;

use crate::{
    Error,
    error::Within,
    mirror::Mirror,
    upstream::{Origin, Repodata, SuiteRoot},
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
}

impl fmt::Debug for ConfigTarget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ConfigTarget")
            .field("mirror", &self.mirror)
            .field("base_url", &self.base_url.as_deref().map(redact_url))
            .field("keyring", &self.keyring)
            .finish()
    }
}

/// A repository as clients see it.
pub(super) struct ClientRepository<'a> {
    pub(super) repository: &'a Repository,
    /// Where this machine can read the copy that clients use.
    pub(super) location: Uri,
    /// Where clients read it. It has no login.
    pub(super) url: String,
    /// An absolute path on the clients.
    pub(super) keyring: Option<PathBuf>,
}

impl<'a> ClientRepository<'a> {
    pub(super) fn new(
        mirror: &Mirror,
        repository: &'a Repository,
        target: &ConfigTarget,
    ) -> Result<Self, Error> {
        let location = if target.mirror {
            Uri::Folder(mirror.folder_of(repository)?)
        } else {
            repository.uri.clone()
        };

        let url = match (&location, &target.base_url) {
            (Uri::Web(url), _) => without_login(url, mirror, repository),
            (Uri::Folder(folder), Some(base_url)) if target.mirror => {
                let base_url = without_login(base_url, mirror, repository);
                served_url(folder, &base_url, mirror)?
            }
            (Uri::Folder(folder), _) => file_url(&absolute(folder)?)?,
        };
        let keyring = match target.keyring.as_ref().or(repository.signed_by.as_ref()) {
            Some(path) => Some(absolute(path)?),
            None => None,
        };

        // The reader has checked these, but a program may have changed them since.
        check_is_one_word(&repository.name, "a repository's name")?;
        check_is_one_word(&url, "a repository's URL")?;

        let seen = Self {
            repository,
            location,
            url,
            keyring,
        };
        seen.warn_of_signature_problems(mirror);
        Ok(seen)
    }

    fn warn_of_signature_problems(&self, mirror: &Mirror) {
        let name = &self.repository.name;
        let Some(keyring) = &self.keyring else {
            mirror.client.warn(format_args!(
                "clients will take {name} without checking a signature"
            ));
            return;
        };

        // A subset is signed with another key than its upstream, or not at all.
        if let Uri::Folder(folder) = &self.location
            && let Err(error) = self.check_signature(folder, keyring, mirror)
        {
            mirror.client.warn(format_args!(
                "clients with {} will refuse {name}: {error}",
                keyring.display()
            ));
        }
    }

    fn check_signature(
        &self,
        folder: &Path,
        keyring_path: &Path,
        mirror: &Mirror,
    ) -> Result<(), Error> {
        let (root_folder, signature_names) = match self.repository.kind {
            Kind::Deb => (
                folder.join(self.repository.release_folder()),
                &["InRelease", "Release.gpg"][..],
            ),
            Kind::Rpm => (folder.join("repodata"), &["repomd.xml.asc"][..]),
        };
        // The configuration may be written before the first clone.
        if !root_folder.exists() {
            return Ok(());
        }
        if !signature_names
            .iter()
            .any(|name| root_folder.join(name).exists())
        {
            return Err(Error::invalid(folder.display(), "it is not signed"));
        }

        let keyring = match Keyring::open(keyring_path) {
            Ok(keyring) => keyring.with_sha1_allowed(mirror.allow_sha1),
            // The keyring may be on the clients alone.
            Err(openpgp_signing::Error::Unreadable(_)) => return Ok(()),
            Err(error) => return Err(Error::invalid(keyring_path.display(), error)),
        };
        let origin = Origin::new(&self.location, &mirror.client);
        match self.repository.kind {
            Kind::Deb => SuiteRoot::read(self.repository, &origin, Some(&keyring)).map(drop),
            Kind::Rpm => Repodata::read_root(&origin, Some(&keyring)).map(drop),
        }
    }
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

fn absolute(path: &Path) -> Result<PathBuf, Error> {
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
