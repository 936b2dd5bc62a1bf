//! The schemas of the commands that copy, tag and delete composes in registries.

use oci_attach::{CopyReport, DeleteReport, TagReport};
use serde_json::Value;

use super::describe::report;

/// What the programs print.
pub fn generated() -> Vec<Value> {
    vec![
        report::<CopyReport>("productmd-copy-report"),
        report::<DeleteReport>("productmd-delete-report"),
        report::<TagReport>("productmd-tag-report"),
    ]
}
