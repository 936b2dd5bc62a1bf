//! The open connections to one server.
//!
//! An HTTP/1.1 connection serves one request and then goes back to the idle ones. An HTTP/2
//! connection is shared. A few more are opened as the first gets busy, since servers and long paths
//! often cap each connection, and any further one only when all are full.

use std::{
    net::SocketAddr,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    time::Duration,
};

use hyper::{
    body::Incoming,
    client::conn::{http1, http2},
};
use tokio::{
    sync::{MutexGuard, OwnedSemaphorePermit, Semaphore},
    time::{Instant, timeout},
};

use super::{
    connect::{Connection, RequestBody, Route, Sender, Sharing},
    failure::Failure,
    socket::Activity,
    tls::ServiceTls,
};
use crate::parallel::lock;

/// RFC 9113 asks servers to allow at least this many streams.
const MAX_STREAMS: usize = 100;

/// Up to this many HTTP/2 connections are opened once each has this many streams.
const SPREAD_CONNECTIONS: usize = 4;
const SPREAD_STREAMS: usize = 8;

/// Firewalls forget quiet connections without a word, and a request on one would have to time out.
const MAX_IDLE_TIME: Duration = Duration::from_secs(45);

/// A connection that has delivered a whole response is ready again within microseconds.
const MAX_WAIT_FOR_IDLE: Duration = Duration::from_secs(1);

/// When and why the last try at a further HTTP/2 connection failed, if it did.
type LastFailure = Option<(Instant, Failure)>;

pub(crate) struct Pool {
    pub(super) route: Route,
    state: Mutex<State>,
    /// Held while a further HTTP/2 connection is made, so that a crowd of requests makes only one.
    /// It keeps the last failure for those that were waiting.
    opening: tokio::sync::Mutex<LastFailure>,
    idle_slots: Arc<Semaphore>,
}

#[derive(Default)]
struct State {
    idle: Vec<IdleConnection>,
    shared: Vec<Arc<SharedConnection>>,
    /// Whether the server chose HTTP/2 when it last had the choice.
    is_multiplexing: bool,
}

struct IdleConnection {
    sender: http1::SendRequest<RequestBody>,
    activity: Arc<Activity>,
    address: Option<SocketAddr>,
    _slot: OwnedSemaphorePermit,
}

struct SharedConnection {
    sender: http2::SendRequest<RequestBody>,
    activity: Arc<Activity>,
    address: Option<SocketAddr>,
    streams: AtomicUsize,
    /// Whether it gets no more requests. It closes when those that it has are done.
    is_retired: AtomicBool,
}

impl SharedConnection {
    fn is_usable(&self) -> bool {
        let is_forgotten = self.activity.last_heard().elapsed() > MAX_IDLE_TIME;
        !self.is_retired.load(Ordering::Relaxed) && !self.sender.is_closed() && !is_forgotten
    }

    fn streams(&self) -> usize {
        self.streams.load(Ordering::Relaxed)
    }
}

impl Pool {
    pub(super) fn new(route: Route, idle_slots: Arc<Semaphore>) -> Self {
        Self {
            route,
            state: Mutex::default(),
            opening: tokio::sync::Mutex::default(),
            idle_slots,
        }
    }

    /// An empty pool for the same server, whose connections are made with `tls`.
    pub(super) fn with_tls(&self, tls: Arc<ServiceTls>) -> Self {
        Self::new(self.route.with_tls(tls), self.idle_slots.clone())
    }

    pub(super) fn is_multiplexing(&self) -> bool {
        lock(&self.state).is_multiplexing
    }

    /// An open connection with room for a request, or else a new one.
    pub(crate) async fn lease(
        self: &Arc<Self>,
        sharing: Sharing,
        patience: Duration,
    ) -> Result<Lease, Failure> {
        if sharing == Sharing::Multiplexed && self.is_multiplexing() {
            return self.lease_stream(patience).await;
        }
        if let Some(lease) = self.take_idle().await {
            return Ok(lease);
        }
        self.open(sharing, patience).await
    }

    async fn lease_stream(self: &Arc<Self>, patience: Duration) -> Result<Lease, Failure> {
        // One request makes the further connection, and the others go on without waiting for it.
        if self.wants_another_connection()
            && let Ok(last_failure) = self.opening.try_lock()
            && last_failure.is_none()
        {
            return self.open_shared(last_failure, patience).await;
        }
        if let Some(lease) = self.take_stream() {
            return Ok(lease);
        }

        let waiting_since = Instant::now();
        let last_failure = self.opening.lock().await;
        if let Some(lease) = self.take_stream() {
            return Ok(lease);
        }
        // Otherwise each waiting request would sit through a time-out of its own, one by one.
        if let Some((failed_at, failure)) = &*last_failure
            && *failed_at >= waiting_since
        {
            return Err(failure.clone());
        }

        self.open_shared(last_failure, patience).await
    }

    async fn open_shared(
        self: &Arc<Self>,
        mut last_failure: MutexGuard<'_, LastFailure>,
        patience: Duration,
    ) -> Result<Lease, Failure> {
        match self.open(Sharing::Multiplexed, patience).await {
            Ok(lease) => {
                *last_failure = None;
                Ok(lease)
            }
            Err(failure) => {
                *last_failure = Some((Instant::now(), failure.clone()));
                // The server may allow only so many connections, and have room on those.
                self.take_stream().ok_or(failure)
            }
        }
    }

