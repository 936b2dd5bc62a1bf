//! Streams one response into a receiver, and watches whether that is still the best way.

use std::time::Duration;

use bytes::Bytes;
use tokio::{
    task::spawn_blocking,
    time::{Instant, timeout_at},
};

use super::{
    content::{Decoder, is_web_page},
    crawl::{CrawlWatch, Strictness},
    mirrors::Mirrors,
    output_file::MAX_WRITE_DELAY,
    receiver::Receiver,
};
use crate::{Error, http::Response, job::disk_work};

/// From this size on, a file is preallocated, and may be split into ranges.
const LARGE_FILE: u64 = 16 << 20;

/// How long a response runs before its speed is judged.
const TIME_BEFORE_SPLIT: Duration = Duration::from_millis(60);

/// One connection that is faster than this, in bytes a second, is best left alone.
const FAST_CONNECTION: f64 = 200e6;

/// How many bytes are handed to the disk at a time while a large file arrives.
const WRITEBACK_SIZE: u64 = 16 << 20;

/// This early, it costs little to give up a response that cannot be resumed.
const CHEAP_TO_START_OVER: Duration = Duration::from_secs(6);

/// What the download allows for this response.
pub(super) struct Rules {
    pub(super) may_decode: bool,
    pub(super) may_split: bool,
    pub(super) crawl_check: Option<Strictness>,
}

pub(super) enum BodyEnd {
    /// The receiver has all that the server has of the file.
    Whole,
    /// The response from `url` was complete, and held only a part of the rest.
    Part {
        url: String,
    },
    /// The response is still open, and the rest of the `size` bytes would come sooner in ranges.
    WorthSplitting {
        size: u64,
        response: Box<Response>,
    },
    Crawled,
}

pub(super) fn cut_short(url: String) -> Error {
    Error::Connection {
        url,
        cause: "the body was cut short".to_owned(),
    }
}

/// Reads a body that starts where `receiver` is. Its speed is compared with that of `mirrors`.
pub(super) async fn read_body(
    receiver: &mut Receiver<'_>,
    mut response: Response,
    rules: &Rules,
    mirrors: &Mirrors<'_>,
) -> Result<BodyEnd, Error> {
    let first_chunk = response.chunk().await?.unwrap_or_default();

    if receiver.size() == 0 {
        if receiver.expected.refuses_web_page && is_web_page(&response, &first_chunk) {
            let url = receiver
                .sender
                .take()
                .unwrap_or_else(|| receiver.source.to_string());
            return Err(Error::WebPage { url });
        }
        if rules.may_decode
            && let Some(decoder) = Decoder::for_body(&response, &first_chunk)?
        {
            return read_encoded(receiver, response, &first_chunk, decoder).await;
        }
    }

    let mut body = Body::begin(receiver, response, rules)?;
    body.receiver.accept(&first_chunk)?;

    while let Some(chunk) = body.next_chunk().await? {
        body.receiver.accept(&chunk)?;
        body.write_back();

        if rules.may_split
            && let Some(size) = body.size_worth_splitting()
        {
            return Ok(BodyEnd::WorthSplitting {
                size,
                response: Box::new(body.response),
            });
        }
        if body.is_crawling(mirrors) {
            body.response.abandon_connection();
            return Ok(BodyEnd::Crawled);
        }
    }
    body.end()
}

async fn read_encoded(
    receiver: &mut Receiver<'_>,
    mut response: Response,
    first_chunk: &[u8],
    mut decoder: Decoder,
) -> Result<BodyEnd, Error> {
    receiver.is_decoded = true;
    decoder.decode(first_chunk, receiver)?;
    while let Some(chunk) = response.chunk().await? {
        decoder.decode(&chunk, receiver)?;
    }
    decoder.finish(receiver)?;
    Ok(BodyEnd::Whole)
}

/// A body that is being read.
struct Body<'r, 'a> {
    receiver: &'r mut Receiver<'a>,
    response: Response,
    /// The size of the whole file, as the server states it.
    file_size: Option<u64>,
    first_byte: u64,
    started: Instant,
    flushed_at: Instant,
    /// How far the disk has been asked to write.
    written_back: u64,
    watch: Option<CrawlWatch>,
}

