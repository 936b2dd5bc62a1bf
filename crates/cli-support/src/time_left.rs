//! Estimates the speed of a batch, and how long it will still take.
//!
//! The average since the start would mislead: large files go first and small ones are limited by
//! round trips, a resumed file is there at once, and a link changes. So only the recent past counts,
//! and the files that are left count as well as their bytes.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

/// How far back the speed is measured.
const WINDOW: Duration = Duration::from_secs(15);

/// The first moments go into making connections and opening the window, and tell nothing.
const WARM_UP: Duration = Duration::from_secs(2);

/// An amount of work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Amount {
    pub(crate) files: u64,
    pub(crate) bytes: u64,
}

impl Amount {
    pub(crate) fn minus(self, other: Self) -> Self {
        Self {
            files: self.files.saturating_sub(other.files),
            bytes: self.bytes.saturating_sub(other.bytes),
        }
    }
}

pub(crate) struct Speedometer {
    started: Instant,
    /// How much was done at each moment, the oldest first.
    samples: VecDeque<(Instant, Amount)>,
}

impl Speedometer {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            started: now,
            samples: VecDeque::from([(now, Amount::default())]),
        }
    }

    pub(crate) fn record(&mut self, now: Instant, done: Amount) {
        self.samples.push_back((now, done));

        // Early on, the older half is forgotten too, so that the slow start soon stops counting.
        let window = WINDOW.min(now.duration_since(self.started) / 2);
        while self.samples.len() > 2 && now.duration_since(self.samples[1].0) >= window {
            self.samples.pop_front();
        }
    }

    /// What was done in the window, and in how many seconds.
    fn recent(&self) -> Option<(Amount, f64)> {
        let (first_time, first) = self.samples.front()?;
        let (last_time, last) = self.samples.back()?;
        let seconds = last_time.duration_since(*first_time).as_secs_f64();
        if seconds > 0.0 {
            Some((last.minus(*first), seconds))
        } else {
            None
        }
    }

    pub(crate) fn bytes_per_second(&self) -> u64 {
        match self.recent() {
            Some((done, seconds)) => (done.bytes as f64 / seconds) as u64,
            None => 0,
        }
    }

    /// Returns `None` rather than a guess.
    pub(crate) fn time_left(&self, left: Amount) -> Option<Duration> {
        let (now, _) = self.samples.back()?;
        if now.duration_since(self.started) < WARM_UP {
            return None;
        }
        let (done, seconds) = self.recent()?;

        let mut seconds_left = None;
        if done.bytes > 0 {
            seconds_left = Some(left.bytes as f64 / done.bytes as f64 * seconds);
        }
        // The pace of a few large files says nothing of the many small ones that follow them.
        if done.files > 0
            && left.files > 0
            && done.bytes / done.files <= 4 * (left.bytes / left.files)
        {
            let for_files = left.files as f64 / done.files as f64 * seconds;
            seconds_left = Some(for_files.max(seconds_left.unwrap_or(0.0)));
        }
        Duration::try_from_secs_f64(seconds_left?).ok()
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::{Amount, Speedometer};

    /// Plays one sample a second, where `done` tells how much is done after that many seconds.
    fn after(seconds: u64, done: impl Fn(u64) -> Amount) -> Speedometer {
        let start = Instant::now();
        let mut speedometer = Speedometer::new(start);
        for second in 1..=seconds {
            speedometer.record(start + Duration::from_secs(second), done(second));
        }
        speedometer
    }

    #[test]
    fn a_fast_start_is_forgotten() {
        let speedometer = after(60, |second| Amount {
            files: 0,
            bytes: 1_000_000 + second * 100,
        });

        assert_eq!(speedometer.bytes_per_second(), 100);
        assert_eq!(
            speedometer.time_left(Amount {
                files: 1,
                bytes: 1000
            }),
            Some(Duration::from_secs(10))
        );
    }

    #[test]
    fn many_small_files_take_the_time_of_their_round_trips() {
        let speedometer = after(10, |second| Amount {
            files: second * 10,
            bytes: second * 2000,
        });

        let left = Amount {
            files: 100,
            bytes: 10_000,
        };
        assert_eq!(speedometer.time_left(left), Some(Duration::from_secs(10)));
    }

    #[test]
    fn there_is_no_estimate_at_first_or_at_a_standstill() {
        let left = Amount {
            files: 1,
            bytes: 1000,
        };

        assert_eq!(
            after(1, |_| Amount { files: 0, bytes: 5 }).time_left(left),
            None
        );
        assert_eq!(
            after(60, |_| Amount { files: 0, bytes: 5 }).time_left(left),
            None
        );
    }
}
