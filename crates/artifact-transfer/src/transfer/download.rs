//! Downloads one file: try after try, each going on where the last one stopped.
//!
//! Only a file with a checksum is ever pieced together, whether from an earlier run, several tries,
//! several ranges or several mirrors. If such a file turns out wrong, nobody can tell which piece
//! was. It is then fetched once more in one piece from one server, which can be blamed.

use std::{sync::Arc, time::Duration};

use http::{HeaderValue, Method, header};

use super::{
    body::{BodyEnd, Rules, cut_short, read_body},
    crawl::Strictness,
    lane::OpenResponse,
    local::{read_local, usable_sources},
    mirrors::{FailedTry, Mirrors, Pick, Remote},
    receiver::Receiver,
    resume::{Resumed, resume},
    split::fetch_in_ranges,
    split_file::SplitFile,
};
use crate::{
    Error, Measured, Source,
    http::{Response, SendOptions, exchange},
    job::{Job, disk_work},
    net::{Permit, Priority},
    source_state::Validator,
};

/// How long a mirror gets to connect and to answer, while others could have the file.
const PATIENCE_WITH_A_CHOICE: Duration = Duration::from_secs(3);

/// After this many new connections that crawled too, the line itself is slow.
const MAX_CRAWLS: u32 = 2;

/// Feeds `receiver` from its source, on the client's runtime.
pub(crate) async fn download(receiver: &mut Receiver<'_>) -> Result<Measured, Error> {
    let job = receiver.job();
    let result = job
        .unless_stopped(async { Download::new(receiver).run().await })
        .await;

    // What has arrived is kept for the next run.
    if result.as_ref().is_err_and(|error| !error.is_mismatch()) {
        let _ = receiver.flush();
    }
    result
}

/// How a try ended, other than by an error.
enum Progress {
    Done(Measured),
    /// The next try can start at once, and this one does not count as a failure.
    GoOn,
}

struct Download<'a, 'r> {
    job: &'a Job,
    receiver: &'r mut Receiver<'a>,
    mirrors: Mirrors<'a>,
    /// Set while the file is being filled in ranges. The receiver is idle then.
    split: Option<Arc<SplitFile>>,
    may_split: bool,
    history: History,
}

/// What the tries so far mean for the next.
#[derive(Default)]
struct History {
    tries: u32,
    /// The most bytes that the file has had.
    furthest: u64,
    last_mirror: Option<usize>,
    /// Whether the bytes so far are from more than one place, or from an earlier run.
    is_pieced: bool,
    has_been_wrong: bool,
    was_refused: bool,
    was_redirected: bool,
    crawls: u32,
}

impl<'a, 'r> Download<'a, 'r> {
    fn new(receiver: &'r mut Receiver<'a>) -> Self {
        let job = receiver.job();
        let has_checksum = receiver.expected.checksum.is_some();
        let sources = usable_sources(receiver.source, receiver.expected);

        Self {
            job,
            mirrors: Mirrors::new(job, sources, has_checksum),
            split: None,
            may_split: has_checksum && job.options().limit_rate.is_none(),
            history: History::default(),
            receiver,
        }
    }

    fn has_checksum(&self) -> bool {
        self.receiver.expected.checksum.is_some()
    }

    fn bytes_done(&self) -> u64 {
        match &self.split {
            Some(split) => split.claims().bytes_done(),
            None => self.receiver.size(),
        }
    }

    async fn run(mut self) -> Result<Measured, Error> {
        if let Some(measured) = self.resume_earlier_run()? {
            return Ok(measured);
        }

        loop {
            let pick = self.mirrors.pick(self.priority()).await?;
            self.history.was_redirected = false;

            let (index, outcome) = match pick {
                Pick::Local { index, source } => (index, self.try_local(index, &source)),
                Pick::Remote { remote, permit } => {
                    (remote.index, self.try_remote(&remote, permit).await)
                }
            };
            self.history.tries += 1;

            match outcome {
                Ok(Progress::Done(measured)) => {
                    self.mirrors.note_success(index);
                    return Ok(measured);
                }
                Ok(Progress::GoOn) => {}
                Err(error) if error.is_local() || error.is_not_modified() => return Err(error),
                Err(error) => self.recover(index, error)?,
            }
        }
    }

    fn priority(&self) -> Priority {
        if self.history.tries == 0 {
            Priority::Normal
        } else {
            Priority::Urgent
        }
    }

