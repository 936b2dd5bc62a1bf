//! A server for files and for a registry, and a mirror of it. They spoil one chosen answer.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard},
    time::{Duration, Instant},
};

use test_server::{Registry, Reply, Request, Server};

use super::fault::Fault;

/// The files that a checksum or a signature covers. Damage to the others is for TLS to find.
const COVERED: [&str; 7] = [
    ".rpm",
    ".iso",
    ".deb",
    ".tar.gz",
    "/by-hash/",
    "primary.xml",
    "/blobs/sha256:",
];

/// A body of this size or more is sent slowly, so that the client splits the file into ranges.
const LARGE_BODY: usize = 1 << 20;
const BYTES_A_SECOND: usize = 12 << 20;

const RATE_LIMIT_TIME: Duration = Duration::from_millis(300);

pub struct Network {
    pub server: Server,
    pub mirror: Server,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub struct State {
    pub registry: Registry,
    pub answers: AnswerCounts,
    /// It is gone once it has struck.
    pub armed: Option<ArmedFault>,
    rate_limited_until: Option<Instant>,
}

/// How many answers there have been, by the faults that they are open to.
#[derive(Clone, Copy, Default)]
pub struct AnswerCounts {
    all: usize,
    covered: usize,
    ranges: usize,
}

impl AnswerCounts {
    pub fn open_to(self, fault: Fault) -> usize {
        match fault {
            Fault::Corrupt | Fault::AbsentOnMirror => self.covered,
            Fault::IgnoredRange | Fault::CappedRange => self.ranges,
            _ => self.all,
        }
    }
}

pub struct ArmedFault {
    pub fault: Fault,
    /// It strikes the first answer that it can, from this one on.
    pub answer_number: usize,
    /// How far into the body it strikes, from 0 to 1.
    pub depth: f64,
}

impl Network {
    pub fn serve(root: PathBuf) -> Self {
        let state = Arc::<Mutex<State>>::default();
        let start_server = || {
            let state = state.clone();
            let root = root.clone();
            Server::start(move |request| lock(&state).answer(request, &root))
        };

        Self {
            server: start_server(),
            mirror: start_server(),
            state,
        }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }
}

fn is_covered(path: &str) -> bool {
    // A signature does not cover its own armour, and still verifies if that has changed.
    !path.ends_with(".asc") && COVERED.iter().any(|part| path.contains(part))
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().expect("the server does not panic")
}

impl State {
    /// Forgets the answers so far, and any fault that is still at work.
    pub fn reset(&mut self) {
        self.answers = AnswerCounts::default();
        self.armed = None;
        self.rate_limited_until = None;
    }

    fn answer(&mut self, request: &Request, root: &Path) -> Reply {
        if self
            .rate_limited_until
            .is_some_and(|end| Instant::now() < end)
        {
            return Reply::new(429, "");
        }

        let reply = if request.path.starts_with("v2/") {
            self.registry.answer(request)
        } else {
            Reply::from_folder(request, root)
        };

        let reply = match self.take_due_fault(request, &reply) {
            Some(armed) => self.spoil(reply, &armed, request, root),
            None => reply,
        };
        if reply.size() >= LARGE_BODY {
            reply.paced(BYTES_A_SECOND)
        } else {
            reply
        }
    }

    /// Counts the answer, and returns the fault if this is the answer to strike.
    fn take_due_fault(&mut self, request: &Request, reply: &Reply) -> Option<ArmedFault> {
        let has_body = request.method != "HEAD" && reply.size() > 0;
        let is_covered = has_body && is_covered(&request.path);
        let is_range = has_body && request.header("range").is_some();

        let earlier = self.answers;
        self.answers.all += 1;
        self.answers.covered += usize::from(is_covered);
        self.answers.ranges += usize::from(is_range);

        self.armed.take_if(|armed| {
            let can_strike = match armed.fault {
                Fault::Corrupt | Fault::AbsentOnMirror => is_covered,
                Fault::IgnoredRange | Fault::CappedRange => is_range,
                Fault::Stall => has_body,
                _ => true,
            };
            can_strike && earlier.open_to(armed.fault) >= armed.answer_number
        })
    }

    fn spoil(&mut self, reply: Reply, armed: &ArmedFault, request: &Request, root: &Path) -> Reply {
        let offset = (reply.size() as f64 * armed.depth) as usize;
        let whole_file = || fs::read(root.join(&request.path)).expect("a range of it was read");

        match armed.fault {
            Fault::Corrupt => reply.corrupted(offset),
            Fault::Stall => reply.stall_after(offset),
            Fault::IgnoredRange => Reply::new(200, whole_file()),
            Fault::CappedRange => {
                Reply::file_in_capped_ranges(request, &whole_file(), offset.max(1))
            }
            Fault::AbsentOnMirror => Reply::new(404, ""),
            Fault::RateLimit => {
                self.rate_limited_until = Some(Instant::now() + RATE_LIMIT_TIME);
                Reply::new(429, "")
            }
            _ if request.method == "HEAD" || reply.size() == 0 => reply.hang_up(),
            _ => reply.cut_after(offset),
        }
    }
}
