//! The schemas of `productmd` and `oci-attach`.

use std::fs;

use anyhow::Result;
use oci_attach::{PushReport, ShowReport};
use productmd_localize::{
    ConversionReport, ImagesReport, InfoReport, LocalizeReport, PlanReport, SignReport,
    VerifyReport,
};
use productmd_model::{
    Diff, DocumentKind, OutputVersion, PipelineOverview, json_schema, pipeline_manifest_schema,
    pipeline_status_schema, tree_extra_files_schema, url_map_schema,
};
use serde_json::Value;

use super::describe::report;
use crate::workspace;

/// The fixtures that serve as examples of each format.
const EXAMPLE_FOLDERS: [(OutputVersion, &str); 2] = [
    (OutputVersion::V1_2, "fixtures/metadata-1.2"),
    (OutputVersion::V2_0, "fixtures/Demo-1.0/compose/metadata"),
];

/// The files that people and their tools write.
pub fn written() -> Result<Vec<Value>> {
    let mut schemas = vec![
        tree_extra_files_schema(),
        url_map_schema(),
        pipeline_manifest_schema(),
        pipeline_status_schema(),
    ];

    for (version, folder) in EXAMPLE_FOLDERS {
        for kind in DocumentKind::ALL {
            let fixture = fs::read(workspace::root().join(folder).join(kind.file_name()))?;
            let example: Value = serde_json::from_slice(&fixture)?;

            let mut schema = json_schema(*kind, version);
            schema["examples"] = vec![example].into();
            schemas.push(schema);
        }
    }
    Ok(schemas)
}

/// What the programs print and store.
pub fn generated() -> Vec<Value> {
    vec![
        report::<PipelineOverview>("productmd-wait-report"),
        report::<PushReport>("productmd-push-report"),
        report::<ShowReport>("productmd-show-report"),
        report::<ConversionReport>("productmd-conversion-report"),
        report::<Diff>("productmd-diff"),
        report::<ImagesReport>("productmd-images"),
        report::<InfoReport>("productmd-info"),
        report::<SignReport>("productmd-sign-report"),
        report::<LocalizeReport>("productmd-localize-report"),
        report::<PlanReport>("productmd-localize-plan"),
        report::<VerifyReport>("productmd-verify-report"),
    ]
}