impl<'r, 'a> Body<'r, 'a> {
    /// Refuses a file of the wrong size before it is fetched, and makes room for a large one.
    fn begin(
        receiver: &'r mut Receiver<'a>,
        response: Response,
        rules: &Rules,
    ) -> Result<Self, Error> {
        let file_size = response.extent().and_then(|extent| extent.file_size);

        if let Some(size) = file_size {
            receiver
                .verifier
                .check_size(size)
                .map_err(|mismatch| receiver.blame(mismatch))?;
            receiver.meter.expect(size);
            if size >= LARGE_FILE
                && let Some(file) = receiver.file()
            {
                disk_work(Some(size), || file.preallocate(size))?;
            }
        }

        let watch = match rules.crawl_check {
            Some(strictness) => CrawlWatch::new(receiver.job(), &response, strictness),
            None => None,
        };
        let now = Instant::now();
        let first_byte = receiver.size();
        Ok(Self {
            receiver,
            response,
            file_size,
            first_byte,
            started: now,
            flushed_at: now,
            written_back: first_byte,
            watch,
        })
    }

    fn bytes_left(&self) -> Option<u64> {
        Some(self.file_size?.saturating_sub(self.receiver.size()))
    }

    /// Waits for the next piece, and writes what has been gathered if that takes long.
    async fn next_chunk(&mut self) -> Result<Option<Bytes>, Error> {
        if self.receiver.needs_flush() {
            let flush_due = self.flushed_at + MAX_WRITE_DELAY;
            if let Ok(chunk) = timeout_at(flush_due, self.response.chunk()).await {
                return chunk;
            }
            self.receiver.flush()?;
            self.flushed_at = Instant::now();
        }
        self.response.chunk().await
    }

    fn write_back(&mut self) {
        let range = self.written_back..self.receiver.size();
        if range.end - range.start >= WRITEBACK_SIZE
            && let Some(file) = self.receiver.file()
            && file.is_staged()
        {
            self.written_back = range.end;
            let file = file.clone();
            spawn_blocking(move || file.start_writeback(range));
        }
    }

    /// The file's size, if much of it is left and this connection is slow.
    fn size_worth_splitting(&self) -> Option<u64> {
        let bytes_left = self.bytes_left()?;
        let elapsed = self.started.elapsed();
        if bytes_left < LARGE_FILE || elapsed < TIME_BEFORE_SPLIT {
            return None;
        }

        let rate = (self.receiver.size() - self.first_byte) as f64 / elapsed.as_secs_f64();
        let takes_over_a_second = bytes_left as f64 > rate;
        if rate > FAST_CONNECTION || !takes_over_a_second {
            return None;
        }

        // Files that share a quick link are each slow, and ranges would only add work.
        let host = self.receiver.job().host(self.response.url());
        if host.current_rate() > FAST_CONNECTION {
            return None;
        }

        let refuses_ranges = self.response.header("accept-ranges") == Some("none");
        if refuses_ranges || self.receiver.file().is_none() {
            return None;
        }
        self.file_size
    }

    fn is_crawling(&mut self, mirrors: &Mirrors<'_>) -> bool {
        let bytes_left = self.bytes_left();
        let Some(watch) = &mut self.watch else {
            return false;
        };
        if !watch.is_crawling(&self.response, bytes_left, || mirrors.remotes()) {
            return false;
        }

        let sends_ranges =
            self.response.is_partial() || self.response.header("accept-ranges") == Some("bytes");
        let is_resumable = sends_ranges && self.receiver.expected.checksum.is_some();
        is_resumable || self.started.elapsed() < CHEAP_TO_START_OVER
    }

    fn end(self) -> Result<BodyEnd, Error> {
        let size = self.file_size.or(self.receiver.expected.size);
        if size.is_none_or(|size| self.receiver.size() >= size) {
            return Ok(BodyEnd::Whole);
        }

        let url = self.response.shown_url();
        if self.response.is_partial() {
            return Ok(BodyEnd::Part { url });
        }
        // If the protocol says that this is all, the file is too short, which the receiver reports.
        if self.response.is_framed() {
            Ok(BodyEnd::Whole)
        } else {
            Err(cut_short(url))
        }
    }
}
