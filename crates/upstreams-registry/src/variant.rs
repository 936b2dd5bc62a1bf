//! Chooses among the rules that a project has for Ubuntu series and for forks.
//!
//! A file states them as `ubuntu_series.NAME.KEY` and `forks.NAME.KEY`. They are merged like any
//! other key. Choosing one makes a further layer of it, without the prefix.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    keys::{FORKS, UBUNTU_SERIES},
    setting::{Setting, Settings},
};

/// The Ubuntu series and the fork that were chosen, and what they changed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Variant {
    /// The Ubuntu series, such as `noble`.
    pub ubuntu_series: Option<String>,
    /// The name of the fork.
    pub fork: Option<String>,
    /// The values that they gave, by dotted key.
    pub values: BTreeMap<String, Value>,
}

impl Variant {
    /// Returns what `layers` say of the chosen Ubuntu series.
    pub(crate) fn series_layer(&self, layers: &[&Settings]) -> Settings {
        section(layers, UBUNTU_SERIES, self.ubuntu_series.as_deref())
    }

    /// Returns what `layers` say of the chosen fork.
    pub(crate) fn fork_layer(&self, layers: &[&Settings]) -> Settings {
        let mut fork = section(layers, FORKS, self.fork.as_deref());

        // The project's published tarballs are not those of another repository.
        if fork.contains_key("upstream.url") && !fork.contains_key("tarball.prefer") {
            let from_git = Setting::implied(json!(["git_archive"]));
            fork.insert("tarball.prefer".to_owned(), from_git);
        }
        fork
    }
}

/// The names of the forks that `layers` have.
pub(crate) fn fork_names<'a>(layers: &[&'a Settings]) -> BTreeSet<&'a str> {
    let mut names = BTreeSet::new();
    for path in layers.iter().flat_map(|layer| layer.keys()) {
        let mut parts = path.split('.');
        if parts.next() == Some(FORKS) {
            names.extend(parts.next());
        }
    }
    names
}

/// The settings below `TABLE.NAME.`, without that prefix. A later layer beats an earlier one.
fn section(layers: &[&Settings], table: &str, name: Option<&str>) -> Settings {
    let mut section = Settings::new();
    let Some(name) = name else {
        return section;
    };

    let prefix = format!("{table}.{name}.");
    for (path, setting) in layers.iter().copied().flatten() {
        if let Some(key) = path.strip_prefix(&prefix) {
            section.insert(key.to_owned(), setting.clone());
        }
    }
    section
}
