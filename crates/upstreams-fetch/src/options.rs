use std::path::PathBuf;

use url::Url;

use crate::Error;

pub(crate) const OPENDEV: &str = "https://opendev.org";

/// Where the services are. The defaults are the public ones.
#[derive(Clone)]
#[non_exhaustive]
pub struct Services {
    /// A checkout of openstack/releases, or its git URL. The default is on the server of [`git`](Self::git).
    pub releases: Option<String>,
    /// What stands in for `https://opendev.org` in the URLs of repositories: a URL or a folder.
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
    /// The URLs get into records, so they must hold no secret.
    pub(crate) fn checked(mut self) -> Result<Self, Error> {
        for location in [
            &mut self.git,
            &mut self.tarballs,
            &mut self.pypi,
            &mut self.github,
        ]
        .into_iter()
        .chain(&mut self.releases)
        {
            location.truncate(location.trim_end_matches('/').len());
            if let Ok(url) = Url::parse(location)
                && (url.password().is_some()
                    || url.query().is_some()
                    || url.scheme().starts_with("http") && !url.username().is_empty())
            {
                let server = url.host_str().unwrap_or_default();
                return Err(Error::invalid(
                    server,
                    "found a login or a query in the URL, expected any login in ~/.netrc",
                ));
            }
        }
        // pip's index URL has this ending, and so it is what people have at hand.
        self.pypi
            .truncate(self.pypi.trim_end_matches("/simple").len());
        Ok(self)
    }

    /// `url` on the mirror of OpenDev. A path is made absolute, so that a record holds from any folder.
    pub(crate) fn repository(&self, url: &str) -> String {
        let below = url
            .strip_prefix(OPENDEV)
            .filter(|path| path.starts_with('/'));
        let url = below.map_or_else(|| url.to_owned(), |path| format!("{}{path}", self.git));
        if url.contains(':') {
            url
        } else {
            std::path::absolute(&url).map_or(url, |path| path.display().to_string())
        }
    }
}

/// Which release is wanted. The default is the newest.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// The OpenStack series, by name or id. The default is the newest that has begun, or any if a version is named.
    pub series: Option<String>,
    /// The version, in upstream's spelling or Debian's. It may be yanked or a pre-release. For `pinned` it is the
    /// version to give to the ref.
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
    /// The package's `debian` folder: it has the source package's name, the watch file and the signing key.
    pub debian_dir: Option<PathBuf>,
    /// The keys that may sign, in place of those in the `debian` folder.
    pub keyring: Option<PathBuf>,
    /// Whether the record is also written as an in-toto statement.
    pub attestation: bool,
    /// The time to record, in seconds since 1970, in place of the clock. Keys still expire by the clock.
    pub time: Option<i64>,
}

impl FetchOptions {
    /// Writes to `output`, without a `debian` folder or a keyring.
    pub fn new(output: impl Into<PathBuf>) -> Self {
        Self {
            output: output.into(),
            debian_dir: None,
            keyring: None,
            attestation: false,
            time: None,
        }
    }
}
