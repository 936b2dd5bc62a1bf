//! The artifact types that tell a registry what a manifest holds.

use oci_registry::{Descriptor, Manifest};
use productmd_model::{Attachment, DocumentKind};

pub(crate) const COMPOSE: &str = "application/vnd.productmd.compose+json";
pub(crate) const IMAGE: &str = "application/vnd.productmd.image";
pub(crate) const FILES: &str = "application/vnd.productmd.files";
pub(crate) const SIGNATURE: &str = "application/vnd.productmd.signature";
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

/// Whether readers take referrers of this type into account.
pub(crate) fn is_attachment(artifact_type: &str) -> bool {
    is_metadata(artifact_type) || is_pipeline(artifact_type)
}

/// Whether the manifest behind an entry of a listing may have this type.
pub(crate) fn may_be(entry: &Descriptor, artifact_type: &str) -> bool {
    let listed = entry.artifact_type.as_deref().unwrap_or_default();
    listed == artifact_type || is_placeholder(listed)
}

/// Returns the first type that is no placeholder: the manifest's, or else that of a layer. Python's
/// oras states the type only on the layer.
pub(crate) fn of_manifest(manifest: &Manifest) -> &str {
    let layer_types = manifest.layers().map(|layer| layer.media_type.as_str());
    let mut types = manifest.artifact_type().into_iter().chain(layer_types);
    types.find(|kind| !is_placeholder(kind)).unwrap_or_default()
}

/// Whether this is what clients and registries write where they know no type. The media types of
/// the layers may still tell it.
pub(crate) fn is_placeholder(artifact_type: &str) -> bool {
    artifact_type.is_empty()
        || artifact_type.starts_with("application/vnd.unknown.")
        || artifact_type == "application/vnd.oci.empty.v1+json"
        || artifact_type == "application/vnd.oci.image.config.v1+json"
}
