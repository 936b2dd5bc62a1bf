//! Plays the window against links of several speeds.

use std::time::Duration;

use tokio::time::Instant;

use super::Window;

const ROUND_TRIP: Duration = Duration::from_millis(80);

/// A link that carries `capacity` requests in one round trip, and queues any more.
struct Link {
    window: Window,
    now: Instant,
    capacity: usize,
}

impl Link {
    fn new(capacity: usize) -> Self {
        let now = Instant::now();
        Self {
            window: Window::new(now),
            now,
            capacity,
        }
    }

    /// Plays one round, and returns the size of the window after it.
    fn play_round(&mut self, is_full: bool) -> usize {
        let size = self.window.size();
        let latency = ROUND_TRIP.mul_f64((size as f64 / self.capacity as f64).max(1.0));
        for _ in 0..size {
            self.window.note_answer(self.window.round(), latency);
        }

        self.now += latency;
        self.window.update(self.now, is_full, 256);
        self.window.size()
    }

    fn play_rounds(&mut self, count: usize) -> Vec<usize> {
        (0..count).map(|_| self.play_round(true)).collect()
    }
}

#[test]
fn an_empty_link_is_filled_in_two_round_trips() {
    assert_eq!(Link::new(1000).play_rounds(3), [32, 256, 256]);
}

#[test]
fn growth_that_only_makes_a_queue_is_taken_back() {
    let mut sizes = Link::new(4).play_rounds(100);

    sizes.sort_unstable();
    assert!(sizes[99] <= 32, "{sizes:?}");
    assert_eq!(sizes[0], 4);
}

#[test]
fn an_api_on_a_quick_link_keeps_its_requests_although_they_queue() {
    let mut link = Link::new(70);
    link.window.treat_as_api();

    let sizes = link.play_rounds(100);

    assert!(sizes.iter().all(|size| *size >= 100), "{sizes:?}");
}

#[test]
fn an_api_on_a_slow_link_gets_few_requests() {
    let mut link = Link::new(1);
    link.window.treat_as_api();

    let sizes = link.play_rounds(100);

    assert!(sizes[99] <= 16, "{sizes:?}");
}

#[test]
fn an_overloaded_api_gets_what_it_accepted() {
    let mut link = Link::new(1000);
    link.window.treat_as_api();

    link.window.note_overload(link.now, 0, 8);
    link.window.treat_as_api();

    assert_eq!(link.play_round(true), 8);
}

#[test]
fn the_window_follows_a_link_that_has_become_slower() {
    let mut link = Link::new(1000);
    link.play_rounds(3);

    link.capacity = 10;
    let sizes = link.play_rounds(100);

    assert!(sizes[99] <= 64, "{sizes:?}");
}

#[test]
fn the_current_rate_forgets_a_quicker_past() {
    let start = Instant::now();
    let after = |seconds| start + Duration::from_secs(seconds);
    let mut window = Window::new(start);
    window.note_bytes(9000);
    window.update(after(1), false, 20);
    window.note_bytes(1000);

    assert_eq!(window.current_rate(after(1)), 9000.0);
    assert_eq!(window.current_rate(after(2)), 1000.0);
}

#[test]
fn a_window_that_is_not_used_does_not_grow() {
    assert_eq!(Link::new(1000).play_round(false), 4);
}

#[test]
fn an_overload_leaves_what_the_server_accepted_and_growth_is_then_slow() {
    let mut link = Link::new(1000);
    assert_eq!(link.play_round(true), 32);

    let round = link.window.round();
    for others in (8..32).rev() {
        link.window.note_overload(link.now, round, others);
    }

    let sizes = link.play_rounds(14);
    assert_eq!(sizes[..12], [8; 12]);
    assert_eq!(sizes[12..], [10, 13]);
}
