//! What a packaging tree's changelog says, and Debian's versions taken apart.

use std::{
    path::{Path, PathBuf},
    sync::LazyLock,
};

use regex_lite::Regex;

use crate::{Error, debian_dir::DebianDir, options::Selection, version::SnapshotParts};

/// What follows the name of a series in the name of one of its pockets.
const POCKETS: [&str; 4] = ["-proposed", "-updates", "-security", "-backports"];

static REPACK_SUFFIX: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"([+~.](dfsg|ds|debian|repack)[.0-9]*)+$").expect("the pattern is valid")
});

/// The newest entry of a package's changelog.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Packaging {
    /// The `debian` folder.
    pub debian_dir: PathBuf,
    /// The name of the source package.
    pub source: String,
    /// The whole version, such as `2:31.0.0-0ubuntu1`.
    pub version: String,
    /// The series of the newest entry that is not `UNRELEASED`, without its pocket.
    pub series: Option<String>,
}

impl Packaging {
    /// Reads the changelog in `path`, which is a packaging tree or its `debian` folder.
    ///
    /// # Errors
    ///
    /// Fails if there is no changelog, or if it does not start with an entry.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut debian_dir = path.join("debian");
        if !debian_dir.is_dir() {
            debian_dir = path.to_owned();
        }
        let file = debian_dir.join("changelog");

        let debian = DebianDir::open(&debian_dir)?;
        let Some(source) = debian.source_name()? else {
            return Err(Error::invalid(
                path.display(),
                "found no debian/changelog, expected a packaging tree",
            ));
        };
        let text = debian.text("changelog")?.unwrap_or_default();
        let mut headings = text.lines().filter_map(Heading::parse).peekable();

        let version = headings
            .peek()
            .map_or("", |heading| heading.version)
            .to_owned();
        apt_format::check_version(&version)
            .map_err(|error| Error::invalid(file.display(), error))?;
        let series = headings
            .find_map(|heading| heading.series())
            .map(str::to_owned);
        Ok(Self {
            debian_dir,
            source,
            version,
            series,
        })
    }

    /// Returns upstream's part of the version: without epoch, revision and repack suffix.
    pub fn upstream_version(&self) -> &str {
        upstream_version(&self.version)
    }

    /// Returns the end of the version that marks a repack, such as `+dfsg2`.
    pub(crate) fn repack_suffix(&self) -> Option<&str> {
        let suffix = REPACK_SUFFIX.find(without_epoch_and_revision(&self.version))?;
        Some(suffix.as_str())
    }
}

impl Selection {
    /// Takes the Ubuntu series from the changelog, unless one is chosen already.
    #[must_use]
    pub fn with_series_of(mut self, packaging: &Packaging) -> Self {
        self.ubuntu_series = self.ubuntu_series.or(packaging.series.clone());
        self
    }

    /// Selects the changelog's own version. If that is a snapshot, it selects the commit in it.
    #[must_use]
    pub fn with_version_of(mut self, packaging: &Packaging) -> Self {
        let version = packaging.upstream_version();
        if let Some(snapshot) = SnapshotParts::of(version)
            && let Some((_, commit)) = snapshot.stamp.rsplit_once('.')
        {
            self.snapshot = Some(commit.to_owned());
        }
        self.with_version(version)
    }
}

/// The first line of an entry: `NAME (VERSION) DISTRIBUTION; urgency=low`.
struct Heading<'a> {
    version: &'a str,
    distribution: &'a str,
}

impl<'a> Heading<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        if !line.starts_with(|first: char| first.is_ascii_alphanumeric()) {
            return None;
        }
        let (_, after_name) = line.split_once('(')?;
        let (version, rest) = after_name.split_once(')')?;
        let distribution = rest.trim_start().split([' ', ';']).next()?;
        Some(Self {
            version,
            distribution,
        })
    }

    fn series(&self) -> Option<&'a str> {
        if matches!(self.distribution, "" | "UNRELEASED") {
            return None;
        }
        let without_pocket = POCKETS
            .iter()
            .find_map(|pocket| self.distribution.strip_suffix(pocket));
        Some(without_pocket.unwrap_or(self.distribution))
    }
}

pub(crate) fn without_epoch_and_revision(version: &str) -> &str {
    let version = version.split_once(':').map_or(version, |(_, rest)| rest);
    version.rsplit_once('-').map_or(version, |(start, _)| start)
}

/// Upstream's part of a Debian version. `2.0+really1.9` is a downgrade to 1.9.
pub(crate) fn upstream_version(version: &str) -> &str {
    let version = without_epoch_and_revision(version);
    let version = version
        .rsplit_once("+really")
        .map_or(version, |(_, real)| real.trim_start_matches('.'));
    match REPACK_SUFFIX.find(version) {
        Some(suffix) => &version[..suffix.start()],
        None => version,
    }
}

#[cfg(test)]
mod tests {
    use super::upstream_version;

    #[test]
    fn debians_parts_are_taken_off_a_version() {
        for (debian, upstream) in [
            ("2:31.0.0-0ubuntu1", "31.0.0"),
            ("1.0~rc1+dfsg.2-1~bpo12+1", "1.0~rc1"),
            ("2024-01+ds-3", "2024-01"),
            ("2.0+really1.9-1", "1.9"),
            ("1.0", "1.0"),
        ] {
            assert_eq!(upstream_version(debian), upstream);
        }
    }
}
