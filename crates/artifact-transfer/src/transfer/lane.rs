//! One connection of a split download: it claims a range, asks for it and writes it.

use http::{HeaderValue, header};
use tokio::time::{Instant, timeout};

use super::{
    body::cut_short,
    claims::ClaimId,
    crawl::{CrawlWatch, Strictness},
    mirrors::{Remote, first_free},
    output_file::{GatheringWriter, MAX_WRITE_DELAY},
    split_file::SplitFile,
};
use crate::{
    Error,
    http::{Response, SendOptions, exchange},
    job::Job,
    net::{Permit, Priority, Sharing},
};

/// How a lane ended. Whatever it did not write is free for other lanes again.
pub(super) enum LaneEnd {
    /// It got some bytes, if perhaps not all: servers may send less than was asked for.
    Delivered,
    /// It had nothing to do, or has run into bytes that another lane has.
    MetOtherLane,
    Crawled,
    /// The server sent something else than the range, such as the whole file.
    Unsuitable(Remote),
    /// It got no byte, or could not write.
    Failed(Remote, Error),
}

/// The response that the download began with, and that is still being sent.
pub(super) struct OpenResponse {
    pub(super) remote: Remote,
    pub(super) response: Response,
}

pub(super) struct Lane<'a> {
    pub(super) job: &'a Job,
    pub(super) split: &'a SplitFile,
    pub(super) remotes: Vec<Remote>,
    pub(super) may_drop_crawler: bool,
}

impl Lane<'_> {
    /// Goes on reading a response that has got as far as `claim`, which starts at `start`.
    pub(super) async fn take_over(self, open: OpenResponse, claim: ClaimId, start: u64) -> LaneEnd {
        let end = self.receive(open, claim, start).await;
        self.split.claims().release(claim);
        end
    }

    /// Fetches one range from the first server that has room.
    pub(super) async fn fetch_range(self) -> LaneEnd {
        // The claim comes second, so that no range waits in a queue while others could fetch it.
        let (remote, permit) = first_free(&self.remotes, Priority::Urgent).await;
        let Some((claim, range)) = self.split.claims().claim(Instant::now()) else {
            return LaneEnd::MetOtherLane;
        };

        let end = match self.request(&remote, permit, range.start, range.end).await {
            Ok(response) if self.is_range_of_file(&response, range.start) => {
                self.receive(OpenResponse { remote, response }, claim, range.start)
                    .await
            }
            Ok(_) => LaneEnd::Unsuitable(remote),
            Err(error) => LaneEnd::Failed(remote, error),
        };
        self.split.claims().release(claim);
        end
    }

    async fn request(
        &self,
        remote: &Remote,
        permit: Option<Permit>,
        start: u64,
        end: u64,
    ) -> Result<Response, Error> {
        let mut options = SendOptions {
            allows_plain_http: true,
            priority: Priority::Urgent,
            sharing: Sharing::Exclusive,
            ..SendOptions::default()
        };
        options.headers.insert(
            header::ACCEPT_ENCODING,
            HeaderValue::from_static("identity"),
        );
        if let Ok(range) = format!("bytes={start}-{}", end - 1).parse() {
            options.headers.insert(header::RANGE, range);
        }

        let response = exchange(self.job, &remote.request, &options, permit).await?;
        response.require_content().await
    }

    /// A stale mirror most often gives itself away by the size of its file.
    fn is_range_of_file(&self, response: &Response, start: u64) -> bool {
        response.extent().is_some_and(|extent| {
            extent.first_byte == start
                && extent.file_size.is_none_or(|size| size == self.split.size)
        })
    }

    async fn receive(&self, open: OpenResponse, claim: ClaimId, start: u64) -> LaneEnd {
        let OpenResponse { remote, response } = open;
        let url = response.shown_url();
        let mut writer = GatheringWriter::starting_at(start);

        let copied = self.copy(response, claim, &mut writer).await;
        if let Err(error) = writer.flush(&self.split.file) {
            return LaneEnd::Failed(remote, error);
        }
        let written = start..writer.written_up_to();
        self.split.claims().note_written(written.clone());

        match copied {
            Err(error) if error.is_local() || written.is_empty() => LaneEnd::Failed(remote, error),
            Ok(LaneEnd::Delivered) if written.is_empty() => LaneEnd::Failed(remote, cut_short(url)),
            Ok(end) => end,
            Err(error) => {
                tracing::info!(%error, "a range was cut short");
                LaneEnd::Delivered
            }
        }
    }

    /// Writes the body until it ends, or runs into bytes that another lane has.
    async fn copy(
        &self,
        mut response: Response,
        claim: ClaimId,
        writer: &mut GatheringWriter,
    ) -> Result<LaneEnd, Error> {
        let start = writer.written_up_to();
        let mut watch = None;
        if self.may_drop_crawler {
            watch = CrawlWatch::new(self.job, &response, Strictness::STRICT);
        }

        loop {
            let Ok(next) = timeout(MAX_WRITE_DELAY, response.chunk()).await else {
                // If the connection stays silent, another lane takes over from where this one wrote.
                writer.flush(&self.split.file)?;
                self.split
                    .claims()
                    .note_written(start..writer.written_up_to());
                continue;
            };
            let Some(chunk) = next? else {
                return Ok(LaneEnd::Delivered);
            };

            let accepted =
                self.split
                    .claims()
                    .accept(claim, chunk.len() as u64, Instant::now()) as usize;
            let bytes_left = Some(self.split.claims().bytes_left(claim));
            writer.write(&self.split.file, &chunk[..accepted], bytes_left)?;
            self.split
                .claims()
                .note_written(start..writer.written_up_to());

            if accepted < chunk.len() {
                return Ok(LaneEnd::MetOtherLane);
            }
            if let Some(watch) = &mut watch
                && watch.is_crawling(&response, bytes_left, || self.remotes.clone())
            {
                response.abandon_connection();
                return Ok(LaneEnd::Crawled);
            }
        }
    }
}
