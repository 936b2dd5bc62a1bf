//! The JSON Schemas of the files. Each accepts the files that its reader accepts.

use schemars::{JsonSchema, generate::SchemaSettings};
use serde_json::Value;

use crate::{
    document_kind::DocumentKind,
    version::OutputVersion,
    wire::{
        files::{ComposeInfoFile, ExtraFilesFile, Format, ImagesFile, ModulesFile, RpmsFile},
        pipelines::{PipelineManifest, PipelineStatus},
        tree_files::TreeExtraFiles,
        url_map::UrlMap,
        v1, v2,
    },
};

/// The JSON Schema (draft 2020-12) of one kind of file in one format.
pub fn json_schema(kind: DocumentKind, version: OutputVersion) -> Value {
    let stem = kind.file_name().trim_end_matches(".json");
    let name = format!("productmd-{version}-{stem}");

    let mut schema = match version {
        OutputVersion::V1_2 => file_schema::<v1::Version>(kind, &name),
        OutputVersion::V2_0 => file_schema::<v2::Version>(kind, &name),
    };
    schema["description"] = format!("A compose's {kind} in ProductMD format {version}.").into();
    schema
}

fn file_schema<F: Format>(kind: DocumentKind, name: &str) -> Value {
    match kind {
        DocumentKind::ComposeInfo => named::<ComposeInfoFile<F>>(name),
        DocumentKind::Rpms => named::<RpmsFile<'_, F>>(name),
        DocumentKind::Images => named::<ImagesFile<F>>(name),
        DocumentKind::ExtraFiles => named::<ExtraFilesFile<F>>(name),
        DocumentKind::Modules => named::<ModulesFile<F>>(name),
    }
}

/// The JSON Schema of a [`TreeExtraFiles`](crate::TreeExtraFiles) file.
pub fn tree_extra_files_schema() -> Value {
    named::<TreeExtraFiles>("productmd-tree-extra_files")
}

/// The JSON Schema of a [`UrlMap`](crate::UrlMap) file.
pub fn url_map_schema() -> Value {
    named::<UrlMap>("productmd-url-map")
}

/// The JSON Schema of a [`PipelineStatus`](crate::PipelineStatus) file.
pub fn pipeline_status_schema() -> Value {
    named::<PipelineStatus>("productmd-pipeline-status")
}

/// The JSON Schema of a [`PipelineManifest`](crate::PipelineManifest) file.
pub fn pipeline_manifest_schema() -> Value {
    named::<PipelineManifest>("productmd-pipeline-manifest")
}

fn named<Wire: JsonSchema>(name: &str) -> Value {
    let generator = SchemaSettings::draft2020_12().into_generator();

    let mut schema = generator.into_root_schema_for::<Wire>().to_value();
    schema["$id"] = format!("urn:distrokit:schema:{name}").into();
    schema["title"] = name.into();
    schema
}
