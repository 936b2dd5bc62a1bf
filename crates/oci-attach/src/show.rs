//! Describes a compose with all that is attached to it. The report is also the JSON of `show`.

use std::collections::BTreeMap;

use productmd_model::{Attachment, PipelineOverview, Problem, Timestamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Error, PublishedCompose, artifact_type,
    attached::{Attached, AttachedFile},
    merge::merge_all,
    pipelines::{ambiguity_warnings, overview_of},
};

/// A compose in a registry, with its attachments and pipelines.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[must_use]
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
    /// The annotations of the core, such as when it was made.
    #[serde(default)]
    pub annotations: BTreeMap<String, String>,
    /// Every referrer, also those of other tools, by type and then by content.
    pub attachments: Vec<AttachmentSummary>,
    /// The pipelines.
    #[serde(flatten)]
    pub overview: PipelineOverview,
}

/// One referrer of the core.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct AttachmentSummary {
    /// The artifact type of the referrer.
    pub artifact_type: String,
    /// Each of its files, with a few words on the content. Empty for an artifact of another tool.
    pub files: Vec<String>,
    /// The digest of its manifest.
    pub digest: String,
    /// Why it is not valid, or not signed by the keyring; empty if it is.
    pub errors: Vec<String>,
}

impl AttachmentSummary {
    fn new(attached: &Attached, problems: &[Problem]) -> Self {
        let mut errors: Vec<String> = problems.iter().map(Problem::to_string).collect();
        errors.extend(attached.rejection.clone());

        Self {
            artifact_type: attached.artifact_type.clone(),
            files: attached.valid_files().iter().map(describe).collect(),
            digest: attached.digest.to_string(),
            errors,
        }
    }
}

impl PublishedCompose {
    /// Describes the compose as of `now`. An attachment that is not valid is marked in the report,
    /// and causes a warning.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Registry`] if the registry fails, and [`Error::Invalid`] if the core is not
    /// valid.
    pub fn show(&self, now: Timestamp) -> Result<ShowReport, Error> {
        let mut attachments = self.list(artifact_type::is_attachment)?;

        // An image is shown by the attachment that names it.
        attachments.retain(|attached| attached.artifact_type != artifact_type::IMAGE);
        let summaries = self.summarize(&attachments)?;
        let overview = overview_of(&attachments, now);

        for warning in ambiguity_warnings(&overview) {
            self.client().warn(warning);
        }

        Ok(ShowReport {
            reference: self.reference.to_string(),
            digest: self.manifest.digest().to_string(),
            compose_id: self.compose_id.clone(),
            files: self
                .files
                .iter()
                .map(|file| file.path.to_string())
                .collect(),
            annotations: self.manifest.manifest().annotations().clone(),
            attachments: summaries,
            overview,
        })
    }

    fn summarize(&self, attachments: &[Attached]) -> Result<Vec<AttachmentSummary>, Error> {
        // Only a merge shows which attachments do not fit. The merged compose is not needed.
        let types = attachments.iter().map(|attached| &*attached.artifact_type);
        let mut compose = self.read_core_for(types)?;
        let mut rejected = merge_all(&mut compose, attachments);

        let mut summaries = Vec::new();
        for attached in attachments {
            let problems = rejected.remove(&attached.digest).unwrap_or_default();
            for problem in &problems {
                self.client().warn(problem);
            }
            summaries.push(AttachmentSummary::new(attached, &problems));
        }
        summaries.sort();
        Ok(summaries)
    }
}

fn describe(file: &AttachedFile) -> String {
    let title = &file.title;
    match &file.content {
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
