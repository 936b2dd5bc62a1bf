//! The schemas of `artifact-tree`, and those that all programs share.

use artifact_transfer::Record;
use artifact_tree::{CheckReport, ExportReport, ImportReport, Manifest, PushReport};
use cli_support::FailureReport;
use serde_json::Value;

use super::describe::report;

/// What the programs print and store.
pub fn generated() -> Vec<Value> {
    vec![
        report::<CheckReport>("artifact-tree-check-report"),
        report::<ExportReport>("artifact-tree-export-report"),
        report::<ImportReport>("artifact-tree-import-report"),
        report::<Manifest>("artifact-tree-manifest"),
        report::<PushReport>("artifact-tree-push-report"),
        report::<FailureReport>("distrokit-failure"),
        report::<Record>("distrokit-record"),
    ]
}
