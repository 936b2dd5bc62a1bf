//! Shares the bytes of one file out among its connections.
//!
//! Each connection claims the first range that nobody has, so the finished start of the file grows
//! steadily and can be hashed meanwhile. Claims are long at first, since each costs a round trip,
//! and shrink towards the end, so that all connections finish together. When nothing is left to
//! claim, a free connection takes over half of what a slow one still has to do, or all of what a
//! silent one has.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use rangemap::RangeSet;
use tokio::time::Instant;

/// A claim is this part of what is unclaimed, within the bounds below.
const CLAIM_DIVISOR: u64 = 24;
const MIN_CLAIM: u64 = 2 << 20;
const MAX_CLAIM: u64 = 32 << 20;

/// A claim is cut in two only if it has run this long, and at its pace would need as long again.
const MIN_TIME_TO_STEAL: Duration = Duration::from_millis(600);
const MIN_BYTES_TO_STEAL: u64 = 256 << 10;

/// A claim that gets nothing for this long is taken over whole. The time doubles whenever that
/// happens, so that lanes on a very slow line do not rob each other for ever.
const FIRST_MAX_SILENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ClaimId(u64);

struct Claim {
    /// The bytes that have not arrived yet.
    rest: Range<u64>,
    started: Instant,
    last_arrival: Instant,
    arrived: u64,
}

impl Claim {
    /// How long the rest will take, if that is long enough to be worth sharing.
    fn time_left(&self, now: Instant) -> Option<Duration> {
        let age = now.duration_since(self.started);
        let bytes_left = self.rest.end - self.rest.start;
        if age < MIN_TIME_TO_STEAL || bytes_left < 2 * MIN_BYTES_TO_STEAL {
            return None;
        }

        let time_left = age.mul_f64(bytes_left as f64 / self.arrived.max(1024) as f64);
        if time_left < MIN_TIME_TO_STEAL {
            None
        } else {
            Some(time_left)
        }
    }
}

pub(super) struct Claims {
    size: u64,
    /// The bytes that are in the file.
    done: RangeSet<u64>,
    unclaimed: RangeSet<u64>,
    active: BTreeMap<ClaimId, Claim>,
    next_id: u64,
    max_silence: Duration,
}

impl Claims {
    pub(super) fn new(size: u64, done: RangeSet<u64>) -> Self {
        let unclaimed = done.gaps(&(0..size)).collect();
        Self {
            size,
            done,
            unclaimed,
            active: BTreeMap::new(),
            next_id: 0,
            max_silence: FIRST_MAX_SILENCE,
        }
    }

    pub(super) fn done(&self) -> &RangeSet<u64> {
        &self.done
    }

    pub(super) fn bytes_done(&self) -> u64 {
        total_length(&self.done)
    }

    /// How many bytes from the start of the file are there without a hole.
    pub(super) fn finished_prefix(&self) -> u64 {
        match self.done.get(&0) {
            Some(range) => range.end,
            None => 0,
        }
    }

    pub(super) fn is_complete(&self) -> bool {
        self.finished_prefix() >= self.size
    }

    /// Whether [`claim`](Self::claim) would give a range.
    pub(super) fn has_work(&self, now: Instant) -> bool {
        !self.unclaimed.is_empty() || self.silent(now).is_some() || self.slowest(now).is_some()
    }

    pub(super) fn claim(&mut self, now: Instant) -> Option<(ClaimId, Range<u64>)> {
        let range = match self.unclaimed.first() {
            Some(first) => self.take_unclaimed_at(first.start)?,
            None => self.steal(now)?,
        };

        let id = ClaimId(self.next_id);
        self.next_id += 1;
        self.active.insert(
            id,
            Claim {
                rest: range.clone(),
                started: now,
                last_arrival: now,
                arrived: 0,
            },
        );
        Some((id, range))
    }

    fn take_unclaimed_at(&mut self, start: u64) -> Option<Range<u64>> {
        let length = (total_length(&self.unclaimed) / CLAIM_DIVISOR).clamp(MIN_CLAIM, MAX_CLAIM);
        let free = self.unclaimed.get(&start)?;

        let range = start..free.end.min(start + length);
        self.unclaimed.remove(range.clone());
        Some(range)
    }

    fn slowest(&self, now: Instant) -> Option<ClaimId> {
        let slow = self
            .active
            .iter()
            .filter_map(|(id, claim)| Some((claim.time_left(now)?, *id)));
        let (_, id) = slow.max()?;
        Some(id)
    }

