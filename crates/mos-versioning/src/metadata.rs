//! The checks of a package's maintainer and of its latest changelog entry.

use apt_format::{ChangelogEntry, Stanza};

use crate::{
    CheckedPackage, Finding, Kind, Policy, ReleaseName, Report, Rule, compare, parts::Parts,
};

const HASH_LENGTHS: [usize; 2] = [40, 64];

/// What a package says of itself.
#[derive(Clone, Debug)]
pub struct Metadata {
    kind: Kind,
    name: String,
    version: String,
    maintainer: Option<String>,
    /// The whole latest entry, and the version that it states.
    entry: Option<(String, Option<String>)>,
    /// The suites that a Debian entry is meant for.
    distributions: Vec<String>,
    faults: Vec<Finding>,
}

/// What is known of a package from outside.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Expectation {
    /// The release that it must be for. Without it, any will do.
    pub release: Option<ReleaseName>,
    /// Whether it comes from another release of the base distribution, even if its entry does not say so.
    pub is_backport: bool,
}

impl Metadata {
    /// From the control stanza of a source tree, a `.dsc` or a `.deb`, and its changelog or the finding that says why
    /// there is none.
    pub fn of_deb(control: Stanza<'_>, changelog: Result<&str, Finding>) -> Self {
        let read = |text| {
            ChangelogEntry::read_first(text)
                .map_err(|error| Finding::error(Rule::ChangelogSyntax, error))
        };
        let (entry, faults) = match changelog.and_then(read) {
            Ok((entry, departures)) => (
                Some(entry),
                departures
                    .into_iter()
                    .map(|text| Finding::warning(Rule::ChangelogSyntax, text))
                    .collect(),
            ),
            Err(fault) => (None, vec![fault]),
        };
        let source_version = control.source().map(|(_, version)| version);
        Self {
            kind: Kind::Deb,
            name: control
                .get("Package")
                .or(control.get("Source"))
                .unwrap_or_default()
                .to_owned(),
            version: source_version
                .or(entry.as_ref().map(|entry| &*entry.version))
                .unwrap_or_default()
                .to_owned(),
            maintainer: control.get("Maintainer").map(str::to_owned),
            distributions: entry
                .as_ref()
                .map(|entry| entry.distributions.clone())
                .unwrap_or_default(),
            entry: entry.map(|entry| {
                (
                    format!("{}\n{}", entry.changes.join("\n"), entry.author),
                    Some(entry.version),
                )
            }),
            faults,
        }
    }

    /// From an RPM's header. `entry` is the heading of its latest changelog entry, and the text.
    pub fn of_rpm(
        name: &str,
        version: &str,
        packager: Option<&str>,
        entry: Option<(&str, &str)>,
    ) -> Self {
        let stated = |heading: &str| {
            let after_address = heading.rsplit_once('>')?.1.trim_matches([' ', '-']);
            (!after_address.is_empty()).then(|| after_address.to_owned())
        };
        let author = |heading: &str| {
            heading
                .split_inclusive('>')
                .next()
                .unwrap_or_default()
                .to_owned()
        };
        Self {
            kind: Kind::Rpm,
            name: name.to_owned(),
            version: version.to_owned(),
            maintainer: packager.map(str::to_owned),
            entry: entry
                .map(|(heading, text)| (format!("{text}\n{}", author(heading)), stated(heading))),
            distributions: Vec::new(),
            faults: Vec::from_iter(
                entry
                    .is_none()
                    .then(|| Finding::error(Rule::ChangelogMissing, "it has no %changelog")),
            ),
        }
    }
}

fn tokens(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || "()<>[],;\"'".contains(c))
        .map(|token| token.trim_end_matches(['.', ':']))
}

