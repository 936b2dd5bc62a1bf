//! What the repositories themselves do not tell.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    path::Path,
};

use mos_versioning::{Entry, Kind, ReleaseName, compare};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Error, Holdback, TestResult,
    error::About,
    status::{FORMAT, read_versioned},
};

pub(super) const FILE: &str = "state.json";

/// Where a release is in its life.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stage {
    /// It takes new work.
    Development,
    /// The next release has been branched from it.
    HardCodeFreeze,
    /// It has reached GA, and its primary repository is frozen.
    Released,
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

/// What `mos release` and `mos status` keep in `state.json`.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct State {
    /// The version of this format, which is 1.
    version: u32,
    /// The policy's vendor keyword.
    vendor: String,
    /// Whether the mirror is signed, so that every change needs the key.
    pub(super) is_signed: bool,
    /// The releases, by number.
    pub(super) releases: BTreeMap<ReleaseName, Release>,
    /// The test results of each.
    pub(super) results: BTreeMap<ReleaseName, Vec<TestResult>>,
    /// The checksum of each RPM that was ever taken, by its file name, which must never stand for another file.
    pub(super) rpms: BTreeMap<String, String>,
    /// The RPM files that the mirror must have.
    #[serde(default)]
    pub(super) rpm_files: BTreeSet<String>,
}

/// The JSON Schema of `state.json`.
pub fn state_schema() -> schemars::Schema {
    schemars::schema_for!(State)
}

/// One release.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Release {
    /// Where it is in its life.
    pub(super) stage: Stage,
    /// Its types of package: deb, rpm or both.
    #[schemars(with = "Vec<String>")]
    pub(super) kinds: Vec<Kind>,
    /// Why each package is in its holdback repository.
    pub(super) holdbacks: Vec<Holdback>,
    /// The highest version of each package that users once got, and that has been removed.
    pub(super) removed: Vec<Entry>,
}

impl State {
    pub(super) fn read(root: &Path, vendor: &str) -> Result<Self, Error> {
        let path = root.join(FILE);
        let state: Self = match std::fs::read(&path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                let (releases, results, rpms, rpm_files) = Default::default();
                Self {
                    version: FORMAT,
                    vendor: vendor.to_owned(),
                    is_signed: false,
                    releases,
                    results,
                    rpms,
                    rpm_files,
                }
            }
            bytes => read_versioned(&path.display().to_string(), bytes.about(&path)?)?,
        };
        if state.vendor != vendor {
            return Err(format!(
                "it is that of the vendor {}, and the policy is that of {vendor}",
                state.vendor
            ))
            .about(&path);
        }
        Ok(state)
    }
}

impl Release {
    pub(super) fn new(kinds: Vec<Kind>) -> Self {
        Self {
            stage: Stage::Development,
            kinds,
            holdbacks: Vec::new(),
            removed: Vec::new(),
        }
    }

    pub(super) fn remember(&mut self, entry: &Entry) {
        let is_namesake = |own: &&mut Entry| {
            (own.kind, &own.name, own.is_source()) == (entry.kind, &entry.name, entry.is_source())
        };
        match self.removed.iter_mut().find(is_namesake) {
            Some(own) if compare(own.kind, &own.version, &entry.version).is_lt() => {
                *own = entry.clone()
            }
            Some(_) => {}
            None => self.removed.push(entry.clone()),
        }
    }
}
