//! Writes changelog entries that pass the checks.

use apt_format::ChangelogEntry;
use jiff::{Timestamp, tz::TimeZone};

use crate::{
    Error, Kind, Policy, ReleaseName, Version,
    metadata::{is_full_hash, is_url},
};

const URGENCIES: [&str; 5] = ["low", "medium", "high", "emergency", "critical"];

/// What a new changelog entry says.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewEntry {
    /// The source package.
    pub package: String,
    /// Its version, whose kind decides the form of the entry.
    pub version: Version,
    /// The target release.
    pub release: ReleaseName,
    /// The commit of the build scripts.
    pub build_commit: String,
    /// The commit of the source, if that is in another repository.
    pub source_commit: Option<String>,
    /// For a backport, the version that it is based on and the URL of its source.
    pub backport: Option<(String, String)>,
    /// What has changed.
    pub messages: Vec<String>,
    /// Debian's urgency. The default is `low`.
    pub urgency: String,
    /// The time, in seconds since 1970. The default is now.
    pub time: i64,
}

impl NewEntry {
    /// An entry that has only what is required.
    pub fn new(package: &str, version: Version, release: ReleaseName, build_commit: &str) -> Self {
        let [package, build_commit, urgency] = [package, build_commit, "low"].map(str::to_owned);
        let time = Timestamp::now().as_second();
        Self {
            package,
            version,
            release,
            build_commit,
            source_commit: None,
            backport: None,
            messages: Vec::new(),
            urgency,
            time,
        }
    }
}

impl Policy {
    /// The version that follows the latest of a Debian changelog: the first of the vendor's, or the next.
    pub fn version_after(&self, latest: &str, release: &ReleaseName) -> Result<Version, Error> {
        match self.parse(Kind::Deb, latest) {
            Ok(own)
                if own
                    .updates
                    .last()
                    .is_some_and(|last| last.release == *release) =>
            {
                own.update(release)
            }
            Ok(own) => self.next(&own, None),
            Err(_) => self.derive(
                Kind::Deb,
                latest,
                &self.platform(release, Kind::Deb)?.distro,
            ),
        }
    }

    /// The text of an entry for `debian/changelog`, or for a spec file's `%changelog`.
    pub fn changelog_entry(&self, new: &NewEntry) -> Result<String, Error> {
        let time = Timestamp::from_second(new.time)
            .map_err(|_| Error::malformed(&new.time.to_string(), "seconds since 1970"))?;
        let (date, items) = (TimeZone::UTC.to_datetime(time), self.items_of(new)?);
        let bulleted = |bullet: &str| -> Vec<String> {
            let lines = |item: &String| {
                let lines = item
                    .split(char::is_control)
                    .map(str::trim)
                    .filter(|line| !line.is_empty())
                    .enumerate();
                lines
                    .map(|(index, line)| {
                        format!("{} {line}", if index == 0 { bullet } else { " " })
                    })
                    .collect::<Vec<_>>()
            };
            items.iter().flat_map(lines).collect()
        };
        if new.version.kind == Kind::Rpm {
            let text = format!(
                "* {} {} - {}\n{}\n",
                date.strftime("%a %b %d %Y"),
                self.maintainer,
                new.version,
                bulleted("-").join("\n")
            );
            // rpm expands macros in a changelog too.
            return Ok(text.replace('%', "%%"));
        } else if !URGENCIES.contains(&&*new.urgency) {
            return Err(Error::malformed(
                &new.urgency,
                format_args!("one of {}", URGENCIES.join(", ")),
            ));
        }
        apt_format::check_package_name(&new.package)
            .map_err(|_| Error::malformed(&new.package, "a package name"))?;
        let mut entry = ChangelogEntry::default();
        (entry.package, entry.version, entry.distributions) = (
            new.package.clone(),
            new.version.to_string(),
            vec![self.series(&new.release)],
        );
        (entry.options, entry.changes) = (format!("urgency={}", new.urgency), bulleted("*"));
        (entry.author, entry.date) = (
            self.maintainer.clone(),
            date.strftime("%a, %d %b %Y %H:%M:%S +0000").to_string(),
        );
        Ok(entry.to_string())
    }

    fn items_of(&self, new: &NewEntry) -> Result<Vec<String>, Error> {
        let mut items = new.messages.clone();
        if new.version.kind == Kind::Rpm
            || !self
                .maintainer
                .to_lowercase()
                .contains(&self.organization.to_lowercase())
        {
            items.push(format!(
                "Built by {} for {}",
                self.organization,
                self.series(&new.release)
            ));
        }
        if let Some((version, url)) = &new.backport {
            let first = self.derive(new.version.kind, version, &new.version.distro)?;
            if !first.has_base_of(&new.version) {
                return Err(Error::malformed(
                    &new.version.to_string(),
                    format_args!("a version that is based on {version}, such as {first}"),
                ));
            } else if !is_url(url) || url.contains(char::is_whitespace) {
                return Err(Error::malformed(url, "the URL of the backport's source"));
            }
            items.extend([
                format!("Backport of: {version}"),
                format!("Backport URL: {url}"),
            ]);
        }
        for (label, hash) in new
            .source_commit
            .iter()
            .map(|hash| ("Source", hash))
            .chain([("Build", &new.build_commit)])
        {
            if !is_full_hash(hash) {
                return Err(Error::malformed(hash, "a full commit hash of 40 digits"));
            }
            items.push(format!("{label} commit: {hash}"));
        }
        Ok(items)
    }
}
