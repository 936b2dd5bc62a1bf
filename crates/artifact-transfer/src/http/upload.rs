//! Streams the body of a request.

use std::{
    fs::File,
    io,
    os::unix::fs::FileExt,
    sync::{Arc, Mutex, atomic::Ordering},
    time::Duration,
};

use bytes::Bytes;
use futures_util::stream;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::Frame;
use tokio::time::Instant;

use crate::{
    Error, Event, Observer,
    local_file::open_regular,
    net::RequestBody,
    parallel::lock,
    request::{Body, Content},
};

const PIECE_SIZE: u64 = 256 << 10;

/// A registry reads an upload once more before it answers. It is allowed to be this slow at that,
/// in bytes a second.
const MIN_COMMIT_RATE: u64 = 10 << 20;

/// One try at sending a body.
pub(super) struct Upload<'a> {
    body: &'a Body,
    /// The earliest moment from which the server can be blamed for silence.
    answer_due: Arc<Mutex<Instant>>,
}

impl<'a> Upload<'a> {
    pub(super) fn new(body: &'a Body) -> Self {
        Self {
            body,
            answer_due: Arc::new(Mutex::new(Instant::now())),
        }
    }

    pub(super) fn answer_due(&self) -> Instant {
        *lock(&self.answer_due)
    }

    pub(super) fn start(&self, observer: Option<Arc<dyn Observer>>) -> Result<RequestBody, Error> {
        let unreadable = |cause| Error::Read {
            name: self.body.name.clone(),
            cause,
        };

        match &self.body.content {
            Content::Bytes(bytes) => Ok(Full::new(bytes.clone())
                .map_err(|never| match never {})
                .boxed_unsync()),
            Content::File { file, offset } => Ok(self.stream_file(file.clone(), *offset, observer)),
            Content::Path(path) => {
                let opened = open_regular(path).map_err(unreadable)?;
                Ok(self.stream_file(Arc::new(opened.file), 0, observer))
            }
            Content::Remote => Err(unreadable(io::Error::other(
                "only a file on disk or bytes in memory can be uploaded",
            ))),
        }
    }

    /// Each piece is read when the connection asks for it, so reading stands for progress.
    fn stream_file(
        &self,
        file: Arc<File>,
        offset: u64,
        observer: Option<Arc<dyn Observer>>,
    ) -> RequestBody {
        let length = self.body.length;
        let reported = self.body.reported.clone();
        let answer_due = self.answer_due.clone();

        let read_piece = move |start: u64| -> io::Result<Frame<Bytes>> {
            let end = length.min(start + PIECE_SIZE);
            let mut piece = vec![0; (end - start) as usize];
            file.read_exact_at(&mut piece, offset + start)?;

            let commit_seconds = if end == length {
                length / MIN_COMMIT_RATE
            } else {
                0
            };
            *lock(&answer_due) = Instant::now() + Duration::from_secs(commit_seconds);

            let reported_before = reported.fetch_max(end, Ordering::Relaxed);
            if let Some(observer) = &observer {
                observer.notify(Event::Advanced(end.saturating_sub(reported_before)));
            }
            Ok(Frame::data(piece.into()))
        };

        let pieces = (0..length).step_by(PIECE_SIZE as usize).map(read_piece);
        StreamBody::new(stream::iter(pieces)).boxed_unsync()
    }
}
