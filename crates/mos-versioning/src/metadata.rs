//! Checks a package's maintainer and its latest changelog entry.
//!
//! The entry must name the target release, the organization and the commits that the package was
//! built from. A backport must also name the version that it is based on, and where its source is.
//! Entries are free text, so the checks look for these facts anywhere in it.

use apt_format::{ChangelogEntry, Stanza};

use crate::{
    CheckedPackage, Finding, Kind, Policy, ReleaseName, Report, Rule, compare,
    parts::{Parts, strip_rebuild},
};

/// The lengths of git's SHA-1 and SHA-256 hashes, in hex digits.
const HASH_LENGTHS: [usize; 2] = [40, 64];

const URL_SCHEMES: [&str; 7] = ["http", "https", "git", "ftp", "ssh", "git+https", "git+ssh"];

/// What a package states about itself, as the input of [`Policy::lint`].
#[derive(Clone, Debug)]
pub struct Metadata {
    kind: Kind,
    name: String,
    version: String,
    maintainer: Option<String>,
    /// The name of the source package, where a binary one states it.
    source: Option<String>,
    /// The versions in a Debian changelog, the newest first.
    history: Vec<String>,
    latest: Option<LatestEntry>,
    /// What was found wrong while the changelog was read.
    changelog_findings: Vec<Finding>,
}

/// The latest changelog entry of a deb or an RPM.
#[derive(Clone, Debug)]
struct LatestEntry {
    /// The changes, followed by the author.
    text: String,
    /// An RPM entry need not state a version.
    version: Option<String>,
    /// The suites in the heading of a Debian entry.
    distributions: Vec<String>,
}

/// What the caller knows about a package that is linted.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Expectation {
    /// The release that the package must be for. Without it, any release will do.
    pub release: Option<ReleaseName>,
    /// Whether it comes from another release of the base distribution, even if its entry does not
    /// say so.
    pub is_backport: bool,
}

impl Expectation {
    /// Sets the release that the package must be for.
    #[must_use]
    pub fn with_release(mut self, release: impl Into<Option<ReleaseName>>) -> Self {
        self.release = release.into();
        self
    }

    /// Sets whether the package comes from another release of the base distribution.
    #[must_use]
    pub fn with_backport(mut self, is_backport: bool) -> Self {
        self.is_backport = is_backport;
        self
    }
}

impl Metadata {
    /// Takes the control stanza of a source tree, a `.dsc` or a `.deb`.
    ///
    /// `changelog` is the text of the changelog, or the finding that says why there is none.
    pub fn of_deb(control: Stanza<'_>, changelog: Result<&str, Finding>) -> Self {
        let history = changelog.as_deref().map(versions_in).unwrap_or_default();
        let mut latest = None;
        let mut findings = Vec::new();
        match changelog.map(ChangelogEntry::read_first) {
            Err(finding) => findings.push(finding),
            Ok(Err(error)) => findings.push(Finding::error(Rule::ChangelogSyntax, error)),
            Ok(Ok((entry, departures))) => {
                for departure in departures {
                    findings.push(Finding::warning(Rule::ChangelogSyntax, departure));
                }
                latest = Some(LatestEntry {
                    text: format!("{}\n{}", entry.changes.join("\n"), entry.author),
                    version: Some(entry.version),
                    distributions: entry.distributions,
                });
            }
        }

        // The changelog is the source's, so its version counts. A source tree has it only there.
        let version = match control.source() {
            Some((_name, version)) => Some(version.to_owned()),
            None => latest.as_ref().and_then(|latest| latest.version.clone()),
        };
        let name = control.get("Package").or(control.get("Source"));

        Self {
            kind: Kind::Deb,
            name: name.unwrap_or_default().to_owned(),
            version: version.unwrap_or_default(),
            maintainer: control.get("Maintainer").map(str::to_owned),
            source: control.source().map(|(name, _)| name.to_owned()),
            history,
            latest,
            changelog_findings: findings,
        }
    }

    /// Takes the fields of an RPM's header.
    ///
    /// `entry` is the heading and the text of its latest changelog entry.
    pub fn of_rpm(
        name: &str,
        version: &str,
        packager: Option<&str>,
        entry: Option<(&str, &str)>,
    ) -> Self {
        let mut findings = Vec::new();
        if entry.is_none() {
            findings.push(Finding::error(
                Rule::ChangelogMissing,
                "it has no %changelog",
            ));
        }

        Self {
            kind: Kind::Rpm,
            name: name.to_owned(),
            version: version.to_owned(),
            maintainer: packager.map(str::to_owned),
            source: None,
            history: Vec::new(),
            latest: entry.map(|(heading, text)| LatestEntry::of_rpm(heading, text)),
            changelog_findings: findings,
        }
    }
}

