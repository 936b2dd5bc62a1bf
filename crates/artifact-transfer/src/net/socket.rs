//! A TCP stream that notes when it last heard from its peer, and keeps to the rate limit.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
    time::{Instant, Sleep, sleep_until},
};

use super::rate_limit::RateLimit;

/// What a connection has received.
///
/// Stalls are judged by this and not by one response: with HTTP/2 a response may rightly wait a
/// long time for its turn on a busy connection.
pub(crate) struct Activity {
    created: Instant,
    /// Counted from `created`.
    last_heard_millis: AtomicU64,
    received: AtomicU64,
}

impl Activity {
    pub(super) fn new() -> Self {
        Self {
            created: Instant::now(),
            last_heard_millis: AtomicU64::new(0),
            received: AtomicU64::new(0),
        }
    }

    /// When the peer last sent something. A pause for the rate limit is no silence of the peer's,
    /// so during one this lies in the future.
    pub(crate) fn last_heard(&self) -> Instant {
        self.created + Duration::from_millis(self.last_heard_millis.load(Ordering::Relaxed))
    }

    pub(crate) fn received(&self) -> u64 {
        self.received.load(Ordering::Relaxed)
    }

    fn note_alive(&self, until: Instant) {
        let millis = until.duration_since(self.created).as_millis() as u64;
        self.last_heard_millis.fetch_max(millis, Ordering::Relaxed);
    }
}

/// The limits on the two directions.
#[derive(Clone)]
pub(super) struct RateLimits {
    pub(super) reading: Arc<RateLimit>,
    pub(super) writing: Arc<RateLimit>,
}

/// One direction of one socket under a rate limit.
struct Throttle {
    limit: Arc<RateLimit>,
    pause: Pin<Box<Sleep>>,
}

impl Throttle {
    fn new(limit: &Arc<RateLimit>) -> Self {
        Self {
            limit: limit.clone(),
            pause: Box::pin(sleep_until(Instant::now())),
        }
    }

    /// Waits out the pause, and returns how many bytes may then be moved.
    fn poll_allowance(&mut self, context: &mut Context<'_>) -> Poll<usize> {
        if self.pause.deadline() > Instant::now() {
            ready!(self.pause.as_mut().poll(context));
        }
        Poll::Ready(self.limit.piece_size())
    }

    /// Starts the pause that pays for `bytes`, and returns its end.
    fn charge(&mut self, bytes: usize) -> Instant {
        let end = self.limit.charge(bytes);
        self.pause.as_mut().reset(end);
        end
    }
}

pub(super) struct Socket {
    stream: TcpStream,
    activity: Arc<Activity>,
    read_throttle: Option<Throttle>,
    write_throttle: Option<Throttle>,
}

impl Socket {
    pub(super) fn new(
        stream: TcpStream,
        activity: Arc<Activity>,
        limits: Option<&RateLimits>,
    ) -> Self {
        activity.note_alive(Instant::now());
        Self {
            stream,
            activity,
            read_throttle: limits.map(|limits| Throttle::new(&limits.reading)),
            write_throttle: limits.map(|limits| Throttle::new(&limits.writing)),
        }
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let socket = self.get_mut();
        let stream = Pin::new(&mut socket.stream);
        let filled_before = buffer.filled().len();

        if let Some(throttle) = &mut socket.read_throttle {
            let allowance = ready!(throttle.poll_allowance(context)).min(buffer.remaining());
            let mut piece = ReadBuf::new(buffer.initialize_unfilled_to(allowance));
            ready!(stream.poll_read(context, &mut piece))?;

            let count = piece.filled().len();
            buffer.advance(count);
            socket.activity.note_alive(throttle.charge(count));
        } else {
            ready!(stream.poll_read(context, buffer))?;
        }

        let count = buffer.filled().len() - filled_before;
        socket
            .activity
            .received
            .fetch_add(count as u64, Ordering::Relaxed);
        socket.activity.note_alive(Instant::now());
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let socket = self.get_mut();
        let stream = Pin::new(&mut socket.stream);
        let Some(throttle) = &mut socket.write_throttle else {
            return stream.poll_write(context, bytes);
        };

        let allowance = ready!(throttle.poll_allowance(context)).min(bytes.len());
        let count = ready!(stream.poll_write(context, &bytes[..allowance]))?;
        socket.activity.note_alive(throttle.charge(count));
        Poll::Ready(Ok(count))
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.write_throttle.is_none() {
            return Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        }
        match slices.iter().find(|slice| !slice.is_empty()) {
            Some(first) => self.poll_write(context, first),
            None => Poll::Ready(Ok(0)),
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
