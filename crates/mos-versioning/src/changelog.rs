//! Writes changelog entries that pass the checks.

use std::fmt;

use apt_format::ChangelogEntry;
use artifact_types::redact_url;
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

use crate::{
    Error, Kind, Policy, ReleaseName, Version,
    metadata::{is_full_hash, is_url},
};

const URGENCIES: [&str; 5] = ["low", "medium", "high", "emergency", "critical"];

/// The content of a new changelog entry.
#[derive(Clone)]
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
    /// The changes, each of which becomes one bullet.
    pub messages: Vec<String>,
    /// Debian's urgency. The default is `low`.
    pub urgency: String,
    /// The time, in seconds since 1970. The default is now.
    pub time: i64,
}

impl NewEntry {
    /// Creates an entry that has only what the policy requires.
    pub fn new(package: &str, version: Version, release: ReleaseName, build_commit: &str) -> Self {
        Self {
            package: package.to_owned(),
            version,
            release,
            build_commit: build_commit.to_owned(),
            source_commit: None,
            backport: None,
            messages: Vec::new(),
            urgency: "low".to_owned(),
            time: Timestamp::now().as_second(),
        }
    }

    /// Sets the commit of the source, for one that is in another repository than the build scripts.
    #[must_use]
    pub fn with_source_commit(mut self, commit: impl Into<String>) -> Self {
        self.source_commit = Some(commit.into());
        self
    }

    /// Marks the entry as that of a backport of `version`, whose source is at `url`.
    #[must_use]
    pub fn with_backport(mut self, version: impl Into<String>, url: impl Into<String>) -> Self {
        self.backport = Some((version.into(), url.into()));
        self
    }

    /// Replaces the changes, each of which becomes one bullet.
    #[must_use]
    pub fn with_messages(mut self, messages: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.messages = messages.into_iter().map(Into::into).collect();
        self
    }

    /// Sets Debian's urgency, such as `high`.
    #[must_use]
    pub fn with_urgency(mut self, urgency: impl Into<String>) -> Self {
        self.urgency = urgency.into();
        self
    }

    /// Sets the time, in seconds since 1970.
    #[must_use]
    pub fn with_time(mut self, time: i64) -> Self {
        self.time = time;
        self
    }
}

impl fmt::Debug for NewEntry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let backport = self
            .backport
            .as_ref()
            .map(|(version, url)| (version, redact_url(url)));

        formatter
            .debug_struct("NewEntry")
            .field("package", &self.package)
            .field("version", &self.version)
            .field("release", &self.release)
            .field("build_commit", &self.build_commit)
            .field("source_commit", &self.source_commit)
            .field("backport", &backport)
            .field("messages", &self.messages)
            .field("urgency", &self.urgency)
            .field("time", &self.time)
            .finish()
    }
}

impl Policy {
    /// Returns the version that follows the latest one in a Debian changelog.
    ///
    /// That is the vendor's first version if `latest` is the base distribution's, the next update
    /// if it is an update of `release`, and otherwise the next subrevision.
    ///
    /// # Errors
    ///
    /// Fails like [`derive`](Self::derive), and with [`Error::Unstated`] if the release has no deb
    /// packages.
    pub fn version_after(&self, latest: &str, release: &ReleaseName) -> Result<Version, Error> {
        let Ok(version) = self.parse(Kind::Deb, latest) else {
            let platform = self.platform(release, Kind::Deb)?;
            return self.derive(Kind::Deb, latest, &platform.distro);
        };

        match version.suffix_for(release) {
            Some(_) => version.update(release),
            None => self.next(&version, None),
        }
    }

    /// Does [`version_after`](Self::version_after) for a release that has reached GA, in which each
    /// version must name the release. `shipped` is the version in its primary repository.
    ///
    /// # Errors
    ///
    /// Fails like [`version_after`](Self::version_after).
    pub fn update_after(
        &self,
        latest: &str,
        release: &ReleaseName,
        shipped: Option<&str>,
    ) -> Result<Version, Error> {
        let version = match self.parse(Kind::Deb, latest) {
            Ok(version) => version.without_rebuild(),
            Err(_) => self.version_after(latest, release)?,
        };

        // Only what the release has shipped can be patched. Anything else comes in as a whole.
        match shipped {
            Some(shipped) if shipped != version.to_string() => version.backport(release),
            _ => version.update(release),
        }
    }

