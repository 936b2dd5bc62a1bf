//! The schemas of `mos`.

use std::collections::BTreeMap;

use mos_release::{Outcome, ReleaseSummary, Status, Warning, state_schema};
use mos_versioning::{Report, Version, policy_schema};
use serde_json::Value;

use super::describe::{named, printed, report};

/// The files that people write.
pub fn written() -> Vec<Value> {
    vec![policy_schema()]
}

/// What the program prints and stores.
pub fn generated() -> Vec<Value> {
    vec![
        named("mos-state", state_schema()),
        printed::<BTreeMap<String, String>>("mos-status-hooks", "mos status hooks"),
        report::<Outcome>("mos-release-report"),
        printed::<Vec<ReleaseSummary>>("mos-releases", "mos release list"),
        report::<Report>("mos-report"),
        report::<Status>("mos-status"),
        printed::<Vec<Warning>>("mos-status-warnings", "mos status check"),
        printed::<String>("mos-text", "mos version or mos changelog"),
        report::<Version>("mos-version-parts"),
    ]
}
