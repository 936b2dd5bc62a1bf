//! Posts the status of a pipeline, and reads where all pipelines stand.

use std::collections::BTreeSet;

use productmd_model::{Attachment, PipelineOverview, PipelineStatus, Progress, Timestamp};

use crate::{Error, PublishedCompose, PushReport, artifact_type, attached::Attached, signature};

impl PublishedCompose {
    /// Attaches the next status of a pipeline.
    ///
    /// The revision, the times and the compose id are filled in. The other fields carry over from
    /// the pipeline's newest status. `amend` may then change any of them.
    ///
    /// # Errors
    ///
    /// Fails if the earlier statuses cannot be listed, and as [`attach`](Self::attach) does.
    pub fn report(
        &self,
        pipeline_id: &str,
        progress: Progress,
        now: Timestamp,
        amend: impl FnOnce(&mut PipelineStatus),
    ) -> Result<PushReport, Error> {
        let attached = self.list(artifact_type::is_pipeline)?;
        let is_of_pipeline = |status: &&PipelineStatus| status.pipeline_id == pipeline_id;
        let revisions = statuses(&attached).filter(is_of_pipeline);
        let last_revision = revisions.map(|status| status.revision).max();

        let trusted = self.fit_to_build_on(attached)?;
        let earlier = statuses(&trusted).filter(is_of_pipeline);

        let mut status = match PipelineStatus::newest(earlier) {
            Some(newest) => newest.clone().next(progress, now),
            None => self.first_status(pipeline_id, progress, now),
        };
        if let Some(revision) = last_revision {
            status.revision = revision.saturating_add(1);
        }
        amend(&mut status);

        let title = format!("status-v{}.json", status.revision);
        self.attach(&title, status.to_json().into())
    }

    /// Fields carry over, so a key must not build on a status that anyone could have written.
    /// Without a keyring, it trusts only itself.
    fn fit_to_build_on(&self, mut attachments: Vec<Attached>) -> Result<Vec<Attached>, Error> {
        if self.keyring.is_none()
            && let Some(own_keyring) = signature::own_keyring(&self.push_options)?
        {
            let core = self.manifest.digest();
            attachments.retain(|attached| match &attached.manifest {
                Some(sealed) => signature::verify(sealed.manifest(), core, &own_keyring).is_ok(),
                None => false,
            });
        }
        Ok(attachments)
    }

    fn first_status(
        &self,
        pipeline_id: &str,
        progress: Progress,
        now: Timestamp,
    ) -> PipelineStatus {
        // An end without a start may mean a mistyped id, and then the real run never ends.
        if progress != Progress::InProgress {
            let id = pipeline_id.escape_debug();
            self.client()
                .warn(format_args!("the pipeline {id} has not reported a start"));
        }

        // The start is never attached, so it does not count as a revision.
        let mut status =
            PipelineStatus::start(pipeline_id, &self.compose_id, now).next(progress, now);
        status.revision = 1;
        status
    }

    /// Tells where the pipelines stand at `now`. A status that is not valid is left out, with a
    /// warning.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Registry`] if the statuses cannot be listed or fetched.
    pub fn pipelines(&self, now: Timestamp) -> Result<PipelineOverview, Error> {
        self.poll(now, &mut BTreeSet::new())
    }

    /// Does [`pipelines`](Self::pipelines) without repeating a warning that is in `warned`.
    pub(crate) fn poll(
        &self,
        now: Timestamp,
        warned: &mut BTreeSet<String>,
    ) -> Result<PipelineOverview, Error> {
        let attachments = self.list(artifact_type::is_pipeline)?;
        let overview = overview_of(&attachments, now);
        tracing::debug!(outcome = ?overview.outcome, "read the statuses of the pipelines");

        let mut warnings = Vec::new();
        for attached in &attachments {
            if let Err(problems) = &attached.files {
                warnings.push(format!("skipped {problems}"));
            }
        }
        warnings.extend(ambiguity_warnings(&overview));

        for warning in warnings {
            if warned.insert(warning.clone()) {
                self.client().warn(warning);
            }
        }
        Ok(overview)
    }
}

fn contents(attachments: &[Attached]) -> impl Iterator<Item = &Attachment> {
    attachments
        .iter()
        .flat_map(Attached::valid_files)
        .map(|file| &file.content)
}

fn statuses(attachments: &[Attached]) -> impl Iterator<Item = &PipelineStatus> {
    contents(attachments).filter_map(|content| match content {
        Attachment::Status(status) => Some(&**status),
        _ => None,
    })
}

pub(crate) fn overview_of(attachments: &[Attached], now: Timestamp) -> PipelineOverview {
    let statuses: Vec<PipelineStatus> = statuses(attachments).cloned().collect();

    let mut declarations = Vec::new();
    for content in contents(attachments) {
        if let Attachment::Manifest(declaration) = content {
            declarations.push(declaration.clone());
        }
    }

    PipelineOverview::new(&statuses, &declarations, now)
}

pub(crate) fn ambiguity_warnings(overview: &PipelineOverview) -> impl Iterator<Item = String> {
    overview.ambiguous.iter().map(|id| {
        format!(
            "the pipeline {} has two different statuses with one revision; the further one counts",
            id.escape_debug()
        )
    })
}
