//! The JSON Schemas of the files. Each accepts the files that its reader accepts.

use schemars::{JsonSchema, generate::SchemaSettings};
use serde_json::Value;

use crate::{
    document_kind::DocumentKind,
    version::OutputVersion,
    wire::{
        files::{
            ComposeInfoPayload, ExtraFilesPayload, File, ImagesPayload, ModulesPayload,
            RpmsPayload, TreeExtraFiles,
        },
        pipelines::{PipelineManifest, PipelineStatus},
        url_map::UrlMap,
        v1, v2,
    },
};

/// The JSON Schema (draft 2020-12) of one kind of file in one format.
pub fn json_schema(kind: DocumentKind, version: OutputVersion) -> Value {
    let stem = kind.file_name().trim_end_matches(".json");
    let name = format!("productmd-{version}-{stem}");

    let mut schema = match version {
        OutputVersion::V1_2 => v1_schema(kind, &name),
        OutputVersion::V2_0 => v2_schema(kind, &name),
    };
    schema["description"] = format!("A compose's {kind} in ProductMD format {version}.").into();
    schema
}

fn v1_schema(kind: DocumentKind, name: &str) -> Value {
    type V1<Payload> = File<v1::Version, Payload>;

    match kind {
        DocumentKind::ComposeInfo => named::<V1<ComposeInfoPayload<v1::Variant>>>(name),
        DocumentKind::Rpms => named::<V1<RpmsPayload<v1::Rpm>>>(name),
        DocumentKind::Images => named::<V1<ImagesPayload<v1::Image>>>(name),
        DocumentKind::ExtraFiles => named::<V1<ExtraFilesPayload<v1::ExtraFile>>>(name),
        DocumentKind::Modules => named::<V1<ModulesPayload<v1::Module>>>(name),
    }
}

fn v2_schema(kind: DocumentKind, name: &str) -> Value {
    match kind {
        DocumentKind::ComposeInfo => named::<v2::ComposeInfo>(name),
        DocumentKind::Rpms => named::<v2::Rpms>(name),
        DocumentKind::Images => named::<v2::Images>(name),
        DocumentKind::ExtraFiles => named::<v2::ExtraFiles>(name),
        DocumentKind::Modules => named::<v2::Modules>(name),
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
