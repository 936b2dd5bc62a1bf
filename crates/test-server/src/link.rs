//! Relays a loopback port as a long-distance link would.
//!
//! Bytes take half a round trip in each direction, and opening a connection takes a whole one. The
//! caps hold for what the server sends. Nothing is lost, and there is no slow start.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
        mpsc,
    },
    thread,
    time::{Duration, Instant},
};

const PIECE_SIZE: usize = 64 << 10;

/// How many pieces may be on their way over one connection.
const MAX_PIECES_IN_FLIGHT: usize = 1024;

/// A thread wakes up late, and that must not cost bandwidth. A cap may catch up by this much.
const CATCH_UP: Duration = Duration::from_millis(5);

/// A relay that runs until the process ends.
pub struct Link {
    port: u16,
    open: Arc<OpenConnections>,
}

#[derive(Default)]
struct OpenConnections {
    now: AtomicUsize,
    most: AtomicUsize,
}

/// Hands out the moments at which pieces have passed a line of some speed.
struct Cap {
    seconds_per_byte: f64,
    free_at: Mutex<Instant>,
}

impl Cap {
    fn new(megabits: u32) -> Arc<Self> {
        Arc::new(Self {
            seconds_per_byte: 8.0 / (f64::from(megabits) * 1e6),
            free_at: Mutex::new(Instant::now()),
        })
    }

    fn passed_at(&self, size: usize) -> Instant {
        let mut free_at = self.free_at.lock().unwrap();
        let start = (Instant::now() - CATCH_UP).max(*free_at);
        *free_at = start + Duration::from_secs_f64(size as f64 * self.seconds_per_byte);
        *free_at
    }
}

impl Link {
    /// Relays to the server at `address`. All connections together carry `megabits_in_all` a second,
    /// and each at most `megabits_each`.
    pub fn start(
        address: &str,
        round_trip: Duration,
        megabits_in_all: u32,
        megabits_each: u32,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let link = Self {
            port: listener.local_addr().unwrap().port(),
            open: Arc::default(),
        };

        let address = address.to_owned();
        let open = link.open.clone();
        let shared_cap = Cap::new(megabits_in_all);
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let address = address.clone();
                let open = open.clone();
                let caps = [shared_cap.clone(), Cap::new(megabits_each)];
                thread::spawn(move || {
                    relay_connection(&client, &address, round_trip, &caps, &open)
                });
            }
        });
        link
    }

    /// The host and port that clients connect to.
    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// The most connections that were open at once since the last call.
    pub fn take_most_connections(&self) -> usize {
        self.open.most.swap(0, Ordering::Relaxed)
    }
}

fn relay_connection(
    client: &TcpStream,
    address: &str,
    round_trip: Duration,
    caps: &[Arc<Cap>],
    open: &OpenConnections,
) {
    let open_now = open.now.fetch_add(1, Ordering::Relaxed) + 1;
    open.most.fetch_max(open_now, Ordering::Relaxed);

    thread::sleep(round_trip);
    let Ok(server) = TcpStream::connect(address) else {
        open.now.fetch_sub(1, Ordering::Relaxed);
        return;
    };

    let delay = round_trip / 2;
    thread::scope(|scope| {
        scope.spawn(|| relay(&server, client, delay, caps, || {}));
        // A connection counts as closed as soon as its client has closed it.
        relay(client, &server, delay, &[], || {
            open.now.fetch_sub(1, Ordering::Relaxed);
        });
    });
}

/// Copies one direction to its end. One thread takes pieces in, and another lets them out when due.
fn relay(
    mut from: &TcpStream,
    mut to: &TcpStream,
    delay: Duration,
    caps: &[Arc<Cap>],
    at_end_of_input: impl FnOnce(),
) {
    let _ = to.set_nodelay(true);
    let (sender, in_flight) = mpsc::sync_channel::<(Instant, Vec<u8>)>(MAX_PIECES_IN_FLIGHT);

    thread::scope(|scope| {
        scope.spawn(move || {
            for (due, piece) in in_flight {
                sleep_until(due);
                if to.write_all(&piece).is_err() {
                    let _ = from.shutdown(Shutdown::Both);
                    return;
                }
            }
            let _ = to.shutdown(Shutdown::Write);
        });

        let mut buffer = vec![0; PIECE_SIZE];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            if let Some(passed_at) = caps.iter().map(|cap| cap.passed_at(count)).max() {
                sleep_until(passed_at);
            }
            if sender
                .send((Instant::now() + delay, buffer[..count].to_vec()))
                .is_err()
            {
                break;
            }
        }
        at_end_of_input();
        drop(sender);
    });
}

fn sleep_until(moment: Instant) {
    // A shorter sleep would cost more in switching threads than it adds in precision.
    let wait = moment.saturating_duration_since(Instant::now());
    if wait > Duration::from_millis(1) {
        thread::sleep(wait);
    }
}
