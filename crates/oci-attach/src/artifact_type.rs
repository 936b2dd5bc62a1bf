//! The artifact types that tell a registry what a manifest holds.

use productmd_model::{Attachment, DocumentKind};

pub(crate) const COMPOSE: &str = "application/vnd.productmd.compose+json";
pub(crate) const IMAGE: &str = "application/vnd.productmd.image";
pub(crate) const STATUS: &str = "application/vnd.productmd.pipeline-status+json";
pub(crate) const PIPELINE_MANIFEST: &str = "application/vnd.productmd.pipeline-manifest+json";

pub(crate) fn of_document(kind: DocumentKind) -> String {
    format!(
        "application/vnd.productmd.{}+json",
        kind.file_name().trim_end_matches(".json")
    )
}

pub(crate) fn of_attachment(attachment: &Attachment) -> String {
    match attachment {
        // An attached file holds a single document, so this collects a single type.
        Attachment::Metadata(compose) => compose.kinds().map(of_document).collect(),
        Attachment::Status(_) => STATUS.to_owned(),
        _ => PIPELINE_MANIFEST.to_owned(),
    }
}

pub(crate) fn is_metadata(artifact_type: &str) -> bool {
    DocumentKind::ALL
        .iter()
        .any(|kind| of_document(*kind) == artifact_type)
}

pub(crate) fn is_pipeline(artifact_type: &str) -> bool {
    artifact_type == STATUS || artifact_type == PIPELINE_MANIFEST
}

/// Whether this is what clients and registries write where they know no type. The media types of
/// the layers may still tell it.
pub(crate) fn is_placeholder(artifact_type: &str) -> bool {
    artifact_type.is_empty()
        || artifact_type.starts_with("application/vnd.unknown.")
        || artifact_type == "application/vnd.oci.empty.v1+json"
}