    /// Takes up what an earlier run has left. Returns the result if that is the whole file.
    fn resume_earlier_run(&mut self) -> Result<Option<Measured>, Error> {
        match resume(self.receiver)? {
            Resumed::Nothing => return Ok(None),
            Resumed::Whole(measured) => return Ok(Some(measured)),
            Resumed::Start => {}
            Resumed::Ranges(split) => self.split = Some(split),
        }

        let bytes = self.bytes_done();
        tracing::info!(source = %self.receiver.source, bytes, "resuming");
        self.receiver.meter.resume_at(bytes);
        self.history.furthest = bytes;
        self.history.is_pieced = bytes > 0;
        Ok(None)
    }

    fn restart(&mut self) -> Result<(), Error> {
        if let Some(split) = self.split.take() {
            split.hand_back(self.receiver)?;
        }
        self.history.is_pieced = false;
        self.receiver.restart()
    }

    /// Prepares for the next try after one at the mirror `index` has failed.
    fn recover(&mut self, index: usize, error: Error) -> Result<(), Error> {
        if error.is_mismatch() {
            let is_to_blame = !self.history.is_pieced;
            self.history.has_been_wrong = true;
            self.may_split = false;
            self.restart()?;
            if !is_to_blame {
                tracing::info!(%error, "a file of several pieces is wrong; fetching it in one piece");
                return Ok(());
            }
        }

        self.history.was_refused |= error.is_overload();
        let failed = FailedTry {
            made_progress: self.note_progress(),
            was_redirected: self.history.was_redirected,
            error,
        };
        self.receiver.flush()?;
        self.mirrors.note_failure(index, failed);
        Ok(())
    }

    /// Whether the file has more bytes than it has ever had.
    fn note_progress(&mut self) -> bool {
        let bytes_done = self.bytes_done();
        let made_progress = bytes_done > self.history.furthest;
        self.history.furthest = self.history.furthest.max(bytes_done);
        made_progress
    }

    fn try_local(&mut self, index: usize, source: &Source) -> Result<Progress, Error> {
        // A mirror on disk that lacks the file must not cost the ranges that have arrived.
        let is_missing = source.as_path().is_some_and(|path| !path.exists());
        if !is_missing {
            self.restart()?;
        }

        self.receiver.sender = if index > 0 {
            Some(source.to_string())
        } else {
            None
        };
        let size = self.receiver.expected.size;
        disk_work(size, || read_local(source, self.receiver)).map(Progress::Done)
    }

    async fn try_remote(
        &mut self,
        remote: &Remote,
        permit: Option<Permit>,
    ) -> Result<Progress, Error> {
        let bytes_done = self.bytes_done();
        self.receiver.meter.reach(bytes_done);
        if self.split.is_some() {
            drop(permit);
            return self.fetch_ranges(None).await;
        }

        self.keep_only_resumable_bytes(remote)?;
        let offset = self.receiver.size();
        let response = match self.request_from(offset, remote, permit).await {
            Ok(response) => response,
            // The server's file is shorter than what is here.
            Err(Error::Status { status: 416, .. }) if offset > 0 => {
                self.restart()?;
                return Ok(Progress::GoOn);
            }
            Err(error) => {
                self.history.was_redirected = remote.is_failure_behind_redirect(&error);
                return Err(error);
            }
        };
        self.note_sender(remote, &response);
        self.note_freshness(&response);

        // A server may ignore the range, and a broken one may send another.
        let first_byte = response.extent().map(|extent| extent.first_byte);
        if first_byte != Some(offset) {
            self.restart()?;
        }
        if first_byte == Some(self.receiver.size()) {
            return self.receive(remote, response).await;
        }
        if offset > 0 {
            return Ok(Progress::GoOn);
        }
        let cause = "the server sent a part of the file that was not asked for".to_owned();
        Err(Error::Protocol {
            url: response.shown_url(),
            cause,
        })
    }

    fn keep_only_resumable_bytes(&mut self, remote: &Remote) -> Result<(), Error> {
        let is_other_mirror = self
            .history
            .last_mirror
            .is_some_and(|last| last != remote.index);
        self.history.last_mirror = Some(remote.index);
        if self.receiver.size() == 0 {
            return Ok(());
        }

        let must_be_from_one_mirror = self.history.has_been_wrong;
        if !self.has_checksum()
            || self.receiver.is_decoded
            || (is_other_mirror && must_be_from_one_mirror)
        {
            return self.restart();
        }
        self.history.is_pieced |= is_other_mirror;
        Ok(())
    }