    fn wants_another_connection(&self) -> bool {
        let state = lock(&self.state);
        let are_all_busy = state
            .shared
            .iter()
            .all(|connection| connection.streams() >= SPREAD_STREAMS);
        are_all_busy && state.shared.len() < SPREAD_CONNECTIONS
    }

    fn take_stream(self: &Arc<Self>) -> Option<Lease> {
        let mut state = lock(&self.state);
        state.shared.retain(|connection| connection.is_usable());

        let least_busy = state
            .shared
            .iter()
            .min_by_key(|connection| connection.streams())?;
        if least_busy.streams() >= MAX_STREAMS {
            return None;
        }
        Some(self.stream_on(least_busy, true))
    }

    fn stream_on(self: &Arc<Self>, shared: &Arc<SharedConnection>, is_reused: bool) -> Lease {
        shared.streams.fetch_add(1, Ordering::Relaxed);
        let connection = Connection {
            sender: Sender::Http2(shared.sender.clone()),
            activity: shared.activity.clone(),
            address: shared.address,
        };
        Lease {
            pool: self.clone(),
            connection,
            stream: Some(StreamCount(shared.clone())),
            is_reused,
        }
    }

    async fn take_idle(self: &Arc<Self>) -> Option<Lease> {
        loop {
            // The newest is the least likely to have been closed, and has the widest TCP window.
            let mut idle = lock(&self.state).idle.pop()?;
            if idle.activity.last_heard().elapsed() > MAX_IDLE_TIME {
                continue;
            }
            let Ok(Ok(())) = timeout(MAX_WAIT_FOR_IDLE, idle.sender.ready()).await else {
                continue;
            };

            let connection = Connection {
                sender: Sender::Http1(idle.sender),
                activity: idle.activity,
                address: idle.address,
            };
            return Some(Lease {
                pool: self.clone(),
                connection,
                stream: None,
                is_reused: true,
            });
        }
    }

    /// Makes a new connection, whatever is open already.
    pub(crate) async fn open(
        self: &Arc<Self>,
        sharing: Sharing,
        patience: Duration,
    ) -> Result<Lease, Failure> {
        // Boxed, because every download would otherwise carry room for a TLS handshake.
        let connection = Box::pin(self.route.connect(sharing, patience)).await?;

        let mut state = lock(&self.state);
        let Sender::Http2(sender) = connection.sender else {
            if sharing == Sharing::Multiplexed {
                state.is_multiplexing = false;
            }
            return Ok(Lease {
                pool: self.clone(),
                connection,
                stream: None,
                is_reused: false,
            });
        };

        let shared = Arc::new(SharedConnection {
            sender,
            activity: connection.activity,
            address: connection.address,
            streams: AtomicUsize::new(0),
            is_retired: AtomicBool::new(false),
        });
        state.is_multiplexing = true;
        state.shared.push(shared.clone());
        Ok(self.stream_on(&shared, false))
    }
}

/// Counts as one stream of a shared connection until it is dropped.
struct StreamCount(Arc<SharedConnection>);

impl Drop for StreamCount {
    fn drop(&mut self) {
        self.0.streams.fetch_sub(1, Ordering::Relaxed);
    }
}

/// The use of a connection for one request. Dropping it closes an HTTP/1.1 connection.
pub(crate) struct Lease {
    pool: Arc<Pool>,
    connection: Connection,
    stream: Option<StreamCount>,
    /// Whether the connection was open before, so that the server may have been closing it.
    pub(crate) is_reused: bool,
}

impl Lease {
    pub(crate) fn is_http2(&self) -> bool {
        self.stream.is_some()
    }

    pub(crate) fn activity(&self) -> &Arc<Activity> {
        &self.connection.activity
    }

    pub(crate) async fn send(
        &mut self,
        request: http::Request<RequestBody>,
    ) -> hyper::Result<http::Response<Incoming>> {
        match &mut self.connection.sender {
            Sender::Http1(sender) => sender.send_request(request).await,
            Sender::Http2(sender) => sender.send_request(request).await,
        }
    }

    /// Gives no further request to this connection.
    pub(crate) fn retire(&self) {
        if let Some(StreamCount(shared)) = &self.stream {
            shared.is_retired.store(true, Ordering::Relaxed);
        }
    }

    /// Retires a connection that stalls or crawls. The next one tries another address first.
    pub(crate) fn distrust(&self) {
        self.retire();
        if let Some(address) = self.connection.address {
            self.pool.route.dialer.avoid(address);
        }
    }

    /// Lets the next request have the connection. The response must have been read to its end.
    pub(crate) fn release(self) {
        let Connection {
            sender: Sender::Http1(sender),
            activity,
            address,
        } = self.connection
        else {
            return;
        };
        let Ok(slot) = self.pool.idle_slots.clone().try_acquire_owned() else {
            return;
        };
        let idle = IdleConnection {
            sender,
            activity,
            address,
            _slot: slot,
        };
        lock(&self.pool.state).idle.push(idle);
    }
}
