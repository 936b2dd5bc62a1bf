//! What a caller chooses: the services to ask, the release to take, and where its tarball goes.

use std::path::PathBuf;

use artifact_types::{redact_url, url_scheme};

use crate::{Error, logins::has_secret};

pub(crate) const OPENDEV: &str = "https://opendev.org";

/// Where the services are. The defaults are the public ones.
#[derive(Clone)]
#[non_exhaustive]
pub struct Services {
    /// A checkout of openstack/releases, or its git URL. The default is on the server of
    /// [`git`](Self::git).
    pub releases: Option<String>,
    /// The URL or folder that stands in for `https://opendev.org` in the URLs of repositories.
    pub git: String,
    /// The server of OpenStack's tarballs, which has `openstack/nova/nova-31.0.0.tar.gz`.
    pub tarballs: String,
    /// The Python Package Index, which has `simple/NAME/`.
    pub pypi: String,
    /// GitHub's API, which has `repos/OWNER/NAME/releases`.
    pub github: String,
    /// A token that is sent to GitHub's API, and nowhere else.
    pub github_token: Option<String>,
}

impl Default for Services {
    fn default() -> Self {
        Self {
            releases: None,
            git: OPENDEV.to_owned(),
            tarballs: "https://tarballs.opendev.org".to_owned(),
            pypi: "https://pypi.org".to_owned(),
            github: "https://api.github.com".to_owned(),
            github_token: None,
        }
    }
}

impl Services {
    /// Refuses secrets in the locations, and brings them into the form that paths are appended to.
    pub(crate) fn checked(mut self) -> Result<Self, Error> {
        let servers = [
            &mut self.git,
            &mut self.tarballs,
            &mut self.pypi,
            &mut self.github,
        ];
        for location in servers.into_iter().chain(&mut self.releases) {
            check_has_no_secret(location)?;
            location.truncate(location.trim_end_matches('/').len());
        }

        // pip's index URL has this ending, and so it is what people have at hand.
        let length = self.pypi.trim_end_matches("/simple").len();
        self.pypi.truncate(length);
        Ok(self)
    }

    /// Where the repository `url` is read from: on the mirror of OpenDev, if it is one of
    /// OpenDev's.
    pub(crate) fn repository(&self, url: &str) -> String {
        let location = match url.strip_prefix(OPENDEV) {
            Some(path) if path.starts_with('/') => format!("{}{path}", self.git),
            _ => url.to_owned(),
        };

        // A path is made absolute, so that a record holds from any folder.
        let is_path = !location.contains(':');
        if is_path && let Ok(path) = std::path::absolute(&location) {
            return path.display().to_string();
        }
        location
    }
}

/// These locations get into records, and a query may be a token too.
fn check_has_no_secret(location: &str) -> Result<(), Error> {
    let has_query = url_scheme(location).is_some() && location.contains('?');
    if !has_secret(location) && !has_query {
        return Ok(());
    }

    let redacted = redact_url(location);
    let without_query = redacted.split('?').next().unwrap_or_default();
    Err(Error::invalid(
        without_query,
        "found a login or a query in the URL, expected any login in ~/.netrc",
    ))
}

/// Which release is wanted. The default is the newest.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// The OpenStack series, by name or id. The default is the newest that has begun, or any if a
    /// version is named.
    pub series: Option<String>,
    /// The version, in upstream's spelling or Debian's. It may be yanked or a pre-release. For the
    /// source `pinned`, it is the version to give to the ref.
    pub version: Option<String>,
    /// Whether pre-releases on PyPI count.
    pub prereleases: bool,
    /// Whether yanked releases on PyPI count.
    pub yanked: bool,
}

/// Where a tarball goes, and what it is checked against.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FetchOptions {
    /// The folder for the tarball, its signature and its record.
    pub output: PathBuf,
    /// The package's `debian` folder, which has the source package's name, the watch file and the
    /// signing key.
    pub debian_dir: Option<PathBuf>,
    /// A file with the keys that may sign, in place of those in the `debian` folder.
    pub keyring: Option<PathBuf>,
    /// Whether a signature counts if it uses SHA-1. The record then has a warning. By default it
    /// does not count.
    pub allow_sha1: bool,
    /// Whether the record is also written as an in-toto statement.
    pub attestation: bool,
    /// The time to record, in seconds since 1970, in place of the clock. Expiry is still judged by
    /// the clock.
    pub time: Option<i64>,
}

impl FetchOptions {
    /// Returns options that write to `output`, without a `debian` folder or a keyring.
    pub fn new(output: impl Into<PathBuf>) -> Self {
        Self {
            output: output.into(),
            debian_dir: None,
            keyring: None,
            allow_sha1: false,
            attestation: false,
            time: None,
        }
    }
}
