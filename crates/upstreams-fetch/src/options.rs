//! What a caller chooses: the services to ask, the release to take, and where its tarball goes.

use std::{fmt, path::PathBuf};

use artifact_types::{redact_url, url_scheme};

use crate::{Error, logins::has_secret};

pub(crate) const OPENDEV: &str = "https://opendev.org";

/// Where the services are. The defaults are the public ones. The builders take text or a
/// [`Url`](crate::Url).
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

/// Hides the token, and any login or query in a URL.
impl fmt::Debug for Services {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let token = self.github_token.as_ref().map(|_| "hidden");
        formatter
            .debug_struct("Services")
            .field("releases", &self.releases.as_deref().map(printable))
            .field("git", &printable(&self.git))
            .field("tarballs", &printable(&self.tarballs))
            .field("pypi", &printable(&self.pypi))
            .field("github", &printable(&self.github))
            .field("github_token", &token)
            .finish()
    }
}

impl Services {
    /// Sets [`releases`](Self::releases).
    #[must_use]
    pub fn with_releases(mut self, releases: impl Into<String>) -> Self {
        self.releases = Some(releases.into());
        self
    }

    /// Sets [`git`](Self::git).
    #[must_use]
    pub fn with_git(mut self, git: impl Into<String>) -> Self {
        self.git = git.into();
        self
    }

    /// Sets [`tarballs`](Self::tarballs).
    #[must_use]
    pub fn with_tarballs(mut self, tarballs: impl Into<String>) -> Self {
        self.tarballs = tarballs.into();
        self
    }

    /// Sets [`pypi`](Self::pypi).
    #[must_use]
    pub fn with_pypi(mut self, pypi: impl Into<String>) -> Self {
        self.pypi = pypi.into();
        self
    }

    /// Sets [`github`](Self::github).
    #[must_use]
    pub fn with_github(mut self, github: impl Into<String>) -> Self {
        self.github = github.into();
        self
    }

    /// Sets [`github_token`](Self::github_token).
    #[must_use]
    pub fn with_github_token(mut self, github_token: impl Into<String>) -> Self {
        self.github_token = Some(github_token.into());
        self
    }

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

    Err(Error::invalid(
        printable(location),
        "found a login or a query in the URL, expected any login in ~/.netrc",
    ))
}

/// Returns `location` without its login and its query.
fn printable(location: &str) -> String {
    let redacted = redact_url(location);
    redacted.split('?').next().unwrap_or_default().to_owned()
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
    /// A branch or commit to take in place of a release. [`version`](Self::version) is then the
    /// version to give to it.
    pub snapshot: Option<String>,
    /// The Ubuntu series whose rules hold, such as `noble`.
    pub ubuntu_series: Option<String>,
    /// The name of one of the project's forks in the registry.
    pub fork: Option<String>,
}

impl Selection {
    /// Sets [`snapshot`](Self::snapshot).
    #[must_use]
    pub fn with_snapshot(mut self, snapshot: impl Into<String>) -> Self {
        self.snapshot = Some(snapshot.into());
        self
    }

    /// Sets [`ubuntu_series`](Self::ubuntu_series).
    #[must_use]
    pub fn with_ubuntu_series(mut self, ubuntu_series: impl Into<String>) -> Self {
        self.ubuntu_series = Some(ubuntu_series.into());
        self
    }

    /// Sets [`fork`](Self::fork).
    #[must_use]
    pub fn with_fork(mut self, fork: impl Into<String>) -> Self {
        self.fork = Some(fork.into());
        self
    }

    /// Sets [`series`](Self::series).
    #[must_use]
    pub fn with_series(mut self, series: impl Into<String>) -> Self {
        self.series = Some(series.into());
        self
    }

    /// Sets [`version`](Self::version).
    #[must_use]
    pub fn with_version(mut self, version: impl Into<String>) -> Self {
        self.version = Some(version.into());
        self
    }

    /// Sets [`prereleases`](Self::prereleases).
    #[must_use]
    pub fn with_prereleases(mut self, prereleases: bool) -> Self {
        self.prereleases = prereleases;
        self
    }

    /// Sets [`yanked`](Self::yanked).
    #[must_use]
    pub fn with_yanked(mut self, yanked: bool) -> Self {
        self.yanked = yanked;
        self
    }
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
    /// Whether the tarball may be changed for Debian: a zip is repacked, `Files-Excluded` is
    /// honoured, and an archive from git gets a `PKG-INFO`. Such a tarball is made again by
    /// [`replay_record`](crate::replay_record). By default it is not changed.
    pub repack: bool,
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
            repack: false,
        }
    }

    /// Sets [`debian_dir`](Self::debian_dir).
    #[must_use]
    pub fn with_debian_dir(mut self, debian_dir: impl Into<PathBuf>) -> Self {
        self.debian_dir = Some(debian_dir.into());
        self
    }

    /// Sets [`keyring`](Self::keyring).
    #[must_use]
    pub fn with_keyring(mut self, keyring: impl Into<PathBuf>) -> Self {
        self.keyring = Some(keyring.into());
        self
    }

    /// Sets [`allow_sha1`](Self::allow_sha1).
    #[must_use]
    pub fn with_allow_sha1(mut self, allow_sha1: bool) -> Self {
        self.allow_sha1 = allow_sha1;
        self
    }

    /// Sets [`attestation`](Self::attestation).
    #[must_use]
    pub fn with_attestation(mut self, attestation: bool) -> Self {
        self.attestation = attestation;
        self
    }

    /// Sets [`repack`](Self::repack).
    #[must_use]
    pub fn with_repack(mut self, repack: bool) -> Self {
        self.repack = repack;
        self
    }

    /// Sets [`time`](Self::time).
    #[must_use]
    pub fn with_time(mut self, time: i64) -> Self {
        self.time = Some(time);
        self
    }
}