    async fn request_from(
        &self,
        offset: u64,
        remote: &Remote,
        permit: Option<Permit>,
    ) -> Result<Response, Error> {
        let mut options = SendOptions {
            allows_plain_http: self.has_checksum(),
            priority: self.priority(),
            was_refused_before: self.history.was_refused,
            ..SendOptions::default()
        };
        if self.mirrors.has_choice() && self.history.tries == 0 {
            options.patience = Some(PATIENCE_WITH_A_CHOICE.min(self.job.patience()));
        }

        let headers = &mut options.headers;
        headers.insert(
            header::ACCEPT_ENCODING,
            HeaderValue::from_static("identity"),
        );
        if offset > 0
            && let Ok(range) = format!("bytes={offset}-").parse()
        {
            headers.insert(header::RANGE, range);
        }

        if let Some(condition) = &self.receiver.freshness.condition {
            condition.add_condition(headers);
        }

        // As apt does: a caching proxy has to ask the server whether its index is still current.
        // A copy that was wrong may be damaged in the cache itself, and is not to be used at all.
        if self.history.has_been_wrong {
            headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        } else if self.receiver.expected.may_change() {
            headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("max-age=0"));
        }

        let response = exchange(self.job, &remote.request, &options, permit).await?;
        response.require_content().await
    }

    fn note_sender(&mut self, remote: &Remote, response: &Response) {
        self.history.was_redirected = remote.has_redirected_to(response.url());
        let is_from_elsewhere = self.history.was_redirected || remote.index > 0;
        self.receiver.sender = if is_from_elsewhere {
            Some(response.shown_url())
        } else {
            None
        };
    }

    fn note_freshness(&mut self, response: &Response) {
        let last_modified = response.header("last-modified");
        let freshness = &mut self.receiver.freshness;
        freshness.modified = last_modified.and_then(|date| httpdate::parse_http_date(date).ok());
        if self.receiver.expected.may_change() {
            freshness.validator = Validator::of_response(response);
        }
    }

    /// Reads a body that starts where the receiver is.
    async fn receive(&mut self, remote: &Remote, response: Response) -> Result<Progress, Error> {
        let strictness = if self.mirrors.has_choice() {
            Strictness::STRICT
        } else {
            Strictness::LENIENT
        };
        let rules = Rules {
            // A checksum is of the bytes as they are stored, which are most often the ones sent.
            may_decode: !self.has_checksum() || self.history.has_been_wrong,
            may_split: self.may_split && remote.request.method == Method::GET,
            crawl_check: if self.history.crawls < MAX_CRAWLS {
                Some(strictness)
            } else {
                None
            },
        };

        match read_body(self.receiver, response, &rules, &self.mirrors).await? {
            BodyEnd::Whole => self.receiver.finish().map(Progress::Done),
            // A server may send less than was asked for (RFC 9110, section 15.3.7).
            BodyEnd::Part { .. } if self.has_checksum() && self.note_progress() => {
                Ok(Progress::GoOn)
            }
            BodyEnd::Part { url } => Err(cut_short(url)),
            BodyEnd::WorthSplitting { size, response } => {
                self.split(
                    size,
                    OpenResponse {
                        remote: remote.clone(),
                        response: *response,
                    },
                )
                .await
            }
            BodyEnd::Crawled => {
                self.history.crawls += 1;
                self.mirrors.note_crawl(remote.index);
                Ok(Progress::GoOn)
            }
        }
    }

    async fn split(&mut self, size: u64, open: OpenResponse) -> Result<Progress, Error> {
        tracing::info!(source = %self.receiver.source, size, "splitting the file into ranges");
        if let Some(file) = self.receiver.file().cloned() {
            self.split = Some(Arc::new(SplitFile::begin(file, size, self.receiver)?));
        }
        self.fetch_ranges(Some(open)).await
    }

    async fn fetch_ranges(
        &mut self,
        first_response: Option<OpenResponse>,
    ) -> Result<Progress, Error> {
        let Some(split) = self.split.clone() else {
            return Ok(Progress::GoOn);
        };
        self.history.is_pieced = true;
        self.receiver.meter.expect(split.size);

        // Boxed, so that small files do not carry the room for it.
        let remotes = self.mirrors.remotes();
        Box::pin(fetch_in_ranges(
            &split,
            remotes,
            first_response,
            &mut self.receiver.meter,
        ))
        .await?;

        self.split = None;
        self.may_split = false;
        split.hand_back(self.receiver)?;
        if self.receiver.size() < split.size {
            return Ok(Progress::GoOn);
        }
        self.receiver.finish().map(Progress::Done)
    }
}
