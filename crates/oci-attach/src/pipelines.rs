//! Reporting on pipelines, and waiting for them.

use std::{
    collections::BTreeSet,
    sync::PoisonError,
    thread,
    time::{Duration, Instant},
};

use productmd_model::{
    Attachment, Outcome, PipelineOverview, PipelineStatus, Problems, Progress, Timestamp,
};

use crate::{Error, PublishedCompose, PushReport, artifact_type, listing::Attached};

const FIRST_PAUSE: Duration = Duration::from_millis(500);
/// A wait of hours outlasts a registry's restart, and does not hide an outage for ever.
const MOST_FAILED_LOOKS: u32 = 5;

/// How pipelines are waited for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WaitOptions {
    /// When to give up; never by default.
    pub timeout: Option<Duration>,
    /// The longest pause between two looks. The default is 10 seconds.
    pub interval: Duration,
    /// Whether the wait can succeed beside a status or declaration that is not valid, and may have told of a failure.
    pub skip_invalid_attachments: bool,
}

impl Default for WaitOptions {
    fn default() -> Self {
        Self {
            timeout: None,
            interval: Duration::from_secs(10),
            skip_invalid_attachments: false,
        }
    }
}

impl PublishedCompose {
    /// Attaches the next status of a pipeline. Its revision, times and compose id are filled in, the other fields
    /// carry over from its newest status, and `amend` has the last word.
    pub fn report(
        &self,
        pipeline_id: &str,
        progress: Progress,
        now: Timestamp,
        amend: impl FnOnce(&mut PipelineStatus),
    ) -> Result<PushReport, Error> {
        let attached = self.list(Some(artifact_type::STATUS), artifact_type::is_pipeline)?;
        let mut status = match PipelineStatus::newest(
            statuses(&attached).filter(|status| status.pipeline_id == pipeline_id),
        ) {
            Some(newest) => newest.clone().next(progress, now),
            None => {
                if progress != Progress::InProgress {
                    self.client().warn(format_args!(
                        "the pipeline {} has not reported a start",
                        pipeline_id.escape_debug()
                    ));
                }
                let mut first =
                    PipelineStatus::start(pipeline_id, &self.compose_id, now).next(progress, now);
                first.revision = 1;
                first
            }
        };
        amend(&mut status);
        self.attach(
            &format!("status-v{}.json", status.revision),
            status.to_json().into(),
        )
    }

    /// Where the pipelines stand at `now`. A status that is not valid is left out, with a warning.
    pub fn pipelines(&self, now: Timestamp) -> Result<PipelineOverview, Error> {
        self.look(now, &mut BTreeSet::new())
    }

    /// Waits until the pipelines that count have ended, or the time is up; then the outcome is still `Unfinished`.
    ///
    /// `now` is the time at the start. `on_change` sees the first overview, and each that differs from the last.
    pub fn wait(
        &self,
        options: &WaitOptions,
        now: Timestamp,
        mut on_change: impl FnMut(&PipelineOverview),
    ) -> Result<PipelineOverview, Error> {
        let (start, mut warned, mut failures) = (Instant::now(), BTreeSet::new(), 0);
        let (mut pause, mut last) = (FIRST_PAUSE, self.look(now, &mut warned)?);
        on_change(&last);
        let time_left = || {
            options.timeout.map_or(Duration::MAX, |timeout| {
                timeout.saturating_sub(start.elapsed())
            })
        };
        while last.outcome == Outcome::Unfinished && !time_left().is_zero() {
            thread::sleep(pause.min(options.interval).min(time_left()));
            pause = pause.saturating_add(pause / 2);
            match self.look(now.checked_add(start.elapsed()).unwrap_or(now), &mut warned) {
                Ok(overview) => {
                    if overview != last {
                        on_change(&overview);
                    }
                    (last, failures) = (overview, 0);
                }
                Err(error) if failures + 1 == MOST_FAILED_LOOKS => return Err(error),
                Err(error) => {
                    self.client().warn(error);
                    failures += 1;
                }
            }
        }
        let invalid = self.invalid_reports();
        if last.outcome == Outcome::Complete
            && !options.skip_invalid_attachments
            && !invalid.as_slice().is_empty()
        {
            return Err(Error::InvalidAttachments(invalid));
        }
        Ok(last)
    }

    fn invalid_reports(&self) -> Problems {
        let fetched = self.fetched.lock().unwrap_or_else(PoisonError::into_inner);
        let reports = fetched
            .values()
            .filter(|attached| artifact_type::is_pipeline(&attached.artifact_type));
        reports
            .filter_map(|attached| attached.files.clone().err())
            .flatten()
            .collect()
    }

    fn look(
        &self,
        now: Timestamp,
        warned: &mut BTreeSet<String>,
    ) -> Result<PipelineOverview, Error> {
        let attached = self.list(None, artifact_type::is_pipeline)?;
        let overview = overview_of(&attached, now);
        let invalid = attached
            .iter()
            .filter_map(|attached| attached.files.as_ref().err())
            .map(|problems| format!("skipped {problems}"));
        for warning in invalid
            .chain(ambiguity_warnings(&overview))
            .filter(|warning| warned.insert(warning.clone()))
        {
            self.client().warn(warning);
        }
        Ok(overview)
    }
}

fn contents(attached: &[Attached]) -> impl Iterator<Item = &Attachment> {
    attached
        .iter()
        .flat_map(|attached| attached.files.iter().flatten())
        .map(|file| &file.content)
}

fn statuses(attached: &[Attached]) -> impl Iterator<Item = &PipelineStatus> {
    contents(attached).filter_map(|content| {
        if let Attachment::Status(status) = content {
            Some(&**status)
        } else {
            None
        }
    })
}

pub(crate) fn overview_of(attached: &[Attached], now: Timestamp) -> PipelineOverview {
    let manifests = contents(attached).filter_map(|content| {
        if let Attachment::Manifest(own) = content {
            Some(own.clone())
        } else {
            None
        }
    });
    PipelineOverview::new(
        &statuses(attached).cloned().collect::<Vec<_>>(),
        &manifests.collect::<Vec<_>>(),
        now,
    )
}

pub(crate) fn ambiguity_warnings(overview: &PipelineOverview) -> impl Iterator<Item = String> {
    overview.ambiguous.iter().map(|id| {
        format!(
            "the pipeline {} has two different statuses with one revision; the further one counts",
            id.escape_debug()
        )
    })
}
