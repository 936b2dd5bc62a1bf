//! What the commands tell. Each report is also the JSON that its command prints.

use oci_registry::{Pushed, Reference};
use productmd_model::{Attachment, PipelineOverview, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    Error, PublishedCompose, artifact_type,
    listing::AttachedFile,
    pipelines::{ambiguity_warnings, overview_of},
    view::merge_all,
};

/// A manifest that is in the registry now.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct PushReport {
    /// Its reference, with its digest.
    pub reference: String,
    /// Its digest.
    pub digest: String,
    /// Its artifact type.
    pub artifact_type: String,
    /// The blobs that were uploaded.
    pub uploaded: u64,
    /// Their size.
    pub uploaded_bytes: u64,
    /// The blobs that the registry had already.
    pub skipped: u64,
}

impl PushReport {
    pub(crate) fn new(
        reference: &Reference,
        artifact_type: &str,
        Pushed {
            uploaded,
            uploaded_bytes,
            skipped,
            ..
        }: Pushed,
    ) -> Self {
        let digest = reference
            .digest()
            .map(ToString::to_string)
            .unwrap_or_default();
        Self {
            reference: reference.to_string(),
            digest,
            artifact_type: artifact_type.to_owned(),
            uploaded,
            uploaded_bytes,
            skipped,
        }
    }
}

/// A compose in a registry, with its attachments and pipelines.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ShowReport {
    /// The core's reference, with its digest.
    pub reference: String,
    /// The core's digest.
    pub digest: String,
    /// The id of the compose.
    pub compose_id: String,
    /// The files of the core.
    pub files: Vec<String>,
    /// Every referrer, also those of other tools, by type and then by content.
    pub attachments: Vec<AttachmentSummary>,
    /// The pipelines.
    #[serde(flatten)]
    pub overview: PipelineOverview,
}

/// One referrer of the core.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct AttachmentSummary {
    /// Its artifact type.
    pub artifact_type: String,
    /// Each of its files, with a few words on the content. Empty for an artifact of another tool.
    pub files: Vec<String>,
    /// The digest of its manifest.
    pub digest: String,
    /// Why it is not valid; empty if it is.
    pub errors: Vec<String>,
}

impl PublishedCompose {
    /// Describes the compose as of `now`. An attachment that is not valid is marked, and warned of.
    pub fn show(&self, now: Timestamp) -> Result<ShowReport, Error> {
        let attached = self.list(None, |kind| {
            artifact_type::is_metadata(kind) || artifact_type::is_pipeline(kind)
        })?;
        let mut compose =
            self.read_core_for(attached.iter().map(|attached| &*attached.artifact_type))?;
        let mut rejected = merge_all(&mut compose, &attached);
        let summaries = attached.iter().map(|attached| AttachmentSummary {
            artifact_type: attached.artifact_type.clone(),
            files: attached.files.iter().flatten().map(describe).collect(),
            digest: attached.digest.to_string(),
            errors: rejected
                .remove(&attached.digest)
                .into_iter()
                .flatten()
                .map(|problem| problem.to_string())
                .collect(),
        });
        let mut attachments: Vec<AttachmentSummary> = summaries.collect();
        attachments.sort();
        let overview = overview_of(&attached, now);
        let errors = attachments
            .iter()
            .flat_map(|attachment| attachment.errors.clone());
        errors
            .chain(ambiguity_warnings(&overview))
            .for_each(|warning| self.client().warn(warning));
        Ok(ShowReport {
            reference: self.reference.to_string(),
            digest: self.manifest.digest().to_string(),
            compose_id: self.compose_id.clone(),
            files: self
                .files
                .iter()
                .map(|file| file.path.to_string())
                .collect(),
            attachments,
            overview,
        })
    }
}

fn describe(AttachedFile { title, content, .. }: &AttachedFile) -> String {
    match content {
        Attachment::Metadata(compose) => {
            format!("{title}: {} artifact(s)", compose.artifacts().count())
        }
        Attachment::Status(status) => format!(
            "{title}: {} is {}",
            status.pipeline_id,
            status.status.name()
        ),
        Attachment::Manifest(manifest) => format!(
            "{title}: expects {}",
            manifest.expected_pipelines.join(", ")
        ),
        _ => title.clone(),
    }
}
