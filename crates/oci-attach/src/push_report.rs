//! What a push tells. The report is also the JSON that the commands print.

use oci_registry::{Pushed, Reference};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A manifest that has been pushed to a registry.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PushReport {
    /// The reference to the manifest, with its digest.
    pub reference: String,
    /// The digest of the manifest.
    pub digest: String,
    /// The artifact type of the manifest.
    pub artifact_type: String,
    /// How many blobs were uploaded.
    pub uploaded: u64,
    /// The size of the uploaded blobs, in bytes.
    pub uploaded_bytes: u64,
    /// How many blobs the registry had already.
    pub skipped: u64,
    /// How many of the skipped blobs were mounted from another repository.
    #[serde(default)]
    pub mounted: u64,
}

impl PushReport {
    /// `reference` must be pinned to the manifest's digest.
    pub(crate) fn new(reference: &Reference, artifact_type: &str, pushed: Pushed) -> Self {
        let digest = reference.digest().map(ToString::to_string);

        Self {
            reference: reference.to_string(),
            digest: digest.unwrap_or_default(),
            artifact_type: artifact_type.to_owned(),
            uploaded: pushed.uploaded,
            uploaded_bytes: pushed.uploaded_bytes,
            skipped: pushed.skipped,
            mounted: pushed.mounted,
        }
    }
}