impl LatestEntry {
    /// By convention, the heading is `Name <address> - VERSION`.
    fn of_rpm(heading: &str, changes: &str) -> Self {
        let author = heading.split_inclusive('>').next().unwrap_or_default();
        let version = match heading.rsplit_once('>') {
            Some((_, after_address)) => after_address.trim_matches([' ', '-']),
            None => "",
        };

        Self {
            text: format!("{changes}\n{author}"),
            version: (!version.is_empty()).then(|| version.to_owned()),
            distributions: Vec::new(),
        }
    }
}

impl Policy {
    /// Checks a package's version, maintainer and latest changelog entry. `place` names its file.
    pub fn lint(&self, package: &Metadata, expected: &Expectation, place: &str) -> Report {
        // The caller's word counts first, and then the suffix of an update.
        let target = expected
            .release
            .clone()
            .or_else(|| self.release_in_version(package));
        let named = match &package.latest {
            Some(latest) => self.releases_named_in(latest),
            None => Vec::new(),
        };

        let mut findings = Vec::new();
        // A source tree without a changelog has no version, and that is reported once.
        if !package.version.is_empty() {
            let release = target.as_ref().or(named.first());
            findings.extend(self.check_version(package.kind, &package.version, release));
        }
        findings.extend_from_slice(&package.changelog_findings);
        findings.extend(self.check_maintainer(package));

        if let Some(latest) = &package.latest {
            findings.extend(check_entry_version(package, latest));
            findings.extend(self.check_target(&named, target.as_ref()));
            if !self.names_organization(&latest.text) {
                let reason = format!("the latest entry does not name {}", self.organization);
                findings.push(Finding::error(Rule::ChangelogOrganization, reason));
            }
            findings.extend(check_commits(&latest.text));
            if expected.is_backport || self.describes_backport(&latest.text) {
                findings.extend(self.check_backport(package, &latest.text));
            }
        }

        let source = package.source.as_deref().unwrap_or_default();
        self.apply_waivers(&mut findings, &[&package.name, source]);

        let checked = CheckedPackage {
            name: package.name.clone(),
            version: package.version.clone(),
            place: place.to_owned(),
            class: None,
        };
        let mut report = Report::default();
        report.add(checked, findings);
        report
    }

    /// Returns the base distribution's version that a package was forked from: the latest in its
    /// Debian changelog that is not the vendor's.
    pub fn origin_in_changelog<'a>(&self, package: &'a Metadata) -> Option<&'a str> {
        let mut versions = package.history.iter().map(String::as_str);
        versions.find(|version| self.parse(package.kind, version).is_err())
    }

    pub(crate) fn names_organization(&self, text: &str) -> bool {
        text.to_lowercase()
            .contains(&self.organization.to_lowercase())
    }

    /// Returns the release that the suffix of an update or backport names.
    fn release_in_version(&self, package: &Metadata) -> Option<ReleaseName> {
        let mut version = self.parse(package.kind, &package.version).ok()?;
        Some(version.updates.pop()?.release)
    }

    /// The heading decides if it names a release, since the text may mention others.
    fn releases_named_in(&self, entry: &LatestEntry) -> Vec<ReleaseName> {
        let suites = entry.distributions.iter();
        let in_heading: Vec<_> = suites
            .filter_map(|suite| self.release_in_word(suite))
            .collect();
        if !in_heading.is_empty() {
            return in_heading;
        }
        tokens(&entry.text)
            .filter_map(|word| self.release_in_word(word))
            .collect()
    }

    /// Reads the release in a word such as `MOS6.1` or `mos6.1-updates`.
    fn release_in_word(&self, word: &str) -> Option<ReleaseName> {
        self.release_in_name(&word.to_ascii_lowercase())
    }

    fn check_maintainer(&self, package: &Metadata) -> Option<Finding> {
        let expected = &self.maintainer;
        if expected.is_empty() {
            return Some(Finding::error(
                Rule::Maintainer,
                "the policy names no maintainer",
            ));
        }

        let mut known = [expected].into_iter().chain(&self.maintainers);
        let found = match &package.maintainer {
            // A control field may be folded, so the amount of space does not count.
            Some(found) => {
                if known.any(|one| found.split_whitespace().eq(one.split_whitespace())) {
                    return None;
                }
                format!("{found:?}")
            }
            None => "nothing".to_owned(),
        };

        let field = match package.kind {
            Kind::Deb => "Maintainer",
            Kind::Rpm => "Packager",
        };
        let reason = format!("{field}: found {found}, expected {expected:?}");
        Some(Finding::error(Rule::Maintainer, reason))
    }

    fn check_target(&self, named: &[ReleaseName], target: Option<&ReleaseName>) -> Option<Finding> {
        let expected = match target {
            Some(target) if !named.contains(target) => self.series(target),
            None if named.is_empty() => format!("a release, as {}N.N", self.vendor),
            _ => return None,
        };
        let reason = format!("the latest entry must target {expected}");
        Some(Finding::error(Rule::ChangelogRelease, reason))
    }

    fn describes_backport(&self, text: &str) -> bool {
        // "cloud" is a trademark in versions, but an everyday word in a changelog.
        let is_trademark = |word: &str| {
            word != "cloud" && self.trademarks.iter().any(|trademark| trademark == word)
        };

        text.to_lowercase().lines().any(|line| {
            // A backported fix is no backported package, so the word alone does not count.
            let is_from_base = line.contains("backport") && tokens(line).any(is_trademark);
            is_from_base || line.contains("backport of:") || line.contains("backport url:")
        })
    }

    fn check_backport(&self, package: &Metadata, text: &str) -> Vec<Finding> {
        let mut findings = Vec::new();
        if !tokens(text).any(|token| self.is_origin_of(package, token)) {
            let reason = "a backport's entry must have the exact version that it is based on";
            findings.push(Finding::error(Rule::BackportOrigin, reason));
        }
        if !tokens(text).any(is_url) {
            let reason = "a backport's entry must have the URL of its source: \
                          a repository, a pool folder or the files";
            findings.push(Finding::error(Rule::BackportUrl, reason));
        }
        findings
    }

    /// Returns whether `token` is the upstream version that the package is based on.
    fn is_origin_of(&self, package: &Metadata, token: &str) -> bool {
        // Debian writes `NAME_VERSION`, while an RPM's version may itself have an underscore.
        let origin = match package.kind {
            Kind::Deb => token.rsplit('_').next().unwrap_or(token),
            Kind::Rpm => token,
        };

        match self.parse(package.kind, &package.version) {
            Ok(version) => self.is_derived_from(&version, origin),
            Err(_) => Parts::of(origin).software == Parts::of(&package.version).software,
        }
    }
}

