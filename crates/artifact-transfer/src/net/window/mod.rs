//! Decides how many requests a server gets at once.
//!
//! On a long link most of a small file's time is the round trip, so more requests at once are
//! nearly free, until the link or the server is full. From there on they only wait in a queue.
//! The window finds that point, much as TCP does. It starts at 4 and is judged once a round, which
//! is the time that a window's worth of requests takes:
//!
//! - If answers come about as quickly as the quickest one ever, nothing is queueing, and it grows.
//! - If they are slower but the last growth raised the throughput, it grows again, by less.
//! - If the last growth did neither, it is taken back. The window rests, and then tries a
//!   larger and a smaller size in turn. It keeps the smaller one if that is as fast.
//!
//! An API works on each request before it answers, so its latency is too uneven for those rules
//! alone. It starts at 16, and gets at least as many requests as its throughput has room for.
//!
//! When the server turns a request away, the window shrinks to what the server is still serving,
//! stays there a while, and from then on grows only in small steps.
//!
//! This file has the rules alone. It is told the time, and waits for nothing.

use std::time::Duration;

use tokio::time::Instant;

const INITIAL_SIZE: usize = 4;
const INITIAL_SIZE_FOR_AN_API: usize = 16;

/// An API gets one request at once for each so many bytes a second. That is four times the rate at
/// which a connection counts as crawling, since one round's throughput can be twice the link's.
const RATE_PER_API_REQUEST: f64 = 128.0 * 1024.0;

/// A shorter round would measure chance, which on a quick link would make the window only grow.
const MIN_ROUND_TIME: Duration = Duration::from_millis(10);

/// A round also ends by time, since large files give no answers for minutes.
const MAX_ROUND_TIME: Duration = Duration::from_millis(250);

/// Threads are scheduled with about this much delay, which is no sign of a queue.
const LATENCY_NOISE: Duration = Duration::from_millis(2);

/// An answer counts as this many bytes, so that a run of tiny files has a throughput too.
const BYTES_PER_ANSWER: u64 = 16 << 10;

/// Growth has paid if the throughput rose by this factor.
const WORTHWHILE_GAIN: f64 = 1.2;

/// While nothing is queueing, each round trip that is spent on growing is lost.
const FREE_GROWTH: usize = 8;

/// How many rounds the window rests before it tries another size without a sign that this will pay.
const ROUNDS_BETWEEN_PROBES: u32 = 8;

/// How long the window stays put after the first overload. It doubles with each further one.
const FIRST_HOLD: Duration = Duration::from_secs(1);
const MAX_HOLD: Duration = Duration::from_secs(30);

/// Shorter rounds measure bursts out of a buffer, and not the link.
const MIN_TIME_TO_MEASURE: Duration = Duration::from_millis(50);

pub(super) struct Window {
    size: usize,
    is_api: bool,
    /// The quickest answer so far, which is about the round trip.
    base_latency: Option<Duration>,
    round: Round,
    /// How things stood before the change of size that the current round is testing.
    before_change: Option<Measurement>,
    rounds_at_rest: u32,
    /// Whether the next probe tries a smaller size.
    probes_downward: bool,
    overload: Option<Overload>,
    /// The best throughput of any round, in bytes a second.
    best_rate: f64,
    /// The throughput of the last round.
    last_rate: f64,
}

struct Round {
    number: u64,
    started: Instant,
    /// Answers to requests that started in this round. Older ones tell of the old size.
    answers: usize,
    prompt_answers: usize,
    bytes: u64,
}

struct Measurement {
    size: usize,
    rate: f64,
}

struct Overload {
    hold: Duration,
    hold_until: Instant,
    /// The round that it started. Refusals of older requests belong to the same overload.
    round: u64,
}

impl Round {
    fn new(number: u64, started: Instant) -> Self {
        Self {
            number,
            started,
            answers: 0,
            prompt_answers: 0,
            bytes: 0,
        }
    }
}

impl Window {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            size: INITIAL_SIZE,
            is_api: false,
            base_latency: None,
            round: Round::new(0, now),
            before_change: None,
            rounds_at_rest: 0,
            probes_downward: false,
            overload: None,
            best_rate: 0.0,
            last_rate: 0.0,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn treat_as_api(&mut self) {
        if !self.is_api && self.overload.is_none() {
            self.size = self.size.max(INITIAL_SIZE_FOR_AN_API);
        }
        self.is_api = true;
    }

    pub(super) fn round(&self) -> u64 {
        self.round.number
    }

    pub(super) fn best_rate(&self) -> f64 {
        self.best_rate
    }

    /// The throughput of this round so far, or of the last one if this one has only just begun.
    pub(super) fn current_rate(&self, now: Instant) -> f64 {
        let elapsed = now.duration_since(self.round.started);
        if elapsed < MIN_TIME_TO_MEASURE {
            return self.last_rate;
        }
        self.round.bytes as f64 / elapsed.as_secs_f64()
    }

