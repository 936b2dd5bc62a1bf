//! What system tests have found for a release, for people and for machines.

mod hooks;
mod node;
mod page;

use config_input::Input;
use mos_versioning::{Policy, ReleaseName};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

pub use self::{
    hooks::Hooks,
    node::{Warning, installed_packages},
};
use crate::{Error, error::About};

pub(crate) const FORMAT: u32 = 1;

/// The status of a release, as its page shows it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Status {
    /// The version of this format, which is 1.
    pub version: u32,
    /// The release, such as `mos6.1`.
    pub release: String,
    /// The latest result of each test of each version of a package.
    pub results: Vec<TestResult>,
    /// The packages that stand in for broken ones of the base distribution.
    pub holdbacks: Vec<Holdback>,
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
    /// Where there is more, such as a bug report.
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
    /// Why.
    pub note: Option<String>,
}

impl TestResult {
    /// A result without a note. It gets its time when it is recorded.
    pub fn new(package: &str, version: &str, test: &str, outcome: TestOutcome) -> Self {
        let [package, version, test] = [package, version, test].map(str::to_owned);
        Self {
            package,
            version,
            test,
            outcome,
            note: None,
            url: None,
            at: String::new(),
        }
    }
}

/// Reads JSON that has the version of its format in `version`.
pub(crate) fn read_versioned<T: DeserializeOwned>(name: &str, bytes: Vec<u8>) -> Result<T, Error> {
    let json = Input::from_bytes("its text", bytes).json().about(name)?;
    match json["version"].as_u64() {
        Some(found) if found > FORMAT.into() => Err(format!(
            "found format {found}, expected {FORMAT}; a newer release wrote it"
        ))
        .about(name),
        _ => serde_json::from_value(json).about(name),
    }
}

impl Status {
    /// Reads the JSON of a status page. `name` stands for it in messages.
    pub fn read(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        read_versioned(name, bytes)
    }

    /// The path of a release's page in the mirror, without `.html` or `.json`.
    pub fn stem(policy: &Policy, release: &ReleaseName) -> String {
        format!("status/{}", policy.series(release))
    }

    /// The results that are failures.
    pub fn failures(&self) -> impl Iterator<Item = &TestResult> {
        self.results
            .iter()
            .filter(|result| result.outcome == TestOutcome::Failed)
    }
}