fn is_hex(token: &str) -> bool {
    token.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub(crate) fn is_full_hash(token: &str) -> bool {
    HASH_LENGTHS.contains(&token.len()) && is_hex(token)
}

pub(crate) fn is_url(token: &str) -> bool {
    let schemes = ["http", "https", "git", "ftp", "ssh", "git+https", "git+ssh"];
    token
        .split_once("://")
        .is_some_and(|(scheme, rest)| schemes.contains(&scheme) && !rest.is_empty())
}

impl Policy {
    /// Checks a package's version, maintainer and latest changelog entry. `place` names its file.
    pub fn lint(&self, package: &Metadata, expected: &Expectation, place: &str) -> Report {
        let Metadata {
            kind,
            name,
            version,
            ..
        } = package;
        let named = package
            .entry
            .as_ref()
            .map(|(text, _)| self.releases_named(&package.distributions, text))
            .unwrap_or_default();
        let marked = self
            .parse(*kind, version)
            .ok()
            .and_then(|own| Some(own.updates.last()?.release.clone()));
        let target = expected.release.clone().or(marked);
        let mut findings = self.check_version(*kind, version, target.as_ref().or(named.first()));
        findings.retain(|_| !version.is_empty());
        findings.extend(package.faults.iter().cloned());
        let spaced = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        if package.maintainer.as_deref().map(spaced) != Some(spaced(&self.maintainer)) {
            let field = if *kind == Kind::Deb {
                "Maintainer"
            } else {
                "Packager"
            };
            let found = package
                .maintainer
                .as_ref()
                .map_or_else(|| "nothing".to_owned(), |found| format!("{found:?}"));
            findings.push(Finding::error(
                Rule::Maintainer,
                format_args!("{field}: found {found}, expected {:?}", self.maintainer),
            ));
        }
        if let Some((text, stated)) = &package.entry {
            let is_other = |stated: &&String| {
                compare(*kind, stated, version).is_ne() && !version.ends_with(&format!(":{stated}"))
            };
            if let Some(stated) = stated.as_ref().filter(is_other) {
                findings.push(Finding::error(
                    Rule::ChangelogVersion,
                    format_args!("the latest entry is for {stated}"),
                ));
            }
            if !named
                .iter()
                .any(|own| target.as_ref().is_none_or(|target| own == target))
            {
                let series = target.map_or_else(
                    || format!("a release, as {}N.N", self.vendor),
                    |target| self.series(&target),
                );
                findings.push(Finding::error(
                    Rule::ChangelogRelease,
                    format_args!("the latest entry must target {series}"),
                ));
            }
            if !text
                .to_lowercase()
                .contains(&self.organization.to_lowercase())
            {
                findings.push(Finding::error(
                    Rule::ChangelogOrganization,
                    format_args!("the latest entry does not name {}", self.organization),
                ));
            }
            findings.extend(check_commits(text));
            findings.extend(self.check_backport(package, text, expected.is_backport));
        }
        let mut report = Report::default();
        report.add(
            CheckedPackage {
                name: name.clone(),
                version: version.clone(),
                place: place.to_owned(),
                class: None,
            },
            findings,
        );
        report
    }

    /// The heading decides if it names a release, since the text may mention others.
    fn releases_named(&self, distributions: &[String], text: &str) -> Vec<ReleaseName> {
        let release = |token: &str| {
            token
                .to_ascii_lowercase()
                .strip_prefix(&self.vendor)?
                .split('-')
                .next()?
                .parse()
                .ok()
        };
        let in_heading: Vec<ReleaseName> = distributions
            .iter()
            .filter_map(|own| release(own))
            .collect();
        if in_heading.is_empty() {
            tokens(text).filter_map(release).collect()
        } else {
            in_heading
        }
    }

    fn check_backport(&self, package: &Metadata, text: &str, is_backport: bool) -> Vec<Finding> {
        // A backported fix is no backported package, so the word alone does not count.
        let tells = |line: &str| {
            let labels = ["backport of:", "backport url:"];
            labels.iter().any(|label| line.contains(label))
                || (line.contains("backport")
                    && tokens(line).any(|word| {
                        word != "cloud" && self.trademarks.iter().any(|mark| mark == word)
                    }))
        };
        if !is_backport && !text.to_lowercase().lines().any(tells) {
            return Vec::new();
        }
        let (kind, own) = (
            package.kind,
            self.parse(package.kind, &package.version).ok(),
        );
        let is_origin = |token: &str| {
            let token = token
                .rsplit('_')
                .next()
                .filter(|_| kind == Kind::Deb)
                .unwrap_or(token);
            match &own {
                Some(own) => self
                    .derive(kind, token, &own.distro)
                    .is_ok_and(|first| first.has_base_of(own)),
                None => Parts::of(token).software == Parts::of(&package.version).software,
            }
        };
        let faults = [
            (
                !tokens(text).any(is_origin),
                Rule::BackportOrigin,
                "the exact version that it is based on",
            ),
            (
                !tokens(text).any(is_url),
                Rule::BackportUrl,
                "the URL of its source: a repository, a pool folder or the files",
            ),
        ];
        let finding = |(_, rule, what)| {
            Finding::error(rule, format_args!("a backport's entry must have {what}"))
        };
        faults
            .into_iter()
            .filter(|(is_so, ..)| *is_so)
            .map(finding)
            .collect()
    }
}

fn check_commits(text: &str) -> Option<Finding> {
    let text = text.to_lowercase();
    let stated = |label: &str| {
        text.split(label)
            .skip(1)
            .map(|rest| tokens(rest).find(|token| !token.is_empty()))
            .collect::<Vec<_>>()
    };
    let (source, build) = (stated("source commit:"), stated("build commit:"));
    let reason = match source
        .iter()
        .chain(&build)
        .map(|hash| hash.unwrap_or_default())
        .find(|hash| !is_full_hash(hash))
    {
        Some(short) => format!("found the commit {short:?}, expected a full hash of 40 digits"),
        None if !source.is_empty() && build.is_empty() => {
            "the latest entry has a source commit, and no build commit".to_owned()
        }
        None if !tokens(&text).any(is_full_hash) => {
            "the latest entry needs `Build commit: HASH`, with all 40 digits".to_owned()
        }
        None => return None,
    };
    Some(Finding::error(Rule::ChangelogCommit, reason))
}
