//! `state.json`, the record of everything that the store and the indexes do not hold.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use mos_versioning::{Entry, Kind, ReleaseName, compare};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Error, Fork, Holdback, Stage, TestResult,
    error::About,
    files::read_limited,
    status::{FORMAT, read_versioned},
};

pub(super) const FILE: &str = "state.json";

/// An RPM takes about 250 bytes, so this is room for a million.
const MAX_SIZE: u64 = 256 << 20;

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
    /// The checksum of each RPM that was ever taken, by its file name, which must never stand for
    /// another file.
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
    pub(super) kinds: Vec<Kind>,
    /// Why each package is in its holdback repository.
    pub(super) holdbacks: Vec<Holdback>,
    /// The highest version of each package that has been removed from each pocket.
    pub(super) removed: Vec<Entry>,
    /// What its packages were forked from.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) forks: Vec<Fork>,
}

impl State {
    pub(super) fn new(vendor: &str) -> Self {
        Self {
            version: FORMAT,
            vendor: vendor.to_owned(),
            is_signed: false,
            releases: BTreeMap::new(),
            results: BTreeMap::new(),
            rpms: BTreeMap::new(),
            rpm_files: BTreeSet::new(),
        }
    }

    /// Reads the state in `root`. Returns `None` if the file does not exist.
    pub(super) fn read(root: &Path, vendor: &str) -> Result<Option<Self>, Error> {
        let path = root.join(FILE);
        if !path.try_exists().about(&path)? {
            return Ok(None);
        }

        let bytes = read_limited(&path, MAX_SIZE)?;
        let advice = "; restore it from a backup";
        let state: Self = read_versioned(&path.display().to_string(), bytes, advice)?;

        // Every suite and folder is named after the vendor, so none would be found.
        if state.vendor != vendor {
            let cause = format!(
                "it is that of the vendor {}, and the policy is that of {vendor}",
                state.vendor
            );
            return Err(Error::file(&path, cause));
        }
        Ok(Some(state))
    }

    /// Returns the recorded RPM files below a folder. All paths are from the mirror's root.
    pub(super) fn rpm_files_in(&self, folder: &str) -> impl Iterator<Item = &String> + use<'_> {
        let prefix = format!("{folder}/");
        self.rpm_files
            .range(prefix.clone()..)
            .take_while(move |path| path.starts_with(&prefix))
    }
}

impl Release {
    pub(super) fn new() -> Self {
        Self {
            stage: Stage::Development,
            kinds: Vec::new(),
            holdbacks: Vec::new(),
            removed: Vec::new(),
            forks: Vec::new(),
        }
    }

    /// Notes a removed package, unless a higher version of it is noted already.
    pub(super) fn remember_removed(&mut self, entry: &Entry) {
        let same_package = self.removed.iter_mut().find(|known| {
            known.kind == entry.kind
                && known.pocket == entry.pocket
                && known.name == entry.name
                && known.is_source() == entry.is_source()
        });
        let Some(known) = same_package else {
            self.removed.push(entry.clone());
            return;
        };

        if compare(entry.kind, &known.version, &entry.version).is_lt() {
            *known = entry.clone();
        }
    }
}
