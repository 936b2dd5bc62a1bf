//! Streams the body of a request.

use std::{
    fs::File,
    io,
    os::unix::fs::FileExt,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use bytes::Bytes;
use futures_util::stream;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::Frame;
use tokio::time::Instant;

use super::response::Response;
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

    pub(super) fn answer_due(&self) -> &Mutex<Instant> {
        &self.answer_due
    }

    /// `relayed` is the open download, if the body is relayed.
    pub(super) fn start(
        &self,
        relayed: Option<Response>,
        observer: Option<Arc<dyn Observer>>,
    ) -> Result<RequestBody, Error> {
        let unreadable = |cause| Error::Read {
            name: self.body.name.clone(),
            cause,
        };
        let progress = Progress {
            length: self.body.length,
            reported: self.body.reported.clone(),
            answer_due: self.answer_due.clone(),
            observer,
        };

        if let Some(download) = relayed {
            return Ok(stream_download(download, progress));
        }
        match &self.body.content {
            Content::Bytes(bytes) => Ok(Full::new(bytes.clone())
                .map_err(|never| match never {})
                .boxed_unsync()),
            Content::File { file, offset } => Ok(stream_file(file.clone(), *offset, progress)),
            Content::Path(path) => {
                let opened = open_regular(path).map_err(unreadable)?;
                Ok(stream_file(Arc::new(opened.file), 0, progress))
            }
            Content::Relayed(_) | Content::Remote => Err(unreadable(io::Error::other(
                "only a file on disk or bytes in memory can be uploaded",
            ))),
        }
    }
}

/// Each piece is read when the connection asks for it, so reading stands for progress.
struct Progress {
    length: u64,
    reported: Arc<AtomicU64>,
    answer_due: Arc<Mutex<Instant>>,
    observer: Option<Arc<dyn Observer>>,
}

impl Progress {
    fn reach(&self, position: u64) {
        let commit_seconds = if position == self.length {
            self.length / MIN_COMMIT_RATE
        } else {
            0
        };
        *lock(&self.answer_due) = Instant::now() + Duration::from_secs(commit_seconds);

        let reported_before = self.reported.fetch_max(position, Ordering::Relaxed);
        if let Some(observer) = &self.observer {
            observer.notify(Event::Advanced(position.saturating_sub(reported_before)));
        }
    }
}

fn stream_file(file: Arc<File>, offset: u64, progress: Progress) -> RequestBody {
    let length = progress.length;
    let read_piece = move |start: u64| -> io::Result<Frame<Bytes>> {
        let end = length.min(start + PIECE_SIZE);
        let mut piece = vec![0; (end - start) as usize];
        file.read_exact_at(&mut piece, offset + start)?;

        progress.reach(end);
        Ok(Frame::data(piece.into()))
    };

    let pieces = (0..length).step_by(PIECE_SIZE as usize).map(read_piece);
    StreamBody::new(stream::iter(pieces)).boxed_unsync()
}

/// A download whose bytes are passed on.
struct Relay {
    download: Response,
    position: u64,
    progress: Progress,
}

impl Relay {
    async fn next_piece(mut self) -> io::Result<Option<(Frame<Bytes>, Self)>> {
        let Some(piece) = self.download.chunk().await.map_err(io::Error::other)? else {
            return Ok(None);
        };
        self.position += piece.len() as u64;
        self.progress.reach(self.position);

        // Nobody asks for a piece after the last, and only a body that has ended keeps its connection.
        if self.position == self.progress.length {
            let _ = self.download.chunk().await;
        }
        Ok(Some((Frame::data(piece), self)))
    }
}

fn stream_download(download: Response, progress: Progress) -> RequestBody {
    let relay = Relay {
        download,
        position: 0,
        progress,
    };
    StreamBody::new(stream::try_unfold(relay, Relay::next_piece)).boxed_unsync()
}
