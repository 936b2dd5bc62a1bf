//! Makes the requests for one server wait until its [`Window`] has room.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use tokio::{
    sync::oneshot,
    time::{Instant, sleep_until},
};

use super::window::Window;
use crate::parallel::lock;

/// The most requests at once for a server that needs a connection for each. Mirrors commonly
/// refuse or ban a client with more.
const DEFAULT_MAX_CONNECTIONS: usize = 20;

/// The most requests at once for a server that speaks HTTP/2.
const MAX_MULTIPLEXED_REQUESTS: usize = 256;

/// Which end of the queue a request joins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Priority {
    /// A new file.
    #[default]
    Normal,
    /// More of a file that has begun: another try or another range. If those waited behind all new
    /// files, a failure would be reported late, and many files would lie unfinished.
    Urgent,
}

pub(super) struct Limiter {
    state: Mutex<State>,
}

struct State {
    window: Window,
    in_flight: usize,
    waiting: VecDeque<oneshot::Sender<Permit>>,
    paused_until: Option<Instant>,
    max_connections: usize,
    is_multiplexing: bool,
    /// When the server last answered a request or sent a part of a body.
    last_served: Option<Instant>,
}

impl Limiter {
    pub(super) fn new() -> Self {
        let state = State {
            window: Window::new(Instant::now()),
            in_flight: 0,
            waiting: VecDeque::new(),
            paused_until: None,
            max_connections: DEFAULT_MAX_CONNECTIONS,
            is_multiplexing: false,
            last_served: None,
        };
        Self {
            state: Mutex::new(state),
        }
    }

    /// Waits for room in the window, and for the end of any pause.
    pub(super) async fn acquire(self: &Arc<Self>, priority: Priority) -> Permit {
        let permit = loop {
            match self.admit_or_enqueue(priority) {
                Ok(permit) => break permit,
                Err(turn) => {
                    if let Ok(permit) = turn.await {
                        break permit;
                    }
                }
            }
        };

        // Another refusal may lengthen the pause meanwhile.
        while let Some(end) = self.pause_end() {
            sleep_until(end).await;
        }
        permit
    }

    fn admit_or_enqueue(
        self: &Arc<Self>,
        priority: Priority,
    ) -> Result<Permit, oneshot::Receiver<Permit>> {
        let mut state = lock(&self.state);
        if state.in_flight < state.window.size() {
            return Ok(self.new_permit(&mut state));
        }

        let (sender, receiver) = oneshot::channel();
        match priority {
            Priority::Normal => state.waiting.push_back(sender),
            Priority::Urgent => state.waiting.push_front(sender),
        }
        Err(receiver)
    }

    fn new_permit(self: &Arc<Self>, state: &mut State) -> Permit {
        state.in_flight += 1;
        Permit {
            limiter: self.clone(),
            round: state.window.round(),
        }
    }

    fn pause_end(&self) -> Option<Instant> {
        let end = lock(&self.state).paused_until?;
        if end > Instant::now() {
            Some(end)
        } else {
            None
        }
    }

    /// Hands the room in the window to those that wait.
    fn admit_waiting(self: &Arc<Self>, mut state: MutexGuard<'_, State>) {
        let mut admitted = Vec::new();
        while state.in_flight < state.window.size() {
            let Some(waiter) = state.waiting.pop_front() else {
                break;
            };
            // A request that went to another mirror, or was cancelled, has stopped listening.
            if !waiter.is_closed() {
                admitted.push((waiter, self.new_permit(&mut state)));
            }
        }

        // A permit that cannot be delivered is dropped, and that takes the lock.
        drop(state);
        for (waiter, permit) in admitted {
            let _ = waiter.send(permit);
        }
    }

    fn note_service(self: &Arc<Self>, mut state: MutexGuard<'_, State>) {
        let now = Instant::now();
        state.last_served = Some(now);

        let max_size = if state.is_multiplexing {
            MAX_MULTIPLEXED_REQUESTS
        } else {
            state.max_connections
        };
        let is_full = !state.waiting.is_empty();
        let size_before = state.window.size();
        state.window.update(now, is_full, max_size);

        if state.window.size() != size_before {
            tracing::debug!(requests_at_once = state.window.size(), "resized the window");
            self.admit_waiting(state);
        }
    }

    /// Lets the window grow to `count` connections, for a user who asked for that many.
    pub(super) fn allow_connections(&self, count: usize) {
        let mut state = lock(&self.state);
        state.max_connections = state.max_connections.max(count);
    }

    /// Sizes the window by the rules for an API, which takes up to `max_connections`.
    pub(super) fn treat_as_api(&self, max_connections: usize) {
        let mut state = lock(&self.state);
        state.max_connections = state.max_connections.max(max_connections);
        state.window.treat_as_api();
    }

    pub(super) fn has_served_since(&self, moment: Instant) -> bool {
        lock(&self.state)
            .last_served
            .is_some_and(|served| served >= moment)
    }

    pub(super) fn has_ever_served(&self) -> bool {
        lock(&self.state).last_served.is_some()
    }

    pub(super) fn in_flight(&self) -> usize {
        lock(&self.state).in_flight
    }

    pub(super) fn best_rate(&self) -> f64 {
        lock(&self.state).window.best_rate()
    }

    pub(super) fn current_rate(&self) -> f64 {
        lock(&self.state).window.current_rate(Instant::now())
    }

    /// Lets no request start for `pause`.
    pub(super) fn pause(&self, pause: Duration) {
        let mut state = lock(&self.state);
        state.paused_until = state.paused_until.max(Some(Instant::now() + pause));
    }
}

/// The right to have one request in flight. It reports how the request fares.
pub(crate) struct Permit {
    limiter: Arc<Limiter>,
    /// The window's round in which it was given.
    round: u64,
}

impl Permit {
    /// Notes that the server took the request, and sent its headers after `latency`.
    pub(super) fn note_answer(&self, latency: Duration, is_multiplexing: bool) {
        let mut state = lock(&self.limiter.state);
        state.is_multiplexing = is_multiplexing;
        state.window.note_answer(self.round, latency);
        self.limiter.note_service(state);
    }

    pub(crate) fn note_bytes(&self, count: usize) {
        let mut state = lock(&self.limiter.state);
        state.window.note_bytes(count as u64);
        self.limiter.note_service(state);
    }

    /// Notes that the server turned the request away.
    pub(super) fn note_overload(&self) {
        let mut state = lock(&self.limiter.state);
        // Refused requests that have not returned their permits yet are still counted in flight.
        let others = state.in_flight - 1;
        state
            .window
            .note_overload(Instant::now(), self.round, others);
        tracing::info!(
            requests_at_once = state.window.size(),
            "the server is overloaded"
        );
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut state = lock(&self.limiter.state);
        state.in_flight -= 1;
        self.limiter.admit_waiting(state);
    }
}