    /// Returns the text of an entry for `debian/changelog`, or for a spec file's `%changelog`.
    ///
    /// A changelog is published, so a password in a backport's URL is left out.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if a field of `new` is not valid, such as a shortened commit
    /// hash, or a version that is not based on that of the backport.
    pub fn changelog_entry(&self, new: &NewEntry) -> Result<String, Error> {
        if self.maintainer.is_empty() {
            let message = format!(
                "the policy of {} names no maintainer to sign the entry",
                self.vendor
            );
            return Err(Error::Unstated(message));
        }
        let Ok(time) = Timestamp::from_second(new.time) else {
            return Err(Error::malformed(
                &new.time.to_string(),
                "seconds since 1970",
            ));
        };
        let date = TimeZone::UTC.to_datetime(time);
        let items = self.items_of(new)?;

        match new.version.kind {
            Kind::Deb => self.debian_entry(new, date, &items),
            Kind::Rpm => Ok(self.rpm_entry(new, date, &items)),
        }
    }

    fn debian_entry(
        &self,
        new: &NewEntry,
        date: DateTime,
        items: &[String],
    ) -> Result<String, Error> {
        if !URGENCIES.contains(&new.urgency.as_str()) {
            let expected = format!("one of {}", URGENCIES.join(", "));
            return Err(Error::malformed(&new.urgency, expected));
        }
        if apt_format::check_package_name(&new.package).is_err() {
            return Err(Error::malformed(&new.package, "a package name"));
        }

        let mut entry = ChangelogEntry::default();
        entry.package.clone_from(&new.package);
        entry.version = new.version.to_string();
        entry.distributions = vec![self.series(&new.release)];
        entry.options = format!("urgency={}", new.urgency);
        if new.version.rebuild.is_some() {
            entry.options += ", binary-only=yes";
        }
        entry.changes = bulleted(items, '*');
        entry.author.clone_from(&self.maintainer);
        entry.date = date.strftime("%a, %d %b %Y %H:%M:%S +0000").to_string();
        Ok(entry.to_string())
    }

    fn rpm_entry(&self, new: &NewEntry, date: DateTime, items: &[String]) -> String {
        let day = date.strftime("%a %b %d %Y");
        let changes = bulleted(items, '-').join("\n");
        let text = format!("* {day} {} - {}\n{changes}\n", self.maintainer, new.version);

        // rpm expands macros in a changelog too.
        text.replace('%', "%%")
    }

    /// Returns the messages, followed by the lines that the policy requires.
    fn items_of(&self, new: &NewEntry) -> Result<Vec<String>, Error> {
        let mut items = new.messages.clone();

        // An entry must name the release and the organization. Debian's heading has the first, and
        // its trailer may have the second.
        let needs_attribution = match new.version.kind {
            Kind::Deb => !self.names_organization(&self.maintainer),
            Kind::Rpm => true,
        };
        if needs_attribution {
            let series = self.series(&new.release);
            items.push(format!("Built by {} for {series}", self.organization));
        }

        if let Some((origin, url)) = &new.backport {
            let url = without_password(url);
            self.check_backport_origin(&new.version, origin, &url)?;
            items.push(format!("Backport of: {origin}"));
            items.push(format!("Backport URL: {url}"));
        }

        if let Some(hash) = &new.source_commit {
            items.push(commit_line("Source", hash)?);
        }
        items.push(commit_line("Build", &new.build_commit)?);
        Ok(items)
    }

    fn check_backport_origin(
        &self,
        version: &Version,
        origin: &str,
        url: &str,
    ) -> Result<(), Error> {
        let derived = self.derive(version.kind, origin, &version.distro)?;
        if !derived.has_base_of(version) {
            let expected = format!("a version that is based on {origin}, such as {derived}");
            return Err(Error::malformed(&version.to_string(), expected));
        }
        if !is_url(url) || url.contains(char::is_whitespace) {
            return Err(Error::malformed(url, "the URL of the backport's source"));
        }
        Ok(())
    }
}

fn without_password(url: &str) -> String {
    // In `ssh://git@host/path` the user is part of the address, and no secret.
    if let Some((scheme, rest)) = url.split_once("://")
        && let Some((login, _)) = rest.rsplit_once('@')
        && scheme.ends_with("ssh")
        && !login.contains(':')
    {
        return url.to_owned();
    }
    redact_url(url)
}

fn commit_line(label: &str, hash: &str) -> Result<String, Error> {
    if !is_full_hash(hash) {
        return Err(Error::malformed(hash, "a full commit hash of 40 digits"));
    }
    Ok(format!("{label} commit: {hash}"))
}

/// Gives each item a bullet and indents its further lines, so that none can pass for a heading.
fn bulleted(items: &[String], bullet: char) -> Vec<String> {
    let mut lines = Vec::new();
    for item in items {
        let mut marker = bullet;
        for line in item.split(char::is_control).map(str::trim) {
            if !line.is_empty() {
                lines.push(format!("{marker} {line}"));
                marker = ' ';
            }
        }
    }
    lines
}
