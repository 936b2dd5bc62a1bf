//! Polls a compose until its pipelines have finished.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use openpgp_signing::Keyring;
use productmd_model::{Outcome, PipelineOverview, Problems, Timestamp};

use crate::{Error, PublishedCompose, artifact_type};

const FIRST_PAUSE: Duration = Duration::from_millis(500);
/// A wait of hours must outlast a registry's restart, but must not hide an outage for ever.
const MAX_FAILED_POLLS: u32 = 5;

/// How pipelines are waited for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WaitOptions {
    /// How long to wait at most. By default there is no limit.
    pub timeout: Option<Duration>,
    /// The longest pause between two polls. The default is 10 seconds.
    pub interval: Duration,
    /// Whether the wait can succeed although a status or declaration is not valid. Such a status
    /// may have reported a failure.
    pub skip_invalid_attachments: bool,
    /// If set, the wait is that of [`PublishedCompose::trusting`] these keys.
    pub keyring: Option<Keyring>,
}

impl Default for WaitOptions {
    fn default() -> Self {
        Self {
            timeout: None,
            interval: Duration::from_secs(10),
            skip_invalid_attachments: false,
            keyring: None,
        }
    }
}

impl WaitOptions {
    /// Sets how long to wait at most. `None` is no limit.
    #[must_use]
    pub fn with_timeout(mut self, timeout: impl Into<Option<Duration>>) -> Self {
        self.timeout = timeout.into();
        self
    }

    /// Sets the keys that must have signed the core, and each status that is to count.
    #[must_use]
    pub fn with_keyring(mut self, keyring: Keyring) -> Self {
        self.keyring = Some(keyring);
        self
    }

    /// Sets the longest pause between two polls.
    #[must_use]
    pub fn with_interval(mut self, interval: Duration) -> Self {
        self.interval = interval;
        self
    }

    /// Sets whether the wait can succeed although a status or declaration is not valid.
    #[must_use]
    pub fn with_skip_invalid_attachments(mut self, skip_invalid_attachments: bool) -> Self {
        self.skip_invalid_attachments = skip_invalid_attachments;
        self
    }
}

impl PublishedCompose {
    /// Waits until all expected pipelines have finished. If none were declared, it waits for those
    /// that have posted a status. When the time is up, the outcome is [`Outcome::Unfinished`].
    ///
    /// `now` is the time at the start. `on_change` sees the first overview, and each later one that
    /// differs from the one before.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Registry`] if the first poll fails or five in a row do, and at once if the job
    /// is cancelled. Gives [`Error::InvalidAttachments`] in place of success if a status or
    /// declaration is not valid, unless the options allow that. With a keyring, gives
    /// [`Error::Unsigned`] if the core is not signed.
    pub fn wait(
        &self,
        options: &WaitOptions,
        now: Timestamp,
        on_change: impl FnMut(&PipelineOverview),
    ) -> Result<PipelineOverview, Error> {
        match &options.keyring {
            Some(keyring) => self
                .trusting(keyring)?
                .poll_until_finished(options, now, on_change),
            None => self.poll_until_finished(options, now, on_change),
        }
    }

    fn poll_until_finished(
        &self,
        options: &WaitOptions,
        now: Timestamp,
        mut on_change: impl FnMut(&PipelineOverview),
    ) -> Result<PipelineOverview, Error> {
        let start = Instant::now();
        let time_left = || match options.timeout {
            Some(timeout) => timeout.saturating_sub(start.elapsed()),
            None => Duration::MAX,
        };

        let mut warned = BTreeSet::new();
        let mut latest = self.poll(now, &mut warned)?;
        on_change(&latest);

        let mut pause = FIRST_PAUSE;
        let mut failed_polls = 0;
        while latest.outcome == Outcome::Unfinished && !time_left().is_zero() {
            self.client()
                .sleep(pause.min(options.interval).min(time_left()))?;
            // Short pipelines are noticed quickly, and long ones cost the registry little.
            pause = pause.saturating_add(pause / 2);

            // The caller's clock is moved on, so that a pipeline can run out of time meanwhile.
            let poll_time = now.checked_add(start.elapsed()).unwrap_or(now);
            match self.poll(poll_time, &mut warned) {
                Ok(overview) => {
                    if overview != latest {
                        on_change(&overview);
                    }
                    latest = overview;
                    failed_polls = 0;
                }
                Err(error) if error.is_interrupted() => return Err(error),
                Err(error) => {
                    // A refusal may arrive at the same moment as the cancellation.
                    self.client().check_cancelled()?;
                    failed_polls += 1;
                    if failed_polls == MAX_FAILED_POLLS {
                        return Err(error);
                    }
                    self.client().warn(error);
                }
            }
        }

        if latest.outcome == Outcome::Complete && !options.skip_invalid_attachments {
            self.check_statuses_are_valid()?;
        }
        Ok(latest)
    }

    fn check_statuses_are_valid(&self) -> Result<(), Error> {
        let mut invalid = Vec::new();
        // The cache may hold a status that has been detached since.
        for attached in self.list(artifact_type::is_pipeline)? {
            if artifact_type::is_pipeline(&attached.artifact_type)
                && let Err(problems) = &attached.files
            {
                invalid.extend_from_slice(problems.as_slice());
            }
        }

        if invalid.is_empty() {
            return Ok(());
        }
        Err(Error::InvalidAttachments(Problems::from_iter(invalid)))
    }
}
