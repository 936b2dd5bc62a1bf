//! One server: its connections, its limiter, and what the client has learnt of its health.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use http::HeaderValue;
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::Instant,
};
use url::Url;

use super::{
    connect::{Connector, Route, proxy_authorization},
    limiter::{Limiter, Permit, Priority},
    pool::Pool,
    tls::ServiceTls,
};
use crate::parallel::lock;

/// How long all requests wait after a refusal that names no time.
const OVERLOAD_PAUSE: Duration = Duration::from_millis(250);

/// A server that asks for a longer wait than this is not waited for.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(300);

/// How many connections may fetch ranges at once. With HTTP/2 the window does not bound them.
const MAX_EXCLUSIVE_CONNECTIONS: usize = 16;

/// After this many files in a row have used up their tries, the others get one try each.
const OUTAGES_UNTIL_DOWN: u32 = 8;

/// After this many files in a row have failed on a mirror, it gets no work for a while.
const MISSES_UNTIL_BENCHED: u32 = 3;
const BENCH_TIME: Duration = Duration::from_secs(10);

pub(crate) struct Host {
    /// Scheme, host and port.
    origin: String,
    pool: Arc<Pool>,
    /// What one service trusts must not count for other requests, so it has its own connections.
    service_pools: Mutex<Vec<(Arc<ServiceTls>, Arc<Pool>)>>,
    limiter: Arc<Limiter>,
    exclusive_slots: Arc<Semaphore>,
    health: Mutex<Health>,
}

#[derive(Default)]
struct Health {
    /// How many files in a row have used up their tries.
    outages: u32,
    /// How many files in a row it has failed to deliver as one of several mirrors.
    misses: u32,
    benched_until: Option<Instant>,
    has_missed: bool,
    /// When the rate limit began that no request has got past since.
    rate_limited_since: Option<Instant>,
}

impl Host {
    pub(super) fn new(
        origin: String,
        url: &Url,
        connector: Arc<Connector>,
        idle_slots: Arc<Semaphore>,
    ) -> Self {
        Self {
            origin,
            pool: Arc::new(Pool::new(Route::new(url, connector), idle_slots)),
            service_pools: Mutex::default(),
            limiter: Arc::new(Limiter::new()),
            exclusive_slots: Arc::new(Semaphore::new(MAX_EXCLUSIVE_CONNECTIONS)),
            health: Mutex::default(),
        }
    }

    pub(crate) fn origin(&self) -> &str {
        &self.origin
    }

    /// Waits until the server may get one more request.
    pub(crate) async fn permit(&self, priority: Priority) -> Permit {
        self.limiter.acquire(priority).await
    }

    /// Waits until one more request may have a connection to itself.
    pub(crate) async fn exclusive_slot(&self) -> Option<OwnedSemaphorePermit> {
        self.exclusive_slots.clone().acquire_owned().await.ok()
    }

    pub(crate) fn allow_connections(&self, count: usize) {
        self.limiter.allow_connections(count);
    }

    pub(crate) fn treat_as_api(&self, max_connections: usize) {
        self.limiter.treat_as_api(max_connections);
    }

    /// The connections that are made with `tls`, or else with the client's own settings.
    pub(crate) fn pool(&self, tls: Option<&Arc<ServiceTls>>) -> Arc<Pool> {
        let Some(tls) = tls else {
            return self.pool.clone();
        };

        let mut pools = lock(&self.service_pools);
        for (known, pool) in pools.iter() {
            if Arc::ptr_eq(known, tls) {
                return pool.clone();
            }
        }
        let pool = Arc::new(self.pool.with_tls(tls.clone()));
        pools.push((tls.clone(), pool.clone()));
        pool
    }

    /// Whether requests are handed to a proxy, and so name the whole URL.
    pub(crate) fn has_forwarding_proxy(&self) -> bool {
        self.pool.route.forwarding_proxy().is_some()
    }

    /// The `Proxy-Authorization` header that each request carries.
    pub(crate) fn proxy_authorization(&self) -> Option<HeaderValue> {
        proxy_authorization(self.pool.route.forwarding_proxy()?)
    }

    /// Notes that the server took a request, and sent its headers after `latency`.
    pub(crate) fn note_answer(&self, permit: &Permit, latency: Duration, pool: &Pool) {
        lock(&self.health).outages = 0;
        permit.note_answer(latency, pool.is_multiplexing());
    }

    /// Notes an answer of 429, and tells for how long the server has served nothing.
    pub(crate) fn note_rate_limit(&self, now: Instant) -> Duration {
        let mut health = lock(&self.health);
        let since = match health.rate_limited_since {
            Some(since) if !self.has_served_since(since) => since,
            _ => now,
        };
        health.rate_limited_since = Some(since);
        now - since
    }

    pub(crate) fn has_ever_served(&self) -> bool {
        self.limiter.has_ever_served()
    }

    /// Slows all requests down because the server turned one away.
    ///
    /// If that request `was_refused_before`, the fault may lie with its one file, and only an
    /// explicit `retry_after` holds the others up.
    pub(crate) fn note_overload(
        &self,
        permit: &Permit,
        retry_after: Option<Duration>,
        was_refused_before: bool,
    ) {
        // The rest of the files are to fail quickly, and not one a pause.
        if self.is_down() {
            return;
        }

        if !was_refused_before {
            permit.note_overload();
            self.limiter.pause(OVERLOAD_PAUSE);
        }
        if let Some(pause) = retry_after
            && Self::is_worth_waiting(pause)
        {
            self.limiter.pause(pause);
        }
    }

    pub(crate) fn is_worth_waiting(retry_after: Duration) -> bool {
        retry_after <= MAX_RETRY_AFTER
    }

    pub(crate) fn has_served_since(&self, moment: Instant) -> bool {
        self.limiter.has_served_since(moment)
    }

    pub(crate) fn has_requests_in_flight(&self) -> bool {
        self.limiter.in_flight() > 0
    }

    /// The most bytes a second that the server has delivered, over all connections.
    pub(crate) fn best_rate(&self) -> f64 {
        self.limiter.best_rate()
    }

    /// How many bytes a second the server is delivering, over all connections.
    pub(crate) fn current_rate(&self) -> f64 {
        self.limiter.current_rate()
    }

    /// Notes that a file has used up its tries.
    pub(crate) fn note_outage(&self) {
        lock(&self.health).outages += 1;
    }

    pub(crate) fn is_down(&self) -> bool {
        lock(&self.health).outages >= OUTAGES_UNTIL_DOWN
    }

    /// Notes that this mirror delivered a right file.
    pub(crate) fn note_hit(&self) {
        let mut health = lock(&self.health);
        health.misses = 0;
        health.benched_until = None;
    }

    /// Notes that this mirror failed to deliver a file, and tells whether that is the first time.
    pub(crate) fn note_miss(&self) -> bool {
        let mut health = lock(&self.health);
        health.misses += 1;
        if health.misses >= MISSES_UNTIL_BENCHED {
            health.benched_until = Some(Instant::now() + BENCH_TIME);
        }

        let is_first = !health.has_missed;
        health.has_missed = true;
        is_first
    }

    /// Whether other mirrors should get this one's work. One that fails quickly is always free, and
    /// would otherwise be asked for most files.
    pub(crate) fn is_benched(&self) -> bool {
        lock(&self.health)
            .benched_until
            .is_some_and(|end| end > Instant::now())
    }
}
