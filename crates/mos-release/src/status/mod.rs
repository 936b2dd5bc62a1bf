//! The results of a release's system tests, as a page for people and as JSON for machines.

mod fetch;
mod hooks;
mod machine;
mod page;

use std::path::Path;

use config_input::Input;
use mos_versioning::{Entry, Kind, Policy, ReleaseName, check_syntax, compare};
use schemars::JsonSchema;
use serde::{
    Deserialize, Deserializer, Serialize,
    de::{self, DeserializeOwned},
};

pub use self::{
    hooks::Hooks,
    machine::{Warning, installed_packages},
};
use crate::{Error, Stage, error::About, files::read_limited};

/// The version of the formats of the status and of `state.json`.
pub(crate) const FORMAT: u32 = 1;

const MAX_STATUS_SIZE: u64 = 16 << 20;

/// The status of a release, as its page shows it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Status {
    /// The version of this format, which is 1.
    #[serde(deserialize_with = "deserialize_format")]
    pub version: u32,
    /// The release, such as `mos6.1`.
    pub release: String,
    /// Where the release is in its life, if the folder that wrote the page manages it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stage: Option<Stage>,
    /// The latest result of each test of each version of a package.
    pub results: Vec<TestResult>,
    /// The packages that stand in for broken ones of the base distribution.
    pub holdbacks: Vec<Holdback>,
    /// The packages that were forked from the base distribution. Left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub forks: Vec<Fork>,
}

/// A source package of the vendor's that hides one of the base distribution.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Fork {
    /// The source package.
    pub package: String,
    /// The vendor's version.
    pub version: String,
    /// The base distribution's version that it was made from, if that is known.
    pub origin: Option<String>,
    /// The base distribution's version, if that has moved past the origin.
    pub base: Option<String>,
    /// When that version of the base was first seen, in RFC 3339.
    pub since: Option<String>,
}

impl Fork {
    /// Returns whether this is the record for the source of `entry`.
    pub(crate) fn is_for(&self, entry: &Entry) -> bool {
        // A binary RPM names its source without the epoch.
        self.package == entry.source
            && self.version.rsplit(':').next() == entry.source_version.rsplit(':').next()
    }
}

/// How a test came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum TestOutcome {
    /// The package works.
    Passed,
    /// The package breaks the product.
    Failed,
}

/// One test of one version of a package, the vendor's or the base distribution's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TestResult {
    /// A source or binary package.
    pub package: String,
    /// Its version.
    pub version: String,
    /// The name of the test.
    pub test: String,
    /// How it came out.
    pub outcome: TestOutcome,
    /// What users should know.
    pub note: Option<String>,
    /// A link to the details, such as a bug report.
    pub url: Option<String>,
    /// When it was recorded, in RFC 3339.
    pub at: String,
}

/// A package in the holdback repository.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Holdback {
    /// The source package.
    pub package: String,
    /// Its version.
    pub version: String,
    /// The base distribution's broken version.
    pub replaces: Option<String>,
    /// Why the package is held back.
    pub note: Option<String>,
}

impl TestResult {
    /// Creates a result without a note. It gets its time when it is recorded.
    pub fn new(package: &str, version: &str, test: &str, outcome: TestOutcome) -> Self {
        Self {
            package: package.to_owned(),
            version: version.to_owned(),
            test: test.to_owned(),
            outcome,
            note: None,
            url: None,
            at: String::new(),
        }
    }

    /// Sets what users should know.
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.note = Some(note.into());
        self
    }

    /// Sets the link to the details, as text or as a [`Url`](crate::Url).
    #[must_use]
    pub fn with_url(mut self, url: impl Into<String>) -> Self {
        self.url = Some(url.into());
        self
    }

    /// Returns whether this result is for the package of `entry`, or for its source.
    pub(crate) fn is_for(&self, entry: &Entry) -> bool {
        (self.package == entry.name && self.version == entry.version)
            || (self.package == entry.source && self.version == entry.source_version)
    }

    /// Returns whether both are runs of one test on one version of a package.
    pub(crate) fn repeats(&self, other: &Self) -> bool {
        self.package == other.package && self.version == other.version && self.test == other.test
    }
}

impl Holdback {
    /// Returns whether this is the record for the source of `entry`.
    pub(crate) fn is_for(&self, entry: &Entry) -> bool {
        self.package == entry.source && self.version == entry.source_version
    }
}

fn check_format(found: u64) -> Result<(), String> {
    if found > FORMAT.into() {
        return Err(format!(
            "found format {found}, expected {FORMAT}; a newer release wrote it"
        ));
    }
    Ok(())
}

fn deserialize_format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    let format = u32::deserialize(deserializer)?;
    check_format(format.into()).map_err(de::Error::custom)?;
    Ok(format)
}

/// Reads JSON that states its format in `version`. `advice` ends the error for a damaged file.
pub(crate) fn read_versioned<T: DeserializeOwned>(
    name: &str,
    bytes: Vec<u8>,
    advice: &str,
) -> Result<T, Error> {
    let damaged = |cause: String| Error::file(name, cause + advice);
    let json = Input::from_bytes("its text", bytes)
        .json()
        .map_err(|problems| damaged(problems.to_string()))?;

    // A newer format may have another shape, so the version is looked at first.
    if let Some(found) = json["version"].as_u64() {
        check_format(found).about(name)?;
    }
    serde_json::from_value(json).map_err(|error| damaged(error.to_string()))
}

impl Status {
    /// Reads the JSON of a status page. `name` stands for it in messages.
    ///
    /// # Errors
    ///
    /// Returns [`Error::File`] if it is not valid, or is of a newer format.
    pub fn read(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        read_versioned(name, bytes, "")
    }

    pub(crate) fn read_file(path: &Path) -> Result<Self, Error> {
        Self::read(
            &path.display().to_string(),
            read_limited(path, MAX_STATUS_SIZE)?,
        )
    }

    /// Returns the path of a release's page in the mirror, without `.html` or `.json`.
    pub fn stem(policy: &Policy, release: &ReleaseName) -> String {
        format!("status/{}", policy.series(release))
    }

    /// Returns the result by which the lowest later version has passed the test of `failure`.
    pub(crate) fn fix_of(&self, failure: &TestResult) -> Option<&TestResult> {
        // A result does not state its kind. A version that dpkg refuses can only be an RPM's.
        let is_deb = check_syntax(Kind::Deb, &failure.version).is_ok();
        let kind = if is_deb { Kind::Deb } else { Kind::Rpm };

        let fixes = self.results.iter().filter(|result| {
            result.outcome == TestOutcome::Passed
                && result.package == failure.package
                && result.test == failure.test
                && compare(kind, &result.version, &failure.version).is_gt()
        });
        fixes.min_by(|left, right| compare(kind, &left.version, &right.version))
    }

    /// Returns the results that are failures.
    pub fn failures(&self) -> impl Iterator<Item = &TestResult> {
        self.results
            .iter()
            .filter(|result| result.outcome == TestOutcome::Failed)
    }
}