/// Reads the version in each heading, `PACKAGE (VERSION) SUITE; …`, of a Debian changelog.
fn versions_in(changelog: &str) -> Vec<String> {
    let mut versions = Vec::new();
    for line in changelog.lines() {
        if let Some((package, rest)) = line.split_once(" (")
            && let Some((version, _)) = rest.split_once(") ")
            && apt_format::check_package_name(package).is_ok()
            && apt_format::check_version(version).is_ok()
        {
            versions.push(version.to_owned());
        }
    }
    versions
}

fn check_entry_version(package: &Metadata, latest: &LatestEntry) -> Option<Finding> {
    let stated = latest.version.as_ref()?;
    // Entries of RPMs usually leave the epoch out.
    let lacks_only_epoch = package.version.ends_with(&format!(":{stated}"));
    // The entry of a binNMU is in a file of its own.
    let is_of_source = strip_rebuild(&package.version) == stated;
    if lacks_only_epoch || is_of_source || compare(package.kind, stated, &package.version).is_eq() {
        return None;
    }
    Some(Finding::error(
        Rule::ChangelogVersion,
        format!("the latest entry is for {stated}"),
    ))
}

fn check_commits(text: &str) -> Option<Finding> {
    let text = text.to_lowercase();
    let source_commits = tokens_after(&text, "source commit:");
    let build_commits = tokens_after(&text, "build commit:");
    let mut labelled = source_commits.iter().chain(&build_commits);

    let reason = if let Some(short) = labelled.find(|hash| !is_full_hash(hash)) {
        format!("found the commit {short:?}, expected a full hash of 40 digits")
    } else if !source_commits.is_empty() && build_commits.is_empty() {
        "the latest entry has a source commit, and no build commit".to_owned()
    } else if !tokens(&text).any(is_full_hash) {
        // A hash without a label is enough.
        "the latest entry needs `Build commit: HASH`, with all 40 digits".to_owned()
    } else {
        return None;
    };
    Some(Finding::error(Rule::ChangelogCommit, reason))
}

/// Returns the token that follows each `label` in `text`, or an empty one where none follows.
fn tokens_after<'a>(text: &'a str, label: &str) -> Vec<&'a str> {
    let first_token = |rest: &'a str| {
        tokens(rest)
            .find(|token| !token.is_empty())
            .unwrap_or_default()
    };
    text.split(label).skip(1).map(first_token).collect()
}

/// Splits prose into words, versions and URLs, without the punctuation around them.
fn tokens(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || "()<>[],;\"'".contains(c))
        .map(|token| token.trim_end_matches(['.', ':']))
}

pub(crate) fn is_full_hash(token: &str) -> bool {
    HASH_LENGTHS.contains(&token.len()) && token.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub(crate) fn is_url(token: &str) -> bool {
    token
        .split_once("://")
        .is_some_and(|(scheme, rest)| URL_SCHEMES.contains(&scheme) && !rest.is_empty())
}