    /// Notes that a request that started in `round` got its headers after `latency`.
    pub(super) fn note_answer(&mut self, round: u64, latency: Duration) {
        let base_latency = self.base_latency.map_or(latency, |base| base.min(latency));
        self.base_latency = Some(base_latency);
        self.round.bytes += BYTES_PER_ANSWER;

        if round == self.round.number {
            self.round.answers += 1;
            if latency <= base_latency.mul_f64(1.5) + LATENCY_NOISE {
                self.round.prompt_answers += 1;
            }
        }
    }

    pub(super) fn note_bytes(&mut self, bytes: u64) {
        self.round.bytes += bytes;
    }

    /// Ends the round if it is over, and resizes the window up to `max_size`. It grows only if
    /// `is_full`: while no request waits, a larger one would not be used.
    pub(super) fn update(&mut self, now: Instant, is_full: bool, max_size: usize) {
        let elapsed = now.duration_since(self.round.started);
        let round_trips = self.base_latency.unwrap_or_default() * 4;
        let has_all_answers = self.round.answers >= self.size && elapsed >= MIN_ROUND_TIME;
        if !has_all_answers && elapsed < MAX_ROUND_TIME.max(round_trips) {
            return;
        }

        let rate = self.round.bytes as f64 / elapsed.as_secs_f64();
        self.last_rate = rate;
        if elapsed >= MIN_TIME_TO_MEASURE {
            self.best_rate = self.best_rate.max(rate);
        }

        let before_change = self.before_change.take();
        if is_full {
            let size = self
                .next_size(now, rate, before_change.as_ref())
                .min(max_size);
            let goes_back = before_change.is_some_and(|before| before.size == size);
            if size != self.size && !goes_back {
                self.before_change = Some(Measurement {
                    size: self.size,
                    rate,
                });
                self.rounds_at_rest = 0;
            }
            self.size = size;
        }

        if self.is_api && self.overload.is_none() {
            let room = (rate / RATE_PER_API_REQUEST) as usize;
            self.size = self.size.max(room.min(max_size));
        }
        self.round = Round::new(self.round.number + 1, now);
    }

    fn next_size(&mut self, now: Instant, rate: f64, before_change: Option<&Measurement>) -> usize {
        let is_prompt =
            self.round.answers > 0 && self.round.prompt_answers * 2 >= self.round.answers;
        let is_probe_due = self.rounds_at_rest >= ROUNDS_BETWEEN_PROBES;
        self.rounds_at_rest += 1;

        if let Some(overload) = &self.overload {
            if now >= overload.hold_until && (is_prompt || is_probe_due) {
                return self.size + self.size.div_ceil(4);
            }
            return self.size;
        }

        if is_prompt {
            return self.size * FREE_GROWTH;
        }
        match before_change {
            Some(before) => self.judge_change(rate, before),
            None if is_probe_due => self.probe(),
            None => self.size,
        }
    }

    /// Of two sizes, the larger one stays only if it is clearly faster.
    fn judge_change(&self, rate: f64, before: &Measurement) -> usize {
        let has_grown = self.size > before.size;
        if has_grown && rate >= before.rate * WORTHWHILE_GAIN {
            return self.size * 2;
        }
        if !has_grown && rate * WORTHWHILE_GAIN > before.rate {
            return self.size;
        }
        before.size
    }

    fn probe(&mut self) -> usize {
        // Large files keep their places, so a smaller window would not show within a round.
        let can_shrink = self.round.answers >= self.size && self.size > INITIAL_SIZE;
        let goes_down = self.probes_downward && can_shrink;
        self.probes_downward = !goes_down;

        if goes_down {
            INITIAL_SIZE.max(self.size / 2)
        } else {
            self.size * 2
        }
    }

    /// Notes that the server turned away a request that started in `round`, while it had `others`.
    pub(super) fn note_overload(&mut self, now: Instant, round: u64, others: usize) {
        let is_known = self
            .overload
            .as_ref()
            .is_some_and(|overload| round < overload.round);
        if !is_known {
            let hold = match &self.overload {
                Some(earlier) => (earlier.hold * 2).min(MAX_HOLD),
                None => FIRST_HOLD,
            };
            self.round = Round::new(self.round.number + 1, now);
            self.overload = Some(Overload {
                hold,
                hold_until: now + hold,
                round: self.round.number,
            });
            self.before_change = None;
            self.size = self.size * 3 / 4;
        }

        // Once all refusals of a burst are in, this leaves as many as the server accepted.
        self.size = self.size.min(others).max(1);
    }
}

#[cfg(test)]
mod tests;
