//! The rules of the policy, and the reports of departures from them.

use std::fmt;

use artifact_types::ErrorKind;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Class;

/// A rule of the policy. Its id is its name in kebab case, and never changes.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Rule {
    /// The version is not of the vendor's form.
    VersionFormat,
    /// The version has a trademark of the base distribution.
    VersionTrademark,
    /// The version names another base release than the vendor's release has.
    VersionDistro,
    /// A package of the vendor's own has a revision other than 0.
    SpecificRevision,
    /// An update after GA lacks the mark of its release.
    UpdateForm,
    /// An epoch is new, or above that of the base distribution.
    NeedlessEpoch,
    /// The base distribution's package could not take over.
    BlocksUpstream,
    /// The software is older than the base distribution's.
    SoftwareDowngrade,
    /// The version is below one that was published before it.
    ReleaseDowngrade,
    /// The package is the base distribution's own.
    UnmodifiedUpstream,
    /// A holdback has older software than the base distribution.
    HoldbackDowngrade,
    /// The base distribution has moved on since a holdback was made.
    HoldbackReplaced,
    /// No source package is published for a binary one.
    MissingSource,
    /// The mirror is not laid out as specified.
    MirrorLayout,
    /// A promotion lacks passed tests.
    Untested,
    /// The maintainer is not the vendor's.
    Maintainer,
    /// There is no readable changelog.
    ChangelogMissing,
    /// The latest changelog entry is not in the form that dpkg expects.
    ChangelogSyntax,
    /// The entry is for another version.
    ChangelogVersion,
    /// The entry does not name the target release.
    ChangelogRelease,
    /// The entry does not name the organisation.
    ChangelogOrganization,
    /// The entry lacks full commit hashes.
    ChangelogCommit,
    /// A backport's entry does not name the version that it is based on.
    BackportOrigin,
    /// A backport's entry has no URL for its source.
    BackportUrl,
    /// The base distribution has moved past the version that a package was forked from.
    BaseMoved,
}

impl Rule {
    /// Returns what sort of failure it is to break this rule.
    pub fn kind(self) -> ErrorKind {
        match self {
            Self::VersionFormat | Self::ChangelogSyntax => ErrorKind::InvalidInput,
            Self::MissingSource | Self::ChangelogMissing => ErrorKind::NotFound,
            _ => ErrorKind::Conflict,
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

/// The severity of a finding. Only an error fails a check.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// It is worth a look.
    Warning,
    /// A rule is broken.
    Error,
}

/// One departure from the policy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Finding {
    /// The rule's stable id.
    pub rule: Rule,
    /// Whether it is an error or a warning.
    pub severity: Severity,
    /// The package and its version, unless it is about a repository.
    pub package: Option<String>,
    /// The repository or the file.
    pub place: Option<String>,
    /// What is wrong.
    pub reason: String,
    /// The version that would be right, if there is one.
    pub suggestion: Option<String>,
    /// What sort of failure it is. The rule says more.
    // Release 0.1.0 wrote no kind, so the schema must not require one.
    #[serde(default)]
    #[schemars(!default, skip_serializing_if = "Option::is_none")]
    pub kind: ErrorKind,
}

impl Finding {
    /// Creates a finding that fails a check.
    pub fn error(rule: Rule, reason: impl fmt::Display) -> Self {
        Self {
            rule,
            severity: Severity::Error,
            package: None,
            place: None,
            reason: reason.to_string(),
            suggestion: None,
            kind: rule.kind(),
        }
    }

    /// Creates a finding that is reported, but does not fail a check.
    pub fn warning(rule: Rule, reason: impl fmt::Display) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(rule, reason)
        }
    }

    /// Sets the repository or the file that the finding is about.
    #[must_use]
    pub fn at(self, place: impl fmt::Display) -> Self {
        Self {
            place: Some(place.to_string()),
            ..self
        }
    }

    pub(crate) fn suggesting(self, version: Option<impl fmt::Display>) -> Self {
        Self {
            suggestion: version.map(|version| version.to_string()),
            ..self
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = String::new();
        for part in self.place.iter().chain(&self.package) {
            line += &format!("{part}: ");
        }

        let severity = match self.severity {
            Severity::Warning => "warning",
            Severity::Error => "error",
        };
        line += &format!("{severity} [{}] {}", self.rule, self.reason);
        if let Some(version) = &self.suggestion {
            line += &format!("; {version} would be right");
        }

        // Names and versions come from packages, which must not be able to forge a line.
        formatter.write_str(&line.replace(char::is_control, " "))
    }
}

/// A package that was checked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct CheckedPackage {
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: String,
    /// Its repository or file.
    pub place: String,
    /// How it relates to the base distribution, where that is known.
    pub class: Option<Class>,
}

/// What a check found.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct Report {
    /// The packages that were checked.
    pub packages: Vec<CheckedPackage>,
    /// All departures from the policy.
    pub findings: Vec<Finding>,
}

/// The errors of a [`Report`] that does not pass. It prints one on each line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violations {
    /// The findings that are errors.
    pub findings: Vec<Finding>,
}

impl Violations {
    /// Returns the kind of the first finding.
    pub fn kind(&self) -> ErrorKind {
        match self.findings.first() {
            Some(finding) => finding.kind,
            None => ErrorKind::Conflict,
        }
    }
}

impl fmt::Display for Violations {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.findings.iter().map(ToString::to_string).collect();
        formatter.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for Violations {}

impl CheckedPackage {
    pub(crate) fn title(&self) -> String {
        format!("{} {}", self.name, self.version)
    }
}

impl Report {
    /// Returns whether no finding is an error.
    pub fn passes(&self) -> bool {
        self.findings
            .iter()
            .all(|finding| finding.severity < Severity::Error)
    }

    /// Returns the report if it [passes](Self::passes), with its warnings in it.
    ///
    /// # Errors
    ///
    /// Returns the findings that are errors.
    pub fn into_result(self) -> Result<Self, Violations> {
        if self.passes() {
            return Ok(self);
        }

        let mut findings = self.findings;
        findings.retain(|finding| finding.severity == Severity::Error);
        Err(Violations { findings })
    }

    /// Adds the packages and findings of another report.
    pub fn append(&mut self, other: Self) {
        self.packages.extend(other.packages);
        self.findings.extend(other.findings);
    }

    /// Adds a checked package, and marks its findings as being about it.
    pub(crate) fn add(&mut self, package: CheckedPackage, findings: Vec<Finding>) {
        for mut finding in findings {
            finding.package = Some(package.title());
            self.findings.push(finding.at(&package.place));
        }
        self.packages.push(package);
    }
}

impl From<Vec<Finding>> for Report {
    fn from(findings: Vec<Finding>) -> Self {
        Self {
            packages: Vec::new(),
            findings,
        }
    }
}