    fn silent(&self, now: Instant) -> Option<ClaimId> {
        for (id, claim) in &self.active {
            if !claim.rest.is_empty() && now.duration_since(claim.last_arrival) >= self.max_silence
            {
                return Some(*id);
            }
        }
        None
    }

    fn steal(&mut self, now: Instant) -> Option<Range<u64>> {
        if let Some(id) = self.silent(now) {
            self.max_silence *= 2;
            let victim = self.active.get_mut(&id)?;
            let stolen = victim.rest.clone();
            victim.rest.end = victim.rest.start;
            return Some(stolen);
        }

        let victim = self.active.get_mut(&self.slowest(now)?)?;
        let middle = victim.rest.start.midpoint(victim.rest.end);

        let stolen = middle..victim.rest.end;
        victim.rest.end = middle;
        Some(stolen)
    }

    /// Notes that `count` more bytes have arrived for a claim, and returns how many of them it is to
    /// write. A response that runs on past its claim, as from a server that ignores ranges, gets the
    /// following bytes too while nobody else has them.
    pub(super) fn accept(&mut self, id: ClaimId, count: u64, now: Instant) -> u64 {
        let Some(mut claim) = self.active.remove(&id) else {
            return 0;
        };

        while claim.rest.end - claim.rest.start < count {
            match self.take_unclaimed_at(claim.rest.end) {
                Some(more) => claim.rest.end = more.end,
                None => break,
            }
        }

        let accepted = count.min(claim.rest.end - claim.rest.start);
        claim.rest.start += accepted;
        claim.arrived += accepted;
        claim.last_arrival = now;
        self.active.insert(id, claim);
        accepted
    }

    pub(super) fn bytes_left(&self, id: ClaimId) -> u64 {
        self.active
            .get(&id)
            .map_or(0, |claim| claim.rest.end - claim.rest.start)
    }

    pub(super) fn note_written(&mut self, range: Range<u64>) {
        if !range.is_empty() {
            self.done.insert(range);
        }
    }

    /// Ends a claim. What has not arrived is free for others again.
    pub(super) fn release(&mut self, id: ClaimId) {
        if let Some(claim) = self.active.remove(&id)
            && !claim.rest.is_empty()
        {
            self.unclaimed.insert(claim.rest);
        }
    }
}

fn total_length(ranges: &RangeSet<u64>) -> u64 {
    ranges.iter().map(|range| range.end - range.start).sum()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use proptest::{prelude::*, test_runner::RngSeed};
    use rangemap::RangeSet;
    use tokio::time::Instant;

    use super::{ClaimId, Claims, MIN_CLAIM};

    #[test]
    fn a_free_connection_takes_half_from_a_slow_one() {
        let start = Instant::now();
        let mut claims = Claims::new(MIN_CLAIM, RangeSet::new());
        let (slow, _) = claims.claim(start).unwrap();
        assert!(!claims.has_work(start));

        let later = start + Duration::from_millis(700);
        let (_, stolen) = claims.claim(later).unwrap();

        assert_eq!(stolen, MIN_CLAIM / 2..MIN_CLAIM);
        assert_eq!(claims.accept(slow, MIN_CLAIM, later), MIN_CLAIM / 2);
    }

    /// A connection: its claim, and where its next byte goes.
    struct Lane {
        id: ClaimId,
        position: u64,
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_byte_is_written_exactly_once(
            size in 1..40 * MIN_CLAIM,
            steps in prop::collection::vec((0..4_usize, 0..3 * MIN_CLAIM, any::<bool>()), 0..60),
        ) {
            let mut claims = Claims::new(size, RangeSet::new());
            let mut lanes: [Option<Lane>; 4] = Default::default();
            let mut now = Instant::now();
            let mut written = 0;

            // After the random steps, all lanes break and one finishes alone.
            let breaks = (0..4).map(|lane| (lane, 0, true));
            let finish = std::iter::repeat_n((0, size, true), 100);
            for (number, count, ends) in steps.into_iter().chain(breaks).chain(finish) {
                now += Duration::from_millis(300);
                if lanes[number].is_none() {
                    lanes[number] = claims.claim(now).map(|(id, range)| Lane { id, position: range.start });
                }
                let Some(lane) = &mut lanes[number] else { continue };

                let accepted = claims.accept(lane.id, count, now);
                claims.note_written(lane.position..lane.position + accepted);
                lane.position += accepted;
                written += accepted;
                if ends {
                    claims.release(lane.id);
                    lanes[number] = None;
                }
            }

            prop_assert!(claims.is_complete());
            prop_assert_eq!(written, size);
        }
    }
}
